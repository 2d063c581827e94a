"""The book-keeping between a policy and a venue, which keeps a parent from being overfilled."""

from collections.abc import Callable, Iterable, Mapping
from copy import copy
from dataclasses import dataclass, replace

from liquidity_regime.core.hours import NEVER_NS
from liquidity_regime.execution.adviser import NOTHING, Adviser
from liquidity_regime.execution.child_rules import ChildRules
from liquidity_regime.execution.children import Child, ChildFill, Children, Fate
from liquidity_regime.execution.desk import Desk, Seat
from liquidity_regime.execution.mandate import FreshStart, Mandate, SavedWork
from liquidity_regime.execution.policy import Intent, Market, Parent, Policy
from liquidity_regime.execution.pricing import collar_price, cross_price, far_touch, rest_price
from liquidity_regime.execution.throttle import Throttle

MAX_REJECTIONS = 20
_REJECTIONS_BEFORE_TOUCH_ONLY = 2  # a price that the book shows is valid on any ladder
_FILLED = "filled"
_OUT_OF_TIME = "out of time"
_TOO_SMALL = "below the minimum size"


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


class WorkingOrder:
    """One parent: it turns its policy's wishes into the commands that are safe to send.

    The venue's messages go to its `children`, but those that teach it more go through its own
    `on_` methods. `wake` is called when another parent of its `desk` needs it to step.

    Attributes
    ----------
    retry_ns
        When to step again, if the throttle held a command back at the last step.
    """

    def __init__(
        self,
        parent: Parent,
        policy: Policy,
        rules: ChildRules | None = None,
        throttle: Throttle | None = None,
        desk: Desk | None = None,
        wake: Callable[[], None] = lambda: None,
    ) -> None:
        rules = rules or ChildRules()
        self.mandate = Mandate(parent, rules, parent.lots)
        self.children = Children(answer_ns=rules.answer_ns, late_fill_ns=rules.late_fill_ns)
        self.adviser = Adviser(policy, parent.side, parent.start_ns)
        self.retry_ns = NEVER_NS
        self._throttle = throttle
        self._desk = desk or Desk()
        self._seat = Seat(parent.side, self.children, wake)
        self._rejections = 0
        self._touch_only = False
        self._earlier_volume = 0  # the market's, before a restart
        self._stepped_ns = 0
        self._starts_afresh = False
        self._obstacle = ""  # what last kept it from trading, other than the market
        self._patience_ns = NEVER_NS  # until when a stopped parent waits for the venue
        self._waited_out = False
        if parent.lots < rules.min_lots:
            self.stop(_TOO_SMALL)

    @property
    def parent(self) -> Parent:
        return self.mandate.parent

    @property
    def rules(self) -> ChildRules:
        return self.mandate.rules

    @property
    def filled_lots(self) -> int:
        return self.children.filled_lots

    @property
    def give_up_ns(self) -> int:
        return min(self.parent.end_ns + self.rules.clean_up_ns, self.rules.expire_ns)

    @property
    def due_ns(self) -> int:
        """When to step next, whatever the market does."""
        due_ns = NEVER_NS if self._waited_out else self._patience_ns
        for child in self.children.live.values():
            if self.retry_ns == NEVER_NS or not child.may_trade:  # else its cancel must wait too
                due_ns = min(due_ns, child.due_ns)
        return min(due_ns, self.retry_ns)

    @property
    def awaits_venue(self) -> bool:
        """Whether a command has yet to be sent or answered."""
        return self.retry_ns < NEVER_NS or any(
            child.cancelling or not (child.rests and child.accepted)
            for child in self.children.live.values()
        )

    @property
    def stopped(self) -> bool:
        """Whether it will send no more children."""
        return bool(self.mandate.stop_reason)

    @property
    def outcome(self) -> str:
        """How it ended, or nothing while there is anything worth waiting for."""
        live = self.children.live.values()
        if live and not (self._waited_out and all(child.may_trade for child in live)):
            return ""
        return self.outcome_so_far

    @property
    def outcome_so_far(self) -> str:
        """``filled``, or why a remainder is left, whether or not its children have ended."""
        mandate = self.mandate
        if self.filled_lots > mandate.most_lots and mandate.rules.budget is None:
            return "overfilled"
        if self.filled_lots >= max(mandate.parent.lots, 1):
            return _FILLED
        if mandate.stop_reason == _OUT_OF_TIME and self.children.unconfirmed:
            return "out of time, with a child that the venue has not confirmed"
        return "a fill was voided" if mandate.stop_reason == _FILLED else mandate.stop_reason

    def step(
        self, market: Market, reducible_lots: int | None = None, *, halted: bool = False
    ) -> list[Submit | Cancel]:
        """The commands to send now.

        For a reduce-only parent, `reducible_lots` is the position that it may still close. The
        venue is `halted` whenever it does not trade continuously, as in an auction.
        """
        mandate = self.mandate
        now_ns = market.now_ns
        if self._earlier_volume:
            market = replace(market, traded_lots=market.traded_lots + self._earlier_volume)
        if self._stepped_ns < mandate.parent.end_ns:
            mandate.traded_lots = market.traded_lots
        self._stepped_ns = now_ns
        if self.children.live:
            self.children.settle(now_ns)
        if now_ns >= self.give_up_ns:
            expired = now_ns >= mandate.rules.expire_ns
            self.stop("expired" if expired else self._obstacle or _OUT_OF_TIME)
        if mandate.rules.budget is not None:
            self._follow_budget(market)
        left = self._left(reducible_lots)
        intent = self._intent(market, left, halted)
        self.retry_ns = NEVER_NS
        commands = []
        if self.children.live or intent.cross_lots > 0 or intent.rest_lots > 0:
            self._desk.sit(self._seat)
            commands = self._commands(intent, market, left)
        else:
            self._desk.claim(self._seat, None)
            self._desk.leave(self._seat)
        if mandate.stop_reason:
            self._wait_for_venue(now_ns)
        return commands

    def idle_through_ns(self, markets: Iterable[Market]) -> int | None:
        """The last of `markets` up to which no step would act, if no order's event came.

        It is None if the first would. This order is left as it is, but the policy is asked.
        """
        trial = copy(self)
        trial.mandate = copy(self.mandate)
        trial.adviser = copy(self.adviser)
        trial.children = copy(self.children)
        trial.children.live = {number: copy(child) for number, child in self.children.live.items()}
        trial.children.all = dict(trial.children.live)
        trial._throttle = None
        trial._desk = Desk()
        idle_ns = None
        for market in markets:
            if trial.step(market) or trial.stopped:
                break
            idle_ns = market.now_ns
        return idle_ns

    def pass_over(self, markets: Iterable[Market]) -> None:
        """Note what steps at these markets would have, none of which would have acted."""
        for market in markets:
            if not self.adviser.remembers_taking:
                return
            if not market.stale:
                self.adviser.look_at(market)

    def stop(self, reason: str) -> None:
        """Send no more children. Later steps cancel those that rest."""
        self.mandate.stop_reason = self.mandate.stop_reason or reason

    def abandon(self, reason: str) -> None:
        """Like `stop`, when the node is stopping too, so that no cancel can wait."""
        self.stop(reason)
        self.withdraw()
        self.children.hurry()
        self._throttle = None

    def withdraw(self) -> None:
        """Have the next step cancel what rests now, whatever the policy says."""
        for child in self.children.live.values():
            child.withdrawn = child.withdrawn or child.rests or self.stopped

    def amend(self, parent: Parent, rules: ChildRules, policy: Policy) -> None:
        """Work to new instructions. Unless only the limit is new, the schedule starts afresh."""
        same_plan = replace(parent, limit_ticks=self.parent.limit_ticks) == self.parent
        if not (same_plan and rules == self.rules and policy is self.adviser.policy):
            self._starts_afresh = True
        if rules.budget != self.rules.budget:
            self.withdraw()
        self.mandate.parent = parent
        self.mandate.rules = rules
        self.mandate.most_lots = max(self.mandate.most_lots, parent.lots)
        self.adviser.policy = policy

    def saved(self) -> SavedWork:
        """Its state, to be written or copied before anything else happens."""
        children = self.children
        kept = {k: child for k, child in children.all.items() if child.fills or k in children.live}
        return SavedWork(self.mandate, kept, children.sent)

    def restore(self, saved: SavedWork) -> None:
        """Go on with an earlier process's work. The next step cancels all that may be out."""
        self.mandate = saved.mandate
        self._earlier_volume = saved.mandate.traded_lots
        self.children.sent = saved.sent
        self.adopt(saved.children)

    def adopt(self, children: Mapping[int, Child]) -> None:
        """Take on children that an earlier process sent."""
        self.children.adopt(children)
        self._desk.sit(self._seat)
        for child in children.values():
            if child.rests and child.may_trade and self.rules.book_shows_ours:
                self._desk.own.add(self.parent.side, child)

    def on_filled(self, number: int, trade_id: str, fill: ChildFill) -> bool:
        """The venue filled some of a child. Returns whether that is news."""
        was_live = number in self.children.live
        if not self.children.on_filled(number, trade_id, fill):
            return False
        child = self.children.all[number]
        self._rejections = 0
        self._desk.filled_lots += fill.lots
        self.adviser.on_filled(fill.ts_ns, fill.lots if was_live and not child.rests else 0)
        if not child.may_trade:
            self._desk.on_child_gone(self._seat)
        return True

    def on_accepted(self, number: int, now_ns: int) -> None:
        self.children.on_accepted(number, now_ns)
        self._rejections = 0

    def on_cancelled(self, number: int, now_ns: int) -> None:
        self.children.on_cancelled(number, now_ns)
        self._desk.on_child_gone(self._seat)

    def release(self, now_ns: int) -> None:
        """The trader has seen that the children which the venue is silent about are gone."""
        for number in self.children.unconfirmed:
            child = self.children.all[number]
            if child.cancels or child.fate is Fate.UNKNOWN:
                self.on_cancelled(number, now_ns)

    def on_rejected(self, number: int, now_ns: int, reason: str, *, crossed: bool = False) -> None:
        """The venue refused a child, which is no fault of a post-only one that `crossed`."""
        if not self.children.on_rejected(number, now_ns):
            return
        child = self.children.all[number]
        self._rejections += 1
        self._desk.on_child_gone(self._seat)
        if not crossed:
            self._desk.ladder.on_rejected(child.price_ticks)
            if not child.rests and self._rejections >= _REJECTIONS_BEFORE_TOUCH_ONLY:
                self._touch_only = True
            if child.lots < self.rules.board_lots:
                self.stop(f"less than a board lot is left, and was rejected: {reason}")
        if self._rejections >= MAX_REJECTIONS:
            self.stop(f"rejected: {reason}")

    def _wait_for_venue(self, now_ns: int) -> None:
        """The wait begins when the throttle has let a cancel of every child out."""
        children = self.children
        if all(children.all[number].cancels for number in children.unconfirmed):
            self._patience_ns = min(self._patience_ns, now_ns + 2 * children.answer_ns)
        else:
            self._patience_ns = NEVER_NS
        self._waited_out = now_ns >= self._patience_ns

    def _left(self, reducible_lots: int | None) -> int:
        left = self.parent.lots - self.filled_lots
        if left <= 0 and self.filled_lots and (self.children.live or self.rules.budget is None):
            self.stop(_FILLED)
        elif reducible_lots is not None and reducible_lots < left:
            left = reducible_lots
            if left <= 0:
                self.stop("no position left to reduce")
        return left

    def _commands(self, intent: Intent, market: Market, left: int) -> list[Submit | Cancel]:
        rules = self.rules
        self._desk.ladder.note(market.bid, market.ask)
        price = None
        if intent.rest_lots > 0:
            price = rest_price(self.parent, intent.rest_ticks, market, self._desk)
        free = left
        wanted = intent.cross_lots
        for child in self.children.live.values():
            free -= child.leaves
            wanted -= 0 if child.rests else child.leaves
        room = free
        if rules.max_participation is not None:
            allowed = int(rules.max_participation * self.mandate.traded_lots + 1e-9)
            room = min(free, allowed - self.filled_lots - self.children.reserved_lots)
            if room < free and max(wanted, intent.rest_lots) > 0:
                self._obstacle = "held back by max_participation"

        too_large = max(intent.rest_lots, 1) + 2 * max(rules.min_lots, rules.board_lots) - 1
        commands: list[Submit | Cancel] = []
        rests = False
        for number, child in self.children.live.items():
            if child.rests:
                rests = rests or child.fate is Fate.OPEN
                in_the_way = max(wanted, 0) > room
                unwanted = child.price_ticks != price or child.leaves >= too_large or in_the_way
            else:  # a venue that lacks immediate-or-cancel leaves the child open
                unwanted = market.now_ns >= self.give_up_ns and child.accepted
            if self._cancel_is_due(child, unwanted, market) and self._admits(market, cancel=True):
                self.children.note_cancel(number, market.now_ns)
                commands.append(Cancel(number))

        far = self._cross_price(intent, market) if wanted > 0 else None
        if wanted <= 0:
            self._desk.claim(self._seat, None)
        if far is not None and (lots := self._child_lots(wanted, free, room, far, market)):
            commands.append(self._submit(lots, far, intent.cross_reason, market, rests=False))
            free -= lots
            room -= lots
            self.adviser.on_crossing(lots, market)
        if price is not None and not rests:
            room = min(room, rules.display_lots or room)
            if lots := self._child_lots(intent.rest_lots, free, room, price, market):
                commands.append(self._submit(lots, price, intent.rest_reason, market, rests=True))
        return commands

    def _cancel_is_due(self, child: Child, unwanted: bool, market: Market) -> bool:
        """Only a parent that goes on waits for a child to be accepted before it cancels it."""
        if not child.may_trade:
            return False
        if market.now_ns >= child.due_ns:
            return True
        is_ready = not child.cancelling and (child.accepted or self.stopped)
        return is_ready and (unwanted or child.withdrawn)

    def _intent(self, market: Market, left: int, halted: bool) -> Intent:
        mandate = self.mandate
        if mandate.stop_reason:
            return NOTHING
        self._obstacle = "paused" if mandate.paused else "the market is halted" if halted else ""
        if self._obstacle:
            self._starts_afresh = True  # or all that was missed would be crossed at once
        if self._obstacle or market.stale or left <= 0:
            return NOTHING
        if self._starts_afresh:
            self._starts_afresh = False
            mandate.fresh_start = FreshStart(market.now_ns, self.filled_lots, market.traded_lots)
        return self.adviser.intent(mandate, self.children, market, left)

    def _cross_price(self, intent: Intent, market: Market) -> int | None:
        """None if it cannot cross now. If another parent's child is why, that is asked to move."""
        side = self.parent.side
        far = far_touch(side, market)[0]
        touch_only = intent.touch_only or self._touch_only
        collar = collar_price(self.parent, self.rules, market, touch_only)
        if collar is None or far is None:
            self._desk.claim(self._seat, None)
            return None
        price = cross_price(side, collar, far, self._desk, cautious=self.rules.book_shows_ours)
        self._desk.claim(self._seat, far if price is None else None)
        if price is None:
            self._obstacle = "a child of another parent was in the way"
        return price

    def _follow_budget(self, market: Market) -> None:
        """Size the parent by what the money that is left would trade at the present prices."""
        price = collar_price(self.parent, self.rules, market, touch_only=self.parent.side < 0)
        price = self.parent.limit_ticks if price is None else price
        if self.stopped or market.stale or price is None or price <= 0:
            return
        lots = self._affordable_lots(price)
        if lots + self.filled_lots >= self.rules.board_lots:
            lots -= lots % self.rules.board_lots
        lots = self.children.reserved_lots + (lots if lots >= self.rules.min_lots else 0)
        self.mandate.parent = replace(self.parent, lots=self.filled_lots + lots)
        if not self.parent.lots:
            self.stop(_TOO_SMALL)

    def _affordable_lots(self, price_ticks: int) -> int:
        assert self.rules.budget is not None
        reserved = sum(child.leaves * child.price_ticks for child in self.children.live.values())
        left = self.rules.budget - self.children.spent - reserved
        return max(int(left / price_ticks + 1e-9), 0) if price_ticks > 0 else 0

    def _child_lots(self, wanted: int, free: int, most: int, price: int, market: Market) -> int:
        alone = not self.children.live
        if wanted <= 0 or free < self.rules.min_lots:
            if wanted > 0 and alone:
                self.stop(_TOO_SMALL)
            return 0
        if self.rules.budget is not None:
            most = min(most, self._affordable_lots(price))
        lots = self.rules.child_lots(wanted, free, most, alone=alone)
        return lots if lots and self._admits(market, cancel=False) else 0

    def _admits(self, market: Market, *, cancel: bool) -> bool:
        """Count a command against the throttle, or note when to try it again."""
        if self._throttle is None:
            return True
        if (free_ns := self._throttle.free_ns(cancel=cancel)) > market.now_ns:
            self.retry_ns = min(self.retry_ns, free_ns)
            return False
        self._throttle.count(market.now_ns, cancel=cancel)
        return True

    def _submit(self, lots: int, price: int, reason: str, market: Market, *, rests: bool) -> Submit:
        number = self.children.add(lots, price, market.now_ns, rests=rests)
        if self.rules.book_shows_ours:
            self._desk.own.add(self.parent.side, self.children.all[number])
        return Submit(number, lots, price, rests, reason)
