"""The book-keeping between a policy and a venue, which keeps a parent from being overfilled."""

from collections.abc import Iterable
from copy import copy
from dataclasses import dataclass, replace

from liquidity_regime.core.hours import NEVER_NS
from liquidity_regime.execution.child_rules import ChildRules
from liquidity_regime.execution.policy import Intent, Market, Parent, Policy, Progress
from liquidity_regime.execution.throttle import Throttle

MAX_REJECTIONS = 20
_NOTHING = Intent()


@dataclass(frozen=True, slots=True)
class Submit:
    """Send a child: one that `rests` in the book, or else an immediate-or-cancel one."""

    child: int
    lots: int
    price_ticks: int
    rests: bool
    reason: str = ""


@dataclass(frozen=True, slots=True)
class Cancel:
    """Cancel a child."""

    child: int


@dataclass(slots=True)
class _LiveChild:
    leaves: int
    price_ticks: int
    rests: bool
    filled: int = 0
    withdrawn: bool = False
    accepted: bool = False
    cancelling: bool = False


class WorkingOrder:
    """One parent and its live children.

    A child's lots stay reserved until the venue has filled or closed it, so a fill that races a
    cancel finds them still counted.

    Attributes
    ----------
    parent
        The order as the policy sees it. With a budget, its size follows the price.
    spent
        The sum of the fills' prices in ticks times their lots.
    retry_ns
        When to step again, if the throttle held a command back at the last step.
    """

    def __init__(
        self,
        parent: Parent,
        policy: Policy,
        rules: ChildRules | None = None,
        throttle: Throttle | None = None,
    ) -> None:
        self.parent = parent
        self.rules = rules or ChildRules()
        self.filled_lots = 0
        self.spent = 0.0
        self.retry_ns = NEVER_NS
        self.give_up_ns = min(parent.end_ns + self.rules.clean_up_ns, self.rules.expire_ns)
        self._policy = policy
        self._throttle = throttle
        self._min_lots = self.rules.min_lots
        self._children: dict[int, _LiveChild] = {}
        self._sent = 0
        self._rejections = 0
        self._last_fill_ns = parent.start_ns
        self._taken: tuple[int | None, int] | None = None
        self._far_ticks: int | None = None
        self._taken_lots = 0  # what crossing children have filled since `_far_ticks` was the touch
        self._ended = "" if parent.lots >= self._min_lots else "below the minimum size"

    @property
    def live_children(self) -> int:
        """How many children the venue may still fill."""
        return len(self._children)

    @property
    def reserved_lots(self) -> int:
        """What those children may still fill."""
        return sum(child.leaves for child in self._children.values())

    @property
    def resting(self) -> dict[int, int]:
        """The lots that rest at the venue, by price."""
        return {c.price_ticks: c.leaves for c in self._children.values() if c.rests and c.accepted}

    @property
    def awaits_venue(self) -> bool:
        """Whether a command has yet to be sent or answered."""
        return self.retry_ns < NEVER_NS or any(
            child.cancelling or not (child.rests and child.accepted)
            for child in self._children.values()
        )

    @property
    def stopped(self) -> bool:
        """Whether it will send no more children."""
        return bool(self._ended)

    @property
    def outcome(self) -> str:
        """``filled``, or why a remainder is left; empty while there is anything to wait for."""
        if self._children:
            return ""
        return "filled" if self.filled_lots >= max(self.parent.lots, 1) else self._ended

    def step(self, market: Market, reducible_lots: int | None = None) -> list[Submit | Cancel]:
        """The commands to send now.

        For a reduce-only parent, `reducible_lots` is the position that it may still close.
        """
        if market.now_ns >= self.give_up_ns:
            self.stop("expired" if market.now_ns >= self.rules.expire_ns else "out of time")
        if self.rules.budget is not None:
            self._follow_budget(market)
        left = self.parent.lots - self.filled_lots
        if reducible_lots is not None and reducible_lots < left:
            left = reducible_lots
            if left <= 0:
                self.stop("no position left to reduce")
        intent = self._intent(market, left)
        self.retry_ns = NEVER_NS
        if self._children or intent.cross_lots > 0 or intent.rest_lots > 0:
            return self._commands(intent, market, left)
        return []

    def idle_through_ns(self, markets: Iterable[Market]) -> int | None:
        """The last of `markets` up to which no step would act, if no order's event came.

        It is None if the first would. This order is left as it is, but the policy is asked.
        """
        trial = copy(self)
        idle_ns = None
        trial._throttle = None
        trial._children = {k: replace(c) for k, c in self._children.items()}
        for market in markets:
            if trial.step(market) or trial._ended:
                break
            idle_ns = market.now_ns
        return idle_ns

    def pass_over(self, markets: Iterable[Market]) -> None:
        """Note what steps at these markets would have, none of which would have acted."""
        for market in markets:
            if self._taken is None and not self._taken_lots:
                return
            if not market.stale and _has_spread(market):
                self._note_far_touch(market)

    def stop(self, reason: str) -> None:
        """Send no more children. Later steps cancel those that rest."""
        self._ended = self._ended or reason

    def abandon(self, reason: str) -> None:
        """Like `stop`, when only one more step will come, so that no cancel can wait."""
        self.stop(reason)
        self._throttle = None

    def withdraw(self) -> None:
        """Have the next step cancel what rests now, whatever the policy says."""
        for child in self._children.values():
            child.withdrawn = True

    def on_accepted(self, child: int) -> None:
        """The venue holds the child, so it can be cancelled."""
        self._children[child].accepted = True
        self._rejections = 0

    def on_filled(self, child: int, lots: int, ts_ns: int, price_ticks: float = 0.0) -> None:
        """The venue filled some of a child. It may tell of that after it closed the child."""
        self.filled_lots += lots
        self._last_fill_ns = ts_ns
        self._rejections = 0
        self.spent += lots * price_ticks
        if live := self._children.get(child):
            self._taken_lots += 0 if live.rests else lots
            live.filled += lots
            live.accepted = True
            self.on_resized(child, live.filled + live.leaves - lots)

    def on_resized(self, child: int, lots: int) -> None:
        """The venue set the whole size of a child, fills included, as it may a reduce-only one."""
        live = self._children[child]
        live.leaves = lots - live.filled
        if live.leaves <= 0:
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

    def _commands(self, intent: Intent, market: Market, left: int) -> list[Submit | Cancel]:
        price = self._rest_price(intent, market)
        free = left
        wanted = intent.cross_lots
        for child in self._children.values():
            free -= child.leaves
            wanted -= 0 if child.rests else child.leaves

        commands: list[Submit | Cancel] = []
        rests = False
        for key, child in self._children.items():
            if child.rests:
                too_large = child.leaves >= max(intent.rest_lots, 1) + 2 * self._min_lots - 1
                unwanted = child.price_ticks != price or too_large or max(wanted, 0) > free
                rests = True
                unwanted = unwanted or child.withdrawn
            else:  # a venue that lacks immediate-or-cancel leaves the child open
                unwanted = market.now_ns >= self.give_up_ns
            if unwanted and child.accepted and not child.cancelling and self._admits(market, True):
                child.cancelling = True
                commands.append(Cancel(key))
        far = self._cross_price(market, intent.touch_only) if wanted > 0 else None
        if far is not None and (lots := self._child_lots(wanted, free, far, market)):
            commands.append(self._submit(lots, far, intent.cross_reason, rests=False))
            free -= lots
            touch = self._far_touch(market)
            self._taken = touch if lots >= touch[1] else None
        if price is not None and not rests:
            shown = self.rules.display_lots
            if lots := self._child_lots(intent.rest_lots, free, price, market, shown):
                commands.append(self._submit(lots, price, intent.rest_reason, rests=True))
        return commands

    def _intent(self, market: Market, left: int) -> Intent:
        if self._ended or market.stale or left <= 0:
            return _NOTHING
        intent = self._ask_policy(market, left)
        if not self.rules.post_only or intent.cross_lots <= 0:
            return intent
        side = self.parent.side
        near = market.bid if self.parent.side > 0 else market.ask
        if near is None:
            return _NOTHING
        ahead = intent.rest_lots > 0 and side * intent.rest_ticks > side * near
        return Intent(
            rest_lots=intent.cross_lots + max(intent.rest_lots, 0),
            rest_ticks=intent.rest_ticks if ahead else near,
            rest_reason="post-only",
        )

    def _ask_policy(self, market: Market, left: int) -> Intent:
        if market.now_ns >= self.parent.end_ns:
            return Intent(cross_lots=left, cross_reason="deadline")
        if not _has_spread(market):
            return _NOTHING
        self._note_far_touch(market)
        if self._taken:  # a replayed book goes on showing what we took
            buys = self.parent.side > 0
            market = replace(market, ask_lots=0) if buys else replace(market, bid_lots=0)
        progress = Progress(
            parent=self.parent,
            filled_lots=self.filled_lots,
            last_fill_ns=self._last_fill_ns,
            resting_ticks=next(iter(self.resting), None),
            taken_lots=0 if self.rules.book_shows_ours else self._taken_lots,
        )
        return self._policy.decide(progress, market)

    def _note_far_touch(self, market: Market) -> None:
        touch = self._far_touch(market)
        if touch[0] != self._far_ticks:
            self._far_ticks = touch[0]
            self._taken_lots = 0
        if touch != self._taken:
            self._taken = None

    def _far_touch(self, market: Market) -> tuple[int | None, int]:
        buys = self.parent.side > 0
        return (market.ask, market.ask_lots) if buys else (market.bid, market.bid_lots)

    def _rest_price(self, intent: Intent, market: Market) -> int | None:
        far = self._far_touch(market)[0]
        if intent.rest_lots <= 0 or far is None:
            return None
        price = self._no_worse(intent.rest_ticks, far - self.parent.side)
        return self._no_worse(price, self.parent.limit_ticks)

    def _cross_price(self, market: Market, touch_only: bool) -> int | None:
        side = self.parent.side
        far = self._far_touch(market)[0]
        if far is None:
            return None
        reach = 0 if touch_only else max(int(abs(far) * self.rules.collar_bps / 1e4), 1)
        price = self._no_worse(far + side * reach, self.parent.limit_ticks)
        return price if side * price >= side * far else None

    def _no_worse(self, price: int, bound: int | None) -> int:
        return price if bound is None or self.parent.side * (bound - price) >= 0 else bound

    def _follow_budget(self, market: Market) -> None:
        """Size the parent by what the money that is left would trade at the present prices."""
        price = self._cross_price(market, touch_only=self.parent.side < 0)
        price = self.parent.limit_ticks if price is None else price
        if self._ended or market.stale or price is None or price <= 0:
            return
        lots = self._affordable_lots(price)
        lots = self.reserved_lots + (lots if lots >= self._min_lots else 0)
        self.parent = replace(self.parent, lots=self.filled_lots + lots)
        if not self.parent.lots:
            self.stop("below the minimum size")

    def _affordable_lots(self, price_ticks: int) -> int:
        assert self.rules.budget is not None
        reserved = sum(child.leaves * child.price_ticks for child in self._children.values())
        left = self.rules.budget - self.spent - reserved
        return max(int(left / price_ticks + 1e-9), 0) if price_ticks > 0 else 0

    def _child_lots(
        self, wanted: int, free: int, price_ticks: int, market: Market, most: int | None = None
    ) -> int:
        """A size near `wanted` that the venue accepts, and leaves a remainder that it does too."""
        if wanted <= 0 or free < self._min_lots:
            if wanted > 0 and not self._children:
                self.stop("below the minimum size")
            return 0
        most = min(free, self.rules.max_lots or free, most or free)
        if self.rules.budget is not None:
            most = min(most, self._affordable_lots(price_ticks))
        lots = min(max(wanted, self._min_lots), most)
        if lots < self._min_lots or not self._admits(market, False):
            return 0
        return free if free - lots < self._min_lots and free == most else lots

    def _admits(self, market: Market, cancel: bool) -> bool:
        """Count a command against the throttle, or note when to try it again."""
        if self._throttle is None:
            return True
        if (free_ns := self._throttle.free_ns(cancel=cancel)) > market.now_ns:
            self.retry_ns = min(self.retry_ns, free_ns)
            return False
        self._throttle.count(market.now_ns)
        return True

    def _submit(self, lots: int, price_ticks: int, reason: str, *, rests: bool) -> Submit:
        self._sent += 1
        self._children[self._sent] = _LiveChild(lots, price_ticks, rests)
        return Submit(self._sent, lots, price_ticks, rests, reason)


def _has_spread(market: Market) -> bool:
    return market.bid is not None and market.ask is not None and market.bid < market.ask
