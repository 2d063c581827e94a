"""The execution algorithm: it runs any policy on the parent orders that strategies send it."""

import re
import warnings
from collections import Counter, defaultdict, deque
from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

from liquidity_regime.core.errors import InputError
from liquidity_regime.core.hours import NEVER_NS, SECOND_NS
from liquidity_regime.core.yaml_config import validate
from liquidity_regime.execution.adaptive_policy import AdaptivePolicy
from liquidity_regime.execution.policies import make_policy
from liquidity_regime.execution.policy import Market, Parent, Policy
from liquidity_regime.execution.settings import PolicySettings
from liquidity_regime.execution.throttle import Throttle
from liquidity_regime.execution.working_order import Cancel, WorkingOrder
from liquidity_regime.forecasting.parameters import SWEEPS_ONLY
from liquidity_regime.nautilus.active_parent import ActiveParent, rules_of
from liquidity_regime.nautilus.compat.runtime import native
from liquidity_regime.nautilus.increments import Increments
from liquidity_regime.nautilus.instructions import overridden, read_instructions
from liquidity_regime.nautilus.market_view import (
    FEEDS_TOPIC,
    FollowedFeed,
    MarketView,
    Touch,
    market_of,
)
from liquidity_regime.nautilus.pacing import Pacer
from liquidity_regime.nautilus.parent_report import ParentReport, denial
from liquidity_regime.nautilus.settings import AlgorithmSettings, read_config
from liquidity_regime.nautilus.signal_source import LiveSignal, SignalSource
from liquidity_regime.nautilus.timer import Clock, Timer, is_live
from liquidity_regime.trades_through.extractor import PAUSE, SWEEP, Finding

__all__ = ["ParentReport", "RegimeExecutionAlgorithm"]

# How long a parent waits for the first message of a book that has been subscribed to.
_BOOK_WAIT_NS = SECOND_NS
_LIVE_BOOK_WAIT_NS = 5 * SECOND_NS
# Nautilus passes on a venue's reason only as text.
_NO_POST_ONLY = re.compile(r"(?=.*post.?only).*(unsupported|not supported)", re.IGNORECASE)


class _ChildLink(NamedTuple):
    """A child's parent, and its number in that parent's `WorkingOrder`."""

    active: ActiveParent
    number: int
    rests: bool


