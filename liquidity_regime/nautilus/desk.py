"""The strategy that hands out a comparison's parent orders."""

from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from liquidity_regime.core.hours import SECOND_NS
from liquidity_regime.nautilus.alarms import Alarm, Clock
from liquidity_regime.nautilus.algorithm import ParentReport
from liquidity_regime.nautilus.runtime import native


@dataclass(frozen=True)
class Ticket:
    """A parent order to be sent at `start_ns`. `side` is +1 to buy and -1 to sell."""

    start_ns: int
    end_ns: int
    side: int
    quantity: Decimal


class Desk(native.Strategy):
    """Sends each ticket, at its time, to the algorithm or to a user's `execute` method.

    Attributes
    ----------
    unsent
        The tickets still to send, in order.
    outcomes
        How the algorithm said that each ticket ended.
    """

    def __init__(
        self,
        instrument_id: native.InstrumentId,
        tickets: Iterable[Ticket],
        to: native.ExecAlgorithmId | Callable[[native.OrderSide, native.Quantity, float], None],
    ) -> None:
        super().__init__("DESK")
        self._instrument_id, self._to = instrument_id, to
        self.unsent = deque(tickets)
        self.outcomes: dict[Ticket, str] = {}
        self.sent: dict[Any, Ticket] = {}
        self.data_clock: Clock | None = None

    def on_start(self) -> None:
        self._time = self.data_clock or self.clock
        self._alarm = Alarm(self._time, self.on_alarm)
        self.subscribe_topic(ParentReport.TOPIC, self._on_report)
        if self.unsent:
            self._alarm.ask(self.unsent[0].start_ns)

    def on_alarm(self) -> None:
        """Send the tickets whose time has come, and wait for the next."""
        if not native.is_running(self):
            return
        while self.unsent and self.unsent[0].start_ns <= self._time.timestamp_ns():
            self._send(self.unsent.popleft())
        if self.unsent:
            self._alarm.ask(self.unsent[0].start_ns)

    def _send(self, ticket: Ticket) -> None:
        instrument: Any = self.cache.instrument(self._instrument_id)
        side = native.OrderSide.BUY if ticket.side > 0 else native.OrderSide.SELL
        quantity = native.Quantity(float(ticket.quantity), instrument.size_precision)
        horizon_s = (ticket.end_ns - ticket.start_ns) / SECOND_NS
        if callable(self._to):
            self._to(side, quantity, horizon_s)
            return
        order = self.order_factory.market(
            self._instrument_id,
            side,
            quantity,
            exec_algorithm_id=self._to,
            exec_algorithm_params={"horizon_secs": str(horizon_s)},
        )
        self.sent[order.client_order_id] = ticket
        self.submit_order(order)

    def _on_report(self, report: Any) -> None:
        if ticket := self.sent.get(report.client_order_id):
            self.outcomes[ticket] = report.outcome
