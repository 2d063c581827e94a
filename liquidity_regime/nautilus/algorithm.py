"""The execution algorithm: it runs any policy on the parent orders that strategies send it."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import NamedTuple

from liquidity_regime.core.errors import InputError
from liquidity_regime.core.hours import SECOND_NS
from liquidity_regime.core.yaml_config import validate
from liquidity_regime.execution.policy import Market, Parent, Policy
from liquidity_regime.execution.schedule_policy import SchedulePolicy
from liquidity_regime.execution.settings import PolicySettings
from liquidity_regime.execution.working_order import Cancel, Submit, WorkingOrder
from liquidity_regime.nautilus.compat.runtime import native
from liquidity_regime.nautilus.increments import Increments
from liquidity_regime.nautilus.market_view import MarketView, Touch
from liquidity_regime.nautilus.signal_source import LiveSignal, SignalSource
from liquidity_regime.nautilus.timer import Clock, Timer, is_live
from liquidity_regime.trades_through.extractor import PAUSE, SWEEP, Finding


@dataclass(frozen=True)
class ParentReport:
    """How a parent order ended: `outcome` is ``filled``, or says why a rest is left."""

    TOPIC = "liquidity_regime.parents"

    client_order_id: native.ClientOrderId
    filled: Decimal
    rest: Decimal
    outcome: str


@dataclass
class _ActiveParent:
    """A parent being worked, with the Nautilus objects that belong to it."""

    primary: native.Order
    increments: Increments
    working: WorkingOrder
    next_ns: int
    view: MarketView
    children: dict[int, native.LimitOrder] = field(default_factory=dict)


class _Child(NamedTuple):
    """A live child: its parent, and its number in that parent's `WorkingOrder`."""

    active: _ActiveParent
    number: int


