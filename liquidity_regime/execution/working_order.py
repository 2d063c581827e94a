"""The book-keeping between a policy and a venue, which keeps a parent from being overfilled."""

from dataclasses import dataclass, replace

from liquidity_regime.core.hours import SECOND_NS
from liquidity_regime.execution.policy import Intent, Market, Parent, Policy, Progress

CLEAN_UP_NS = 5 * SECOND_NS  # after a parent's end, its rest is crossed for this long by default
COLLAR = 0.01  # a crossing child trades no further than this share beyond the far touch
MAX_REJECTIONS = 20


@dataclass(frozen=True, slots=True)
class Submit:
    """Send a child: post-only if it `rests`, and immediate-or-cancel if not."""

    child: int
    lots: int
    price_ticks: int
    rests: bool
    reason: str = ""


@dataclass(frozen=True, slots=True)
class Cancel:
    """Cancel a resting child."""

    child: int


@dataclass(slots=True)
class _Child:
    leaves: int
    price_ticks: int
    rests: bool
    withdrawn: bool = False
    accepted: bool = False
    cancelling: bool = False


class WorkingOrder:
    """One parent and its live children.

    A child's lots stay reserved until the venue has filled or closed it, so a fill that races a
    cancel finds them still counted.
    """

    def __init__(
        self,
        parent: Parent,
        policy: Policy,
        min_lots: int = 1,
        max_lots: int | None = None,
        clean_up_ns: int = CLEAN_UP_NS,
    ) -> None:
        self.parent, self.filled_lots = parent, 0
        self.give_up_ns = parent.end_ns + clean_up_ns
        self._policy, self._min_lots, self._max_lots = policy, min_lots, max_lots or parent.lots
        self._children: dict[int, _Child] = {}
        self._sent = self._rejections = 0
        self._last_fill_ns = parent.start_ns
        self._taken: tuple[int | None, int] | None = None
        self._far_ticks: int | None = None
        self._taken_lots = 0  # what crossing children have filled since `_far_ticks` was the touch
        self._ended = "" if parent.lots >= min_lots else "below the minimum size"

    @property
    def live_children(self) -> int:
        """How many children the venue may still fill."""
        return len(self._children)

    @property
    def resting(self) -> dict[int, int]:
        """The lots that rest at the venue, by price."""
        return {c.price_ticks: c.leaves for c in self._children.values() if c.rests and c.accepted}

    @property
    def outcome(self) -> str:
        """``filled``, or why a rest is left; empty while there is anything to wait for."""
        if self._children:
            return ""
        return "filled" if self.filled_lots >= self.parent.lots else self._ended

    def step(self, market: Market) -> list[Submit | Cancel]:
        """The commands to send now."""
        if market.now_ns >= self.give_up_ns:
            self.stop("out of time")
        intent = self._intent(market)
        price = self._rest_price(intent, market)
        crossing = sum(child.leaves for child in self._children.values() if not child.rests)
        free = self.parent.lots - self.filled_lots - sum(c.leaves for c in self._children.values())
        wanted = intent.cross_lots - crossing

        commands: list[Submit | Cancel] = []
        resting = [(key, child) for key, child in self._children.items() if child.rests]
        for key, child in resting:
            too_large = child.leaves >= max(intent.rest_lots, 1) + 2 * self._min_lots - 1
            unwanted = child.price_ticks != price or too_large or wanted > free
            if (unwanted or child.withdrawn) and child.accepted and not child.cancelling:
                child.cancelling = True
                commands.append(Cancel(key))
        far = self._cross_price(market, intent.touch_only)
        if far is not None and (lots := self._allowed_lots(wanted, free)):
            commands.append(self._submit(lots, far, intent.cross_reason, rests=False))
            free -= lots
            touch = self._far_touch(market)
            self._taken = touch if lots >= touch[1] else None
        if (
            price is not None
            and not resting
            and (lots := self._allowed_lots(intent.rest_lots, free))
        ):
            commands.append(self._submit(lots, price, intent.rest_reason, rests=True))
        return commands

    def stop(self, reason: str) -> None:
        """Send no more children. Later steps cancel those that rest."""
        self._ended = self._ended or reason

    def withdraw(self) -> None:
        """Have the next step cancel what rests now, whatever the policy says."""
        for child in self._children.values():
            child.withdrawn = True

    def on_accepted(self, child: int) -> None:
        """The venue holds the child, so it can be cancelled."""
        self._children[child].accepted, self._rejections = True, 0

    def on_filled(self, child: int, lots: int, ts_ns: int) -> None:
        """The venue filled some of a child."""
        self.filled_lots, self._last_fill_ns, self._rejections = self.filled_lots + lots, ts_ns, 0
        self._taken_lots += 0 if self._children[child].rests else lots
        self._children[child].leaves -= lots
        if self._children[child].leaves <= 0:
            del self._children[child]

    def on_closed(self, child: int) -> None:
        """The venue cancelled what was left of a child."""
        del self._children[child]

    def on_rejected(self, child: int, reason: str) -> None:
        """The child never reached the book."""
        del self._children[child]
        self._rejections += 1
        if self._rejections >= MAX_REJECTIONS:
            self.stop(f"rejected: {reason}")

    def on_cancel_rejected(self, child: int) -> None:
        """The child may still rest, so a later step tries again."""
        self._children[child].cancelling = False

    def holds(self, child: int) -> bool:
        """Whether a child is still live."""
        return child in self._children

    def _intent(self, market: Market) -> Intent:
        left = self.parent.lots - self.filled_lots
        if self._ended or market.stale or left <= 0:
            return Intent()
        if market.now_ns >= self.parent.end_ns:
            return Intent(cross_lots=left, cross_reason="deadline")
        if market.bid is None or market.ask is None or market.bid >= market.ask:
            return Intent()
        if (far_ticks := self._far_touch(market)[0]) != self._far_ticks:
            self._far_ticks, self._taken_lots = far_ticks, 0
        if self._far_touch(market) != self._taken:
            self._taken = None
        elif self.parent.side > 0:  # a replayed book goes on showing what we took
            market = replace(market, ask_lots=0)
        else:
            market = replace(market, bid_lots=0)
        resting_ticks = next(iter(self.resting), None)
        progress = Progress(
            parent=self.parent,
            filled_lots=self.filled_lots,
            last_fill_ns=self._last_fill_ns,
            resting_ticks=resting_ticks,
            taken_lots=self._taken_lots,
        )
        return self._policy.decide(progress, market)

    def _far_touch(self, market: Market) -> tuple[int | None, int]:
        buys = self.parent.side > 0
        return (market.ask, market.ask_lots) if buys else (market.bid, market.bid_lots)

    def _rest_price(self, intent: Intent, market: Market) -> int | None:
        far = self._far_touch(market)[0]
        if intent.rest_lots <= 0 or far is None:
            return None
        return self._no_worse(intent.rest_ticks, far - self.parent.side, self.parent.limit_ticks)

    def _cross_price(self, market: Market, touch_only: bool) -> int | None:
        side, far = self.parent.side, self._far_touch(market)[0]
        if far is None:
            return None
        reach = 0 if touch_only else max(int(abs(far) * COLLAR), 1)
        price = self._no_worse(far + side * reach, self.parent.limit_ticks)
        return price if side * price >= side * far else None

    def _no_worse(self, *prices: int | None) -> int:
        side = self.parent.side
        return side * min(side * price for price in prices if price is not None)

    def _allowed_lots(self, wanted: int, free: int) -> int:
        """A size near `wanted` that the venue accepts, and that leaves a rest that it accepts."""
        if wanted <= 0 or free < self._min_lots:
            if wanted > 0 and not self._children:
                self.stop("below the minimum size")
            return 0
        lots = min(max(wanted, self._min_lots), free, self._max_lots)
        return free if free - lots < self._min_lots and free <= self._max_lots else lots

    def _submit(self, lots: int, price_ticks: int, reason: str, *, rests: bool) -> Submit:
        self._sent += 1
        self._children[self._sent] = _Child(lots, price_ticks, rests)
        return Submit(self._sent, lots, price_ticks, rests, reason)
