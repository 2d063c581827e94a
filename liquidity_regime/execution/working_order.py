"""The life of one parent, from its first step to its outcome."""

from collections.abc import Callable, Iterable, Mapping
from copy import copy
from dataclasses import replace

from liquidity_regime.core.hours import NEVER_NS
from liquidity_regime.execution.adviser import NOTHING, Adviser
from liquidity_regime.execution.child_rules import ChildRules
from liquidity_regime.execution.children import Child, ChildFill, Children, Fate
from liquidity_regime.execution.desk import Desk, Seat
from liquidity_regime.execution.dispatcher import Cancel, Dispatcher, Submit
from liquidity_regime.execution.mandate import TOO_SMALL, FreshStart, Mandate, SavedWork
from liquidity_regime.execution.policy import Intent, Market, Parent, Policy
from liquidity_regime.execution.pricing import collar_price, is_open_to
from liquidity_regime.execution.throttle import Throttle

MAX_REJECTIONS = 20
_REJECTIONS_BEFORE_TOUCH_ONLY = 2  # a price that the book shows is valid on any ladder
_MOST_CAUGHT_UP = 0.1  # of a parent's time, after the market was closed for it
_FILLED = "filled"
_OUT_OF_TIME = "out of time"


class WorkingOrder:
    """One parent: at each step it asks its policy, and has a `Dispatcher` act on the answer.

    The venue's messages go to its `children`, but those that teach it more go through its own
    `on_` methods. `wake` is called when another parent of its `desk` needs it to step.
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
        self._desk = desk or Desk()
        self._seat = Seat(parent.side, self.children, wake)
        self._dispatcher = Dispatcher(self.mandate, self.children, self._desk, self._seat, throttle)
        self._rejections = 0
        self._earlier_volume = 0  # the market's, before a restart
        self._stepped_ns = 0
        self._starts_afresh = False
        self._shut_ns: int | None = None  # since when the market has given it nothing to trade at
        self._patience_ns = NEVER_NS  # until when a stopped parent waits for the venue
        self._waited_out = False
        if parent.lots < rules.min_lots:
            self.stop(TOO_SMALL)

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
        return self.mandate.give_up_ns

    @property
    def retry_ns(self) -> int:
        """When to step again, if the throttle held a command back at the last step."""
        return self._dispatcher.retry_ns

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
            self.stop("expired" if expired else self._dispatcher.obstacle or _OUT_OF_TIME)
        if mandate.rules.budget is not None:
            self._follow_budget(market)
        left = self._left(reducible_lots)
        intent = self._intent(market, left, halted)
        self._dispatcher.retry_ns = NEVER_NS
        commands = []
        if self.children.live or intent.cross_lots > 0 or intent.rest_lots > 0:
            self._desk.sit(self._seat)
            commands = self._dispatcher.commands(intent, market, left)
            for command in commands:
                if isinstance(command, Submit) and not command.rests:
                    self.adviser.on_crossing(command.lots, market)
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
        trial.adviser.notes = dict(self.adviser.notes)
        trial.children = copy(self.children)
        trial.children.live = {number: copy(child) for number, child in self.children.live.items()}
        trial.children.all = dict(trial.children.live)
        trial._desk = Desk()
        trial._dispatcher = replace(
            self._dispatcher,
            mandate=trial.mandate,
            children=trial.children,
            desk=trial._desk,
            throttle=None,
        )
        idle_ns = None
        for market in markets:
            if trial.step(market) or trial.stopped or trial._shut_ns != self._shut_ns:
                break
            if trial.adviser.notes != self.adviser.notes:  # a new plan is made at its own time
                break
            idle_ns = market.now_ns
        return idle_ns

    def pass_over(self, markets: Iterable[Market]) -> None:
        """Note what steps at these markets would have, none of which would have acted."""
        for market in markets:
            if self._shut_ns is None:
                self.adviser.look_at(market)

    def stop(self, reason: str) -> None:
        """Send no more children. Later steps cancel those that rest."""
        self.mandate.stop(reason)

    def abandon(self, reason: str) -> None:
        """Like `stop`, when the node is stopping too, so that no cancel can wait."""
        self.stop(reason)
        self.withdraw()
        self.children.hurry()
        self._dispatcher.throttle = None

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
        self._dispatcher.mandate = saved.mandate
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
                self._dispatcher.touch_only = True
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

    def _intent(self, market: Market, left: int, halted: bool) -> Intent:
        mandate = self.mandate
        if mandate.stop_reason:
            return NOTHING
        in_break = mandate.rules.clock.is_stopped(market.now_ns)
        is_open = not in_break and is_open_to(mandate.parent.side, market)
        self._time_closure(market.now_ns, is_open=is_open)
        halted = halted and not in_break
        obstacle = "paused" if mandate.paused else "the market is halted" if halted else ""
        self._dispatcher.obstacle = obstacle
        if obstacle:
            self._starts_afresh = True  # or all that was missed would be crossed at once
        if obstacle or not is_open or left <= 0:
            return NOTHING
        if self._starts_afresh:
            self._starts_afresh = False
            mandate.fresh_start = FreshStart(market.now_ns, self.filled_lots, market.traded_lots)
            self.adviser.notes = {}
        return self.adviser.intent(mandate, self.children, market, left)

    def _time_closure(self, now_ns: int, *, is_open: bool) -> None:
        """After a long one, the schedule starts afresh. A break takes none of its time."""
        if self._shut_ns is None:
            self._shut_ns = None if is_open else now_ns
        elif is_open:
            clock = self.rules.clock
            horizon_ns = clock.between_ns(self.parent.start_ns, self.parent.end_ns)
            lost_ns = clock.between_ns(self._shut_ns, now_ns)
            self._starts_afresh |= lost_ns >= _MOST_CAUGHT_UP * horizon_ns
            self._shut_ns = None

    def _follow_budget(self, market: Market) -> None:
        """Size the parent by what the money that is left would trade at the present prices."""
        price = collar_price(self.parent, self.rules, market, touch_only=self.parent.side < 0)
        price = self.parent.limit_ticks if price is None else price
        if self.stopped or market.stale or price is None or price <= 0:
            return
        lots = self._dispatcher.affordable_lots(price)
        if lots + self.filled_lots >= self.rules.board_lots:
            lots -= lots % self.rules.board_lots
        lots = self.children.reserved_lots + (lots if lots >= self.rules.min_lots else 0)
        self.mandate.parent = replace(self.parent, lots=self.filled_lots + lots)
        if not self.parent.lots:
            self.stop(TOO_SMALL)
