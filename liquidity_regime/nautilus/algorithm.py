"""The execution algorithm: it runs any policy on the parent orders that strategies send it."""

import math
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

from liquidity_regime.core.errors import InputError
from liquidity_regime.core.hours import SECOND_NS
from liquidity_regime.core.yaml_config import validate
from liquidity_regime.execution.policy import Market, Parent, Policy
from liquidity_regime.execution.schedule_policy import SchedulePolicy
from liquidity_regime.execution.settings import PolicySettings
from liquidity_regime.execution.working_order import CLEAN_UP_NS, Cancel, Submit, WorkingOrder
from liquidity_regime.nautilus.actor import NEWS_TOPIC, News
from liquidity_regime.nautilus.alarms import Alarm, Clock
from liquidity_regime.nautilus.grid import Grid
from liquidity_regime.nautilus.indicator import LiquidityRegimeIndicator
from liquidity_regime.nautilus.runtime import native
from liquidity_regime.trades_through.extractor import PAUSE, SWEEP


@dataclass(frozen=True)
class ParentReport:
    """How a parent order ended: `outcome` is ``filled``, or says why a rest is left."""

    TOPIC = "liquidity_regime.parents"

    client_order_id: Any
    filled: Decimal
    rest: Decimal
    outcome: str


@dataclass
class _Job:
    """A parent being worked, with the Nautilus objects that belong to it."""

    primary: Any
    grid: Grid
    working: WorkingOrder
    next_ns: int
    last_trade: Any
    traded: float = 0.0
    children: dict[int, Any] = field(default_factory=dict)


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
        asked every ``interval_ms`` and at every trade-through. The id defaults to ``REGIME``.
    policy
        A `Policy` of your own, in place of the built-in one.
    """

    def __init__(
        self, config: native.RegimeExecutionAlgorithmConfig, policy: Policy | None = None
    ) -> None:
        super().__init__(config)
        if not config.interval_ms >= 1:
            raise InputError(f"interval_ms is {config.interval_ms}. Make it 1 or more.")
        settings = validate(config.policy or {}, PolicySettings, "the algorithm's policy")
        self._policy = policy or SchedulePolicy(settings)
        self._interval_ns = round(config.interval_ms * 1e6)
        # A policy that ignores the signal must not gain from being woken by it either.
        built_in = self._policy if isinstance(self._policy, SchedulePolicy) else None
        self._wakes_on_signal = built_in is None or built_in.uses_signal
        self._jobs: dict[Any, _Job] = {}
        self._children: dict[Any, tuple[_Job, int]] = {}
        self._indicators: dict[native.InstrumentId, LiquidityRegimeIndicator] = {}
        self.data_clock: Clock | None = None

    @property
    def working_orders(self) -> int:
        """How many children the venue may still fill."""
        return sum(job.working.live_children for job in self._jobs.values())

    def wind_down(self) -> None:
        """Stop every parent, and cancel its children. Their last fills may still come."""
        for job in list(self._jobs.values()):
            job.working.stop("stopped")
            self._step(job)

    def on_start(self) -> None:
        self._time = self.data_clock or self.clock
        self._alarm = Alarm(self._time, self.on_alarm)
        self.subscribe_topic(NEWS_TOPIC, self._on_news)

    def on_stop(self) -> None:
        self.unsubscribe_topic(NEWS_TOPIC, self._on_news)
        self.wind_down()
        for job in list(self._jobs.values()):
            self._report(job, "stopped")

    def on_reset(self) -> None:
        for table in (self._jobs, self._children, self._indicators):
            table.clear()

    def on_order(self, order: Any) -> None:
        now_ns = self._time.timestamp_ns()
        try:
            grid = Grid(self.cache.instrument(order.instrument_id))
            parent = _parent(order, grid, now_ns)
        except InputError as error:
            self.log.warning(f"Cannot work {order.client_order_id}: {error}")
            report = ParentReport(
                order.client_order_id, Decimal(0), order.quantity.as_decimal(), str(error)
            )
            self.publish_message(ParentReport.TOPIC, report)
            return
        price_ticks = self._touch(order.instrument_id, grid)[0]
        working = WorkingOrder(parent, self._policy, grid.min_lots(price_ticks), grid.max_lots)
        job = _Job(order, grid, working, now_ns, self.cached_trade(order.instrument_id, 0))
        self._jobs[order.client_order_id] = job
        self._alarm.ask(now_ns)

    def on_order_accepted(self, event: Any) -> None:
        if found := self._live_child(event):
            found[0].working.on_accepted(found[1])

    def on_order_filled(self, event: Any) -> None:
        if found := self._live_child(event):
            job, child = found
            job.working.on_filled(child, job.grid.lots(event.last_qty), self._time.timestamp_ns())
            self._after(event, job, child)

    def on_order_canceled(self, event: Any) -> None:
        if job := self._jobs.get(event.client_order_id):
            job.working.stop("cancelled")
            self._step_soon(job)
        elif found := self._live_child(event):
            found[0].working.on_closed(found[1])
            self._after(event, *found)

    def on_order_expired(self, event: Any) -> None:
        self.on_order_canceled(event)

    def on_order_rejected(self, event: Any) -> None:
        if found := self._live_child(event):
            found[0].working.on_rejected(found[1], event.reason)
            self._forget(event, *found)

    def on_order_denied(self, event: Any) -> None:
        self.on_order_rejected(event)

    def on_order_cancel_rejected(self, event: Any) -> None:
        if found := self._live_child(event):
            found[0].working.on_cancel_rejected(found[1])

    def _live_child(self, event: Any) -> tuple[_Job, int] | None:
        return self._children.get(event.client_order_id)

    def _after(self, event: Any, job: _Job, child: int) -> None:
        """Replace a resting child at once. A crossing one waits, or it could retry without end."""
        if not job.working.holds(child):
            if job.children[child].is_post_only or job.working.outcome:
                self._step_soon(job)
            self._forget(event, job, child)

    def _forget(self, event: Any, job: _Job, child: int) -> None:
        del self._children[event.client_order_id], job.children[child]

    def _on_news(self, news: Any) -> None:
        assert isinstance(news, News)
        self._indicators[news.instrument_id] = news.indicator
        kinds = {finding[0] for finding in news.findings}
        if self._wakes_on_signal or kinds - {SWEEP}:
            for job in self._jobs.values():
                if job.primary.instrument_id == news.instrument_id:
                    if PAUSE in kinds:  # even if the feed is already back, the queue is unknown
                        job.working.withdraw()
                    self._step_soon(job)

    def _step_soon(self, job: _Job) -> None:
        # From a timer, not from here: the venue may be part-way through a message.
        job.next_ns = self._time.timestamp_ns()
        self._alarm.ask(job.next_ns)

    def on_alarm(self) -> None:
        now_ns = self._time.timestamp_ns()
        for job in list(self._jobs.values()):
            if job.next_ns <= now_ns:
                self._step(job)
        if self._jobs:
            self._alarm.ask(min(job.next_ns for job in self._jobs.values()))

    def _step(self, job: _Job) -> None:
        market, parent = self._market(job), job.working.parent
        beat_ns = (
            market.now_ns
            + self._interval_ns
            - (market.now_ns - parent.start_ns) % self._interval_ns
        )
        ends = (end for end in (parent.end_ns, parent.end_ns + CLEAN_UP_NS) if end > market.now_ns)
        job.next_ns = min(beat_ns, next(ends, beat_ns))
        for command in job.working.step(market):
            if isinstance(command, Cancel):
                self.cancel_order(self.cache.order(job.children[command.child].client_order_id))
            else:
                self._submit(job, command)
        if job.working.outcome:
            self._report(job, job.working.outcome)

    def _submit(self, job: _Job, command: Submit) -> None:
        order = self.spawn_limit(
            job.primary,
            job.grid.quantity(command.lots),
            job.grid.price(command.price_ticks),
            native.TimeInForce.GTC if command.rests else native.TimeInForce.IOC,
            post_only=command.rests,
            reduce_only=job.primary.is_reduce_only,
            reduce_primary=False,  # the versions disagree on what a cancelled child gives back
        )
        job.children[command.child] = order
        self._children[order.client_order_id] = job, command.child
        self.submit_order(order)

    def _report(self, job: _Job, outcome: str) -> None:
        del self._jobs[job.primary.client_order_id]
        filled = job.grid.quantity(job.working.filled_lots).as_decimal()
        rest = job.primary.quantity.as_decimal() - filled
        report = ParentReport(job.primary.client_order_id, filled, rest, outcome)
        self.publish_message(ParentReport.TOPIC, report)

    def _touch(self, instrument_id: Any, grid: Grid) -> tuple[int | None, int | None, int, int]:
        bid, bid_size, ask, ask_size = self.touch(instrument_id)
        return (
            None if bid is None else grid.ticks(bid),
            None if ask is None else grid.ticks(ask),
            0 if bid_size is None else grid.lots(bid_size),
            0 if ask_size is None else grid.lots(ask_size),
        )

    def _others_touch(self, job: _Job) -> tuple[int | None, int | None, int, int]:
        """The touch without a level that is ours alone, so that no child outbids itself.

        A real venue's book shows our orders and a replayed one does not. A level of exactly our
        size is taken to be ours, which gives a policy the same view in both.
        """
        instrument_id, buys = job.primary.instrument_id, job.working.parent.side > 0
        bid, ask, bid_lots, ask_lots = self._touch(instrument_id, job.grid)
        near, shown = (bid, bid_lots) if buys else (ask, ask_lots)
        jobs = (j for j in self._jobs.values() if j.primary.instrument_id == instrument_id)
        if near is not None and shown == sum(j.working.resting.get(near, 0) for j in jobs):
            book: Any = self.cache.order_book(instrument_id)
            for level in (book.bids() if buys else book.asks())[1:2]:
                near, shown = job.grid.ticks(level.price), round(level.size() / job.grid.lot)
        return (near, ask, shown, ask_lots) if buys else (bid, near, bid_lots, shown)

    def _market(self, job: _Job) -> Market:
        now_ns, indicator = (
            self._time.timestamp_ns(),
            self._indicators.get(job.primary.instrument_id),
        )
        book = now_ns, *self._others_touch(job), self._traded_lots(job)
        if indicator is None or not self._wakes_on_signal:
            return Market(*book, stale=indicator is not None and indicator.stale)
        regimes = indicator.regime, indicator.bid_regime, indicator.ask_regime
        return Market(*book, *regimes, indicator.pressure_at(now_ns), indicator.stale)

    def _traded_lots(self, job: _Job) -> int:
        """The market's volume since the start, from the cache: algorithms get no trades."""
        instrument_id, index = job.primary.instrument_id, 0
        newest = trade = self.cached_trade(instrument_id, 0)
        while trade is not None and (
            job.last_trade is None or trade.trade_id != job.last_trade.trade_id
        ):
            job.traded, index = job.traded + trade.size.as_double(), index + 1
            trade = self.cached_trade(instrument_id, index)
        job.last_trade = newest
        return round(job.traded / job.grid.lot)


def _parent(order: Any, grid: Grid, now_ns: int) -> Parent:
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
    side, lots = 1 if order.is_buy else -1, grid.lots(order.quantity)
    if grid.quantity(lots) != order.quantity:
        raise InputError(f"The quantity {order.quantity} is off the lot grid. Round it to lots.")
    limit = grid.limit_ticks(order.price, side) if order.order_type.name == "LIMIT" else None
    return Parent(side, lots, now_ns, now_ns + max(round(horizon_s * SECOND_NS), 1), limit)