class RegimeExecutionAlgorithm(native.Algorithm):
    """Works market and limit orders over ``exec_algorithm_params={"horizon_secs": "300"}``.

    The parent itself never goes to the venue. Its children do, and their events reach the strategy
    that sent it. The parent's quantity is what no child holds or has filled, and when the work
    ends the parent is cancelled with that remainder, which is zero if all was filled. A
    `ParentReport` follows on `ParentReport.TOPIC`. Cancelling the parent stops the work, and a
    parent with an instruction that cannot be honoured is denied.

    The cache must keep the instrument's book or its quotes, which a `RegimeActor` sees to. Without
    that actor the regime is always normal.

    Parameters
    ----------
    config : RegimeExecutionAlgorithmConfig
        Its id, its policy and its limits.
    policy
        A `Policy` of your own, in place of the built-in one.
    signal
        Where the signal comes from. By default it is the `RegimeActor` beside the algorithm.
    clock
        A clock in place of the node's own, for a replay that keeps the data's time.
    pacer
        What spares a backtest its idle steps. It is not meant for your own use.
    """

    def __init__(
        self,
        config: native.RegimeExecutionAlgorithmConfig,
        policy: Policy | None = None,
        *,
        signal: SignalSource | None = None,
        clock: Clock | None = None,
        pacer: Pacer | None = None,
    ) -> None:
        super().__init__(config)
        self._settings = settings = read_config(config, AlgorithmSettings)
        self._built_in = validate(config.policy or {}, PolicySettings, "the algorithm's policy")
        self._own_policy = policy
        self._policy = policy or make_policy(self._built_in, settings.venue)
        self._needs_tactics = isinstance(self._policy, AdaptivePolicy)
        self._interval_ns = round(settings.interval_ms * 1e6)
        self._signal = signal or LiveSignal()
        self._pacer = pacer or Pacer()
        self.data_clock = clock
        self._parents: dict[native.ClientOrderId, ActiveParent] = {}
        self._children: dict[native.ClientOrderId, _ChildLink] = {}
        self._arrived: deque[tuple[native.Order, int]] = deque()
        self._ended: deque[tuple[native.Order, ParentReport, bool]] = deque()
        self._feeds: dict[native.InstrumentId, FollowedFeed] = {}
        self._throttles: dict[native.Venue, Throttle] = defaultdict(
            lambda: Throttle(settings.max_commands_per_s)
        )
        self._lack_post_only: set[native.Venue] = set()

    @property
    def working_orders(self) -> int:
        """How many children the venue may still fill."""
        return sum(active.working.live_children for active in self._parents.values())

    def mid(self, instrument_id: native.InstrumentId) -> float | None:
        """The mid as a parent would find it now, or None unless the book has two sides."""
        increments = Increments(self.cache.instrument(instrument_id))
        bid, ask, _, _ = MarketView(self, instrument_id, increments, self._feeds).touch()
        return None if bid is None or ask is None or bid > ask else increments.mid(bid, ask)

    def wind_down(self) -> None:
        """Stop every parent, and cancel its children. Their last fills may still come."""
        self._take_on_arrivals()
        for active in list(self._parents.values()):
            active.working.abandon("stopped")
            self._step(active)
        if self._ended:
            self._timer.call_by(self._time.timestamp_ns())

    def on_start(self) -> None:
        # Nautilus 2 refuses to hand these out while it is telling us of our own command.
        self._time = self.data_clock or self.clock
        self._logger = self.log
        live = is_live(self._time)
        shows_ours = self._settings.book_shows_own_orders
        self._book_shows_ours = live if shows_ours is None else shows_ours
        self._book_wait_ns = _LIVE_BOOK_WAIT_NS if live else _BOOK_WAIT_NS
        self._timer = Timer(self._time, self.on_timer)
        self.subscribe_topic(FEEDS_TOPIC, self._on_feed)
        self._signal.start(self, self._time, self._on_news)

    def on_resume(self) -> None:
        self.on_start()

    def on_stop(self) -> None:
        self._signal.stop(self)
        self.unsubscribe_topic(FEEDS_TOPIC, self._on_feed)
        self.wind_down()
        for active in list(self._parents.values()):
            self._end(active, "stopped")
        self._report_ended()

    def on_reset(self) -> None:
        for held in (self._parents, self._children, self._feeds, self._throttles):
            held.clear()

    def on_order(self, order: native.Order) -> None:
        self.on_orders([order])

    def on_orders(self, orders: Sequence[native.Order]) -> None:
        """Take orders on from a timer, because the strategy is still inside its own call."""
        now_ns = self._time.timestamp_ns()
        self._interrupt_pacer()
        self._arrived.extend((order, now_ns) for order in orders)
        self._timer.call_by(now_ns)

    def on_order_accepted(self, event: native.OrderAccepted) -> None:
        if child := self._live_child(event):
            child.active.working.on_accepted(child.number)
            if child.active.working.stopped:
                self._step_soon(child.active)

    def on_order_filled(self, event: native.OrderFilled) -> None:
        self._interrupt_pacer()
        if child := self._children.get(event.client_order_id):
            child.active.on_filled(child.number, event, self._time.timestamp_ns())
            self._after(child)

    def on_order_updated(self, event: native.OrderUpdated) -> None:
        if child := self._live_child(event):
            child.active.on_resized(child.number, event.quantity)
            self._after(child)

    def on_order_canceled(self, event: native.OrderCanceled | native.OrderExpired) -> None:
        if active := self._parents.get(event.client_order_id):
            active.cancel()
            self._step_soon(active)
        elif child := self._live_child(event):
            child.active.working.on_closed(child.number)
            self._after(child)

    def on_order_expired(self, event: native.OrderExpired) -> None:
        child = self._live_child(event)
        if child and child.rests and child.active.primary.time_in_force == native.TimeInForce.DAY:
            child.active.working.stop("expired")  # the venue's day ended before we thought
        self.on_order_canceled(event)

    def on_order_rejected(self, event: native.OrderRejected | native.OrderDenied) -> None:
        if child := self._live_child(event):
            working = child.active.working
            venue = event.instrument_id.venue
            working.on_rejected(child.number, event.reason)
            if _NO_POST_ONLY.match(event.reason):
                if working.rules.post_only:
                    working.stop(f"rejected: {event.reason}")
                elif venue not in self._lack_post_only:
                    self._lack_post_only.add(venue)
                    self._logger.warning(f"{venue} has no post-only orders. Children rest without.")
            if working.outcome:
                self._step_soon(child.active)

    def on_order_denied(self, event: native.OrderDenied) -> None:
        self.on_order_rejected(event)

    def on_order_cancel_rejected(self, event: native.OrderCancelRejected) -> None:
        if child := self._live_child(event):
            child.active.working.on_cancel_rejected(child.number)

    def on_timer(self) -> None:
        now_ns = self._time.timestamp_ns()
        self._take_on_arrivals()
        due = [active for active in self._parents.values() if active.next_ns <= now_ns]
        if len(due) > 1 and any(active.working.retry_ns < NEVER_NS for active in due):
            due.sort(key=lambda active: active.served_ns)  # the throttle holds some back
        for active in due:
            if active.id in self._parents:
                self._step_or_stop(active)
        self._report_ended()
        if self._parents:
            self._timer.call_by(min(active.next_ns for active in self._parents.values()))

    def _policy_with(self, overrides: dict[str, Any]) -> Policy:
        if not overrides:
            return self._policy
        if self._own_policy:
            raise InputError(
                "This algorithm runs a policy of your own, so a parent cannot set its "
                f"{', '.join(overrides)}.",
                "Leave that out of exec_algorithm_params.",
            )
        return make_policy(overridden(self._built_in, overrides), self._settings.venue)

    def _take_on_arrivals(self) -> None:
        while self._arrived:
            order, start_ns = self._arrived.popleft()
            try:
                self._parents[order.client_order_id] = self._take_on(order, start_ns)
            except InputError as error:
                self._deny(order, str(error))

    def _take_on(self, order: native.Order, now_ns: int) -> ActiveParent:
        if order.exec_algorithm_id != self.id:
            raise InputError("The order is in a list with a parent order.", "Send it by itself.")
        instrument_id = order.instrument_id
        increments = Increments(self.cache.instrument(instrument_id))
        asked = read_instructions(order, increments, now_ns)
        view = MarketView(self, instrument_id, increments, self._feeds)
        if not (view.has_data or self.cache.has_order_book(instrument_id)):
            raise _no_book(instrument_id)
        rules = rules_of(asked, self._settings, increments, view.touch(), self._book_shows_ours)
        lots = rules.min_lots if asked.lots is None else asked.lots  # a budget sets it at each step
        parent = Parent(asked.side, lots, now_ns, now_ns + asked.horizon_ns, asked.limit_ticks)
        policy = self._policy_with(asked.overrides)
        throttle = self._throttles[instrument_id.venue]
        working = WorkingOrder(parent, policy, rules, throttle)
        active = ActiveParent(self, order, working, view, increments, self._interval_ns)
        if active.reducible_lots() == 0:
            raise InputError(
                "The order is reduce-only, and there is no position for it to reduce.",
                "Check its side and the position.",
            )
        if self.cache.is_order_closed(active.id):
            active.cancel()
        return active

    def _live_child(self, event: native.ChildEvent) -> _ChildLink | None:
        child = self._children.get(event.client_order_id)
        return child if child and child.active.working.holds(child.number) else None

    def _after(self, child: _ChildLink) -> None:
        """Replace a resting child at once. A crossing one waits, or it could retry without end."""
        working = child.active.working
        if not working.holds(child.number) and (child.rests or working.outcome):
            self._step_soon(child.active)

    def _on_feed(self, feed: object) -> None:
        assert isinstance(feed, FollowedFeed)
        self._feeds[feed.instrument_id] = feed

    def _on_news(self, instrument_id: native.InstrumentId, findings: Sequence[Finding]) -> None:
        kinds = {finding.kind for finding in findings}
        if self._settings.wake_on_sweeps or kinds - {SWEEP}:
            for active in self._parents.values():
                if active.instrument_id == instrument_id:
                    if PAUSE in kinds:  # even if the feed is already back, the queue is unknown
                        active.working.withdraw()
                    self._step_soon(active)

    def _interrupt_pacer(self) -> None:
        now_ns = self._time.timestamp_ns()
        self._timer.call_by(self._pacer.interrupt(now_ns, self._parents.values()))

    def _step_soon(self, active: ActiveParent) -> None:
        # From a timer, not from here: the venue may be part-way through a message.
        active.next_ns = self._time.timestamp_ns()
        self._timer.call_by(active.next_ns)

    def _step_or_stop(self, active: ActiveParent) -> None:
        """A live node outlives an error in a policy, so the parent must still be wound up."""
        try:
            self._step(active)
        except Exception as error:
            again_ns = self._interval_ns if active.working.stopped else 0
            active.working.stop(f"failed: {error!r}")
            active.next_ns = self._time.timestamp_ns() + again_ns
            self._timer.call_by(active.next_ns)
            raise

    def _step(self, active: ActiveParent) -> None:
        now_ns = self._time.timestamp_ns()
        self._act(active, self._pacer.market(active, now_ns, partial(self._market, active, now_ns)))
        self._pacer.after_step(active, now_ns, self._parents.values(), len(self._arrived))

    def _act(self, active: ActiveParent, market: Market) -> None:
        working = active.working
        now_ns = market.now_ns
        parent = working.parent
        ends_ns = [working.give_up_ns]
        if active.totals.arrival_mid is None:
            if market.bid is not None and market.ask is not None:
                active.note_mid(market.bid, market.ask)
            elif not (active.view.has_data or working.stopped):
                ends_ns.append(min(parent.start_ns + self._book_wait_ns, working.give_up_ns))
                if now_ns >= ends_ns[-1]:
                    del self._parents[active.id]
                    self._deny(active.primary, str(_no_book(active.instrument_id)))
                    return
        active.next_ns = active.next_beat_ns(now_ns)
        for end_ns in ends_ns:
            if now_ns < end_ns < active.next_ns:
                active.next_ns = end_ns
        for command in working.step(market, active.reducible_lots()):
            if isinstance(command, Cancel):
                self._cancel(active.children[command.child])
                continue
            post_only = self._settings.post_only and (
                active.instrument_id.venue not in self._lack_post_only
            )
            order = active.make_child(command, post_only=post_only)
            self._children[order.client_order_id] = _ChildLink(active, command.child, command.rests)
            self.submit_child(order)
            active.served_ns = now_ns
        active.next_ns = min(active.next_ns, working.retry_ns)
        active.resize_primary()
        if working.outcome:
            self._end(active, working.outcome)

    def _cancel(self, child_id: native.ClientOrderId) -> None:
        order = self.cache.order(child_id)
        if order is not None and not (order.is_closed or order.is_pending_cancel):
            self.cancel_order(order)

    def _deny(self, order: native.Order, reason: str) -> None:
        self._logger.warning(f"Cannot work {order.client_order_id}: {reason}")
        self._ended.append((order, denial(order, reason), True))

    def _end(self, active: ActiveParent, outcome: str) -> None:
        if self._parents.pop(active.id, None):
            for child_id in active.children.values():
                self._children.pop(child_id, None)
            self._ended.append((active.primary, active.report(outcome), False))

    def _report_ended(self) -> None:
        """Never call this from a handler that a strategy's own call can have led to."""
        while self._ended:
            order, report, denied = self._ended.popleft()
            if not self.cache.is_order_closed(order.client_order_id):
                if denied:
                    self.deny_order(order, report.outcome)
                else:
                    self.close_parent(order)
            self.publish_message(ParentReport.TOPIC, report)

    def _others_touch(self, active: ActiveParent) -> Touch:
        if not self._book_shows_ours:
            return active.view.touch()
        ours: Counter[int] = Counter()
        for other in self._parents.values():
            if other.instrument_id == active.instrument_id:
                ours.update(other.working.resting)
        return active.view.others_touch(active.working.parent.side, ours)

    def _market(self, active: ActiveParent, now_ns: int) -> Market:
        told = self._signal.read(active.instrument_id, now_ns)
        if self._needs_tactics and told.outlook and not told.outlook.learned:
            self._needs_tactics = False
            self._logger.warning(SWEEPS_ONLY)
            warnings.warn(SWEEPS_ONLY, stacklevel=1)
        touch = self._others_touch(active)
        return market_of(now_ns, touch, active.view.traded_lots(), told, active.lot_size)


def _no_book(instrument_id: native.InstrumentId) -> InputError:
    return InputError(
        f"There is no book and no quote of {instrument_id} in the cache.",
        "Add a RegimeActor for it, or subscribe to a managed book or to quotes, and send the order "
        "once data has come.",
    )