class RegimeExecutionAlgorithm(native.Algorithm):
    """Works market and limit orders over ``exec_algorithm_params={"horizon_secs": "300"}``.

    The parent itself never goes to the venue; its children do, and their events reach the
    strategy that sent it. Cancelling the parent stops the work. A `ParentReport` is published on
    `ParentReport.TOPIC` at the end. The cache must keep the instrument's book, which a
    `RegimeActor` sees to. Without that actor the regime is always normal.

    Parameters
    ----------
    config : RegimeExecutionAlgorithmConfig
        ``policy`` holds the built-in policy's settings, as a YAML config does. The policy is
        asked every ``interval_ms``, and at every trade-through unless ``wake_on_sweeps`` is false.
        After the horizon the rest is crossed for up to ``clean_up_s``. ``book_shows_own_orders``
        says whether the feed includes our resting children; by default a live one does and a
        backtest's does not. The id defaults to ``REGIME``.
    policy
        A `Policy` of your own, in place of the built-in one.
    signal
        Where the signal comes from. By default it is the `RegimeActor` beside the algorithm.
    clock
        A clock in place of the node's own, for a replay that keeps the data's time.
    """

    def __init__(
        self,
        config: native.RegimeExecutionAlgorithmConfig,
        policy: Policy | None = None,
        *,
        signal: SignalSource | None = None,
        clock: Clock | None = None,
    ) -> None:
        super().__init__(config)
        if not config.interval_ms >= 1:
            raise InputError(f"interval_ms is {config.interval_ms}. Make it 1 or more.")
        if not 0 < config.clean_up_s < math.inf:
            raise InputError(f"clean_up_s is {config.clean_up_s}. Make it positive.")
        settings = validate(config.policy or {}, PolicySettings, "the algorithm's policy")
        self._policy = policy or SchedulePolicy(settings)
        self._interval_ns = round(config.interval_ms * 1e6)
        self._wake_on_sweeps = config.wake_on_sweeps
        self._clean_up_ns = round(config.clean_up_s * SECOND_NS)
        self._book_shows_ours = config.book_shows_own_orders
        self._signal = signal or LiveSignal()
        self.data_clock = clock
        self._parents: dict[native.ClientOrderId, _ActiveParent] = {}
        self._children: dict[native.ClientOrderId, _Child] = {}

    @property
    def working_orders(self) -> int:
        """How many children the venue may still fill."""
        return sum(active.working.live_children for active in self._parents.values())

    def wind_down(self) -> None:
        """Stop every parent, and cancel its children. Their last fills may still come."""
        for active in list(self._parents.values()):
            active.working.stop("stopped")
            self._step(active)

    def on_start(self) -> None:
        self._time = self.data_clock or self.clock
        if self._book_shows_ours is None:
            self._book_shows_ours = is_live(self._time)
        self._timer = Timer(self._time, self.on_timer)
        self._signal.start(self, self._time, self._on_news)

    def on_stop(self) -> None:
        self._signal.stop(self)
        self.wind_down()
        for active in list(self._parents.values()):
            self._report(active, "stopped")

    def on_reset(self) -> None:
        self._parents.clear()
        self._children.clear()

    def on_order(self, order: native.Order) -> None:
        now_ns = self._time.timestamp_ns()
        try:
            increments = Increments(self.cache.instrument(order.instrument_id))
            parent = _parent(order, increments, now_ns)
        except InputError as error:
            self.log.warning(f"Cannot work {order.client_order_id}: {error}")
            report = ParentReport(
                order.client_order_id, Decimal(0), order.quantity.as_decimal(), str(error)
            )
            self.publish_message(ParentReport.TOPIC, report)
            return
        view = MarketView(self, order.instrument_id, increments)
        price_ticks = view.touch().bid
        working = WorkingOrder(
            parent,
            self._policy,
            increments.min_lots(price_ticks),
            increments.max_lots,
            self._clean_up_ns,
        )
        active = _ActiveParent(order, increments, working, now_ns, view)
        self._parents[order.client_order_id] = active
        self._timer.call_by(now_ns)

    def on_order_accepted(self, event: native.OrderAccepted) -> None:
        if found := self._live_child(event):
            found.active.working.on_accepted(found.number)

    def on_order_filled(self, event: native.OrderFilled) -> None:
        if found := self._live_child(event):
            active, child = found
            active.working.on_filled(
                child, active.increments.lots(event.last_qty), self._time.timestamp_ns()
            )
            self._after(event, active, child)

    def on_order_canceled(self, event: native.OrderCanceled | native.OrderExpired) -> None:
        if active := self._parents.get(event.client_order_id):
            active.working.stop("cancelled")
            self._step_soon(active)
        elif found := self._live_child(event):
            found.active.working.on_closed(found.number)
            self._after(event, *found)

    def on_order_expired(self, event: native.OrderExpired) -> None:
        self.on_order_canceled(event)

    def on_order_rejected(self, event: native.OrderRejected | native.OrderDenied) -> None:
        if found := self._live_child(event):
            found.active.working.on_rejected(found.number, event.reason)
            self._forget(event, *found)

    def on_order_denied(self, event: native.OrderDenied) -> None:
        self.on_order_rejected(event)

    def on_order_cancel_rejected(self, event: native.OrderCancelRejected) -> None:
        if found := self._live_child(event):
            found.active.working.on_cancel_rejected(found.number)

    def _live_child(self, event: native.ChildEvent) -> _Child | None:
        return self._children.get(event.client_order_id)

    def _after(self, event: native.ChildEvent, active: _ActiveParent, child: int) -> None:
        """Replace a resting child at once. A crossing one waits, or it could retry without end."""
        if not active.working.holds(child):
            if active.children[child].is_post_only or active.working.outcome:
                self._step_soon(active)
            self._forget(event, active, child)

    def _forget(self, event: native.ChildEvent, active: _ActiveParent, child: int) -> None:
        del self._children[event.client_order_id], active.children[child]

    def _on_news(self, instrument_id: native.InstrumentId, findings: Sequence[Finding]) -> None:
        kinds = {finding.kind for finding in findings}
        if self._wake_on_sweeps or kinds - {SWEEP}:
            for active in self._parents.values():
                if active.primary.instrument_id == instrument_id:
                    if PAUSE in kinds:  # even if the feed is already back, the queue is unknown
                        active.working.withdraw()
                    self._step_soon(active)

    def _step_soon(self, active: _ActiveParent) -> None:
        # From a timer, not from here: the venue may be part-way through a message.
        active.next_ns = self._time.timestamp_ns()
        self._timer.call_by(active.next_ns)

    def on_timer(self) -> None:
        now_ns = self._time.timestamp_ns()
        for active in list(self._parents.values()):
            if active.next_ns <= now_ns:
                self._step(active)
        if self._parents:
            self._timer.call_by(min(active.next_ns for active in self._parents.values()))

    def _step(self, active: _ActiveParent) -> None:
        market, parent = self._market(active), active.working.parent
        beat_ns = (
            market.now_ns
            + self._interval_ns
            - (market.now_ns - parent.start_ns) % self._interval_ns
        )
        ends = (end for end in (parent.end_ns, active.working.give_up_ns) if end > market.now_ns)
        active.next_ns = min(beat_ns, next(ends, beat_ns))
        for command in active.working.step(market):
            if isinstance(command, Cancel):
                self.cancel_order(self.cache.order(active.children[command.child].client_order_id))
            else:
                self._submit(active, command)
        if active.working.outcome:
            self._report(active, active.working.outcome)

    def _submit(self, active: _ActiveParent, command: Submit) -> None:
        order = self.spawn_limit(
            active.primary,
            active.increments.quantity(command.lots),
            active.increments.price(command.price_ticks),
            native.TimeInForce.GTC if command.rests else native.TimeInForce.IOC,
            post_only=command.rests,
            reduce_only=active.primary.is_reduce_only,
            tags=[command.reason],
            reduce_primary=False,  # the versions disagree on what a cancelled child gives back
        )
        active.children[command.child] = order
        self._children[order.client_order_id] = _Child(active, command.child)
        self.submit_order(order)

    def _report(self, active: _ActiveParent, outcome: str) -> None:
        del self._parents[active.primary.client_order_id]
        filled = active.increments.quantity(active.working.filled_lots).as_decimal()
        rest = active.primary.quantity.as_decimal() - filled
        report = ParentReport(active.primary.client_order_id, filled, rest, outcome)
        self.publish_message(ParentReport.TOPIC, report)

    def _others_touch(self, active: _ActiveParent) -> Touch:
        if not self._book_shows_ours:
            return active.view.touch()
        ours: Counter[int] = Counter()
        for other in self._parents.values():
            if other.primary.instrument_id == active.primary.instrument_id:
                ours.update(other.working.resting)
        return active.view.others_touch(active.working.parent.side, ours)

    def _market(self, active: _ActiveParent) -> Market:
        now_ns, instrument_id = self._time.timestamp_ns(), active.primary.instrument_id
        signal = self._signal.read(instrument_id, now_ns)
        touch = self._others_touch(active)
        return Market(
            now_ns=now_ns,
            bid=touch.bid,
            ask=touch.ask,
            bid_lots=touch.bid_lots,
            ask_lots=touch.ask_lots,
            traded_lots=active.view.traded_lots(),
            regime=signal.regime,
            bid_regime=signal.bid_regime,
            ask_regime=signal.ask_regime,
            pressure=signal.pressure,
            stale=signal.stale,
        )


def _parent(order: native.Order, increments: Increments, now_ns: int) -> Parent:
    try:
        horizon_s = float((order.exec_algorithm_params or {})["horizon_secs"])
    except (KeyError, ValueError):
        horizon_s = math.nan
    if not 0 < horizon_s < math.inf:
        raise InputError(
            'Pass a positive horizon, as exec_algorithm_params={"horizon_secs": "300"}.'
        )
    if order.order_type.name not in ("MARKET", "LIMIT") or order.is_quote_quantity:
        raise InputError("Send a market or limit order, with its quantity in the base currency.")
    side, lots = 1 if order.is_buy else -1, increments.lots(order.quantity)
    if increments.quantity(lots) != order.quantity:
        raise InputError(f"The quantity {order.quantity} is off the lot grid. Round it to lots.")
    limit = (
        increments.limit_ticks(order.price, side) if isinstance(order, native.LimitOrder) else None
    )
    return Parent(side, lots, now_ns, now_ns + max(round(horizon_s * SECOND_NS), 1), limit)
