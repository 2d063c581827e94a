"""The Nautilus components that tie a paper run to its journal."""

from collections.abc import Callable
from dataclasses import asdict
from decimal import Decimal
from typing import Any

from liquidity_regime.core.errors import InputError
from liquidity_regime.detection import Signal
from liquidity_regime.nautilus.actor import RegimeActor
from liquidity_regime.nautilus.algorithm import RegimeExecutionAlgorithm
from liquidity_regime.nautilus.backtest import Fill
from liquidity_regime.nautilus.desk import Desk, Ticket
from liquidity_regime.nautilus.runtime import native
from liquidity_regime.nautilus.venue import VenueSettings
from liquidity_regime.study.paper.journal import Journal


class PaperActor(RegimeActor):
    """Journals what it publishes. `prepare` runs first, when the instruments are known."""

    journal: Journal
    prepare: Callable[[], None]
    errors: list[Exception]

    def on_start(self) -> None:
        try:
            self.prepare()
        except InputError as error:  # raised, Nautilus would log it with a traceback
            self.errors.append(error)
        else:
            super().on_start()

    def publish_regime(self, signal: native.RegimeSignal) -> None:
        content = signal.to_dict() | {"ts_ns": signal.ts_init, "alarm_ns": signal.ts_event}
        row = {name: content[name] for name in Signal.__dataclass_fields__}
        self.journal.add("signal", cause=signal.cause, **row)
        super().publish_regime(signal)


class PaperDesk(Desk):
    """Journals parents and fills, and sends no parent while the feed is stale.

    Attributes
    ----------
    paid, traded
        What all fills have cost over their arrival mids, and their value at those mids.
    """

    def __init__(
        self,
        instrument_id: native.InstrumentId,
        algorithm: RegimeExecutionAlgorithm,
        journal: Journal,
        venue: VenueSettings,
        is_stale: Callable[[], bool],
    ) -> None:
        super().__init__(instrument_id, (), algorithm.id)
        self._algorithm, self._journal, self._venue = algorithm, journal, venue
        self._is_stale = is_stale
        self._mids: dict[int, float] = {}  # of the latest parent, by side
        self.paid = self.traded = 0.0
        self.fills = 0
        for record in journal.records():
            self._account(record)

    def on_order_filled(self, event: Any) -> None:
        order: Any = self.cache.order(event.client_order_id)
        ticket = self.sent[order.exec_spawn_id]
        fill = Fill.of(event, ticket.start_ns, self._time.timestamp_ns())
        # The config's fees, because not every sandbox takes a fee model.
        rate = float(self._venue.fee_rates[not fill.passive])
        self._add(
            "fill", **fill._replace(fee=round(rate * fill.price * fill.quantity, 8))._asdict()
        )

    def _send(self, ticket: Ticket) -> None:
        bid, _, ask, _ = self._algorithm.touch(self._instrument_id)
        if self._is_stale() or bid is None or ask is None or bid.as_double() > ask.as_double():
            self._journal.add("skipped", start_ns=ticket.start_ns, side=ticket.side)
            return
        mid = (bid.as_double() + ask.as_double()) / 2
        self._add("parent", **asdict(ticket) | {"quantity": str(ticket.quantity), "mid": mid})
        super()._send(ticket)

    def _on_report(self, report: Any) -> None:
        ticket = self.sent[report.client_order_id]
        when = {"start_ns": ticket.start_ns, "ts_ns": self._time.timestamp_ns()}
        self._journal.add("end", **when, side=ticket.side, outcome=report.outcome)

    def _add(self, kind: str, **content: Any) -> None:
        self._journal.add(kind, **content)
        self._account({"kind": kind} | content)

    def _account(self, record: dict[str, Any]) -> None:
        if record["kind"] == "parent":
            self._mids[record["side"]] = record["mid"]
        elif record["kind"] == "fill":
            mid, quantity = self._mids[record["side"]], record["quantity"]
            self.paid += record["side"] * (record["price"] - mid) * quantity + record["fee"]
            self.traded, self.fills = self.traded + mid * quantity, self.fills + 1


def as_decimal(value: Any) -> Decimal:
    """A Nautilus price or quantity, without trailing zeros."""
    return Decimal(f"{value.as_decimal().normalize():f}")
