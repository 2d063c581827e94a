"""The Nautilus components that tie a paper run to its journal."""

from collections.abc import Callable
from dataclasses import asdict, fields, replace
from decimal import Decimal
from typing import Any

from liquidity_regime.core.errors import InputError
from liquidity_regime.costs.shortfall import RunningCost
from liquidity_regime.detection import Signal
from liquidity_regime.execution.records import Fill, ParentOrder
from liquidity_regime.execution.venue import VenueSettings
from liquidity_regime.nautilus.actor import RegimeActor
from liquidity_regime.nautilus.algorithm import ParentReport, RegimeExecutionAlgorithm
from liquidity_regime.nautilus.backtest.engine import fill_of
from liquidity_regime.nautilus.backtest.sender import ParentSender
from liquidity_regime.nautilus.compat.runtime import native
from liquidity_regime.nautilus.indicator import LiquidityRegimeIndicator
from liquidity_regime.nautilus.timer import Clock
from liquidity_regime.paper.journal import Journal, Record


class PaperActor(RegimeActor):
    """Follows one instrument, and journals what it publishes.

    An indicator depends on the instrument's tick, which a venue tells only once the node has
    connected. So the actor is given `make_indicator`, and `on_error` for when that fails.
    """

    def __init__(
        self,
        config: native.RegimeActorConfig,
        *,
        instrument_id: native.InstrumentId,
        make_indicator: Callable[[native.Instrument | None], LiquidityRegimeIndicator],
        journal: Journal,
        on_error: Callable[[Exception], None],
        clock: Clock | None,
    ) -> None:
        super().__init__(config, clock=clock)
        self._instrument_id, self._make_indicator = instrument_id, make_indicator
        self._journal, self._on_error = journal, on_error

    def on_start(self) -> None:
        try:
            indicator = self._make_indicator(self.cache.instrument(self._instrument_id))
        except InputError as error:  # raised, Nautilus would log it with a traceback
            self._on_error(error)
        else:
            self.indicators[self._instrument_id] = indicator
            super().on_start()

    def publish_regime(self, signal: native.RegimeSignal) -> None:
        content = signal.to_dict() | {"ts_ns": signal.ts_init, "alarm_ns": signal.ts_event}
        row = {name: content[name] for name in Signal.__dataclass_fields__}
        self._journal.add("signal", cause=signal.cause, **row)
        super().publish_regime(signal)


class PaperSender(ParentSender):
    """Journals parents and fills, and sends no parent while the feed is stale.

    Attributes
    ----------
    cost
        The cost of all the fills in the journal.
    """

    def __init__(
        self,
        instrument_id: native.InstrumentId,
        algorithm: RegimeExecutionAlgorithm,
        journal: Journal,
        venue: VenueSettings,
        is_stale: Callable[[], bool],
        clock: Clock | None,
    ) -> None:
        super().__init__(instrument_id, (), algorithm.id, clock)
        self._algorithm, self._journal, self._venue = algorithm, journal, venue
        self._is_stale = is_stale
        self._mids: dict[int, float] = {}  # of the latest parent, by side
        self.cost = RunningCost()
        for record in journal.records():
            self._account(record)

    def on_order_filled(self, event: native.OrderFilled) -> None:
        order: native.Order | None = self.cache.order(event.client_order_id)
        assert order is not None
        assert order.exec_spawn_id is not None
        parent = self.sent[order.exec_spawn_id]
        fill = fill_of(order, event, parent.start_ns, self._time.timestamp_ns())
        # The config's fees, because not every sandbox takes a fee model.
        rate = float(self._venue.fee_rates[not fill.passive])
        fee = round(rate * fill.price * fill.quantity, 8)
        self._add("fill", **asdict(replace(fill, fee=fee)))

    def _send(self, parent: ParentOrder) -> None:
        bid, _, ask, _ = self._algorithm.touch(self._instrument_id)
        if self._is_stale() or bid is None or ask is None or bid.as_double() > ask.as_double():
            self._journal.add("skipped", start_ns=parent.start_ns, side=parent.side)
            return
        mid = (bid.as_double() + ask.as_double()) / 2
        self._add("parent", **asdict(parent) | {"quantity": str(parent.quantity), "mid": mid})
        super()._send(parent)

    def _on_report(self, report: object) -> None:
        assert isinstance(report, ParentReport)
        parent = self.sent[report.client_order_id]
        when = {"start_ns": parent.start_ns, "ts_ns": self._time.timestamp_ns()}
        self._journal.add("end", **when, side=parent.side, outcome=report.outcome)

    def _add(self, kind: str, **content: Any) -> None:
        self._journal.add(kind, **content)
        self._account({"kind": kind} | content)

    def _account(self, record: Record) -> None:
        if record["kind"] == "parent":
            self._mids[record["side"]] = record["mid"]
        elif record["kind"] == "fill":
            self.cost.add(fill_from(record), self._mids[record["side"]])


def fill_from(record: Record) -> Fill:
    """The fill that a journal's record holds. An older record has no reason."""
    return Fill(
        **{field.name: record[field.name] for field in fields(Fill) if field.name in record}
    )


def as_decimal(value: native.Price | native.Quantity) -> Decimal:
    """A Nautilus price or quantity, without trailing zeros."""
    return Decimal(f"{value.as_decimal().normalize():f}")
