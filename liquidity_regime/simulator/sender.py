"""The strategy that hands out a comparison's parent orders."""

from collections import deque
from collections.abc import Callable, Iterable
from typing import Any

from liquidity_regime.core.hours import SECOND_NS
from liquidity_regime.execution.records import ParentOrder
from liquidity_regime.nautilus.algorithm import ParentReport
from liquidity_regime.nautilus.compat.runtime import native
from liquidity_regime.nautilus.timer import Clock, Timer

type Execute = Callable[[native.OrderSide, native.Quantity, float], None]


class ParentSender(native.Strategy):
    """Sends each parent, at its time, to the algorithm or to a user's `execute` method.

    Attributes
    ----------
    unsent
        The parents still to send, in order.
    outcomes
        How the algorithm said that each parent ended.
    """

    def __init__(
        self,
        instrument_id: native.InstrumentId,
        parents: Iterable[ParentOrder],
        to: native.ExecAlgorithmId | Execute,
        clock: Clock | None = None,
    ) -> None:
        super().__init__("SENDER")
        self.instrument_id = instrument_id
        self._to = to
        self.unsent = deque(parents)
        self.outcomes: dict[ParentOrder, str] = {}
        self.sent: dict[native.ClientOrderId, ParentOrder] = {}
        self._data_clock = clock

    def add(self, parents: Iterable[ParentOrder]) -> None:
        """Take more parents, which start after those that it holds."""
        self.unsent.extend(parents)
        self.on_timer()

    def on_start(self) -> None:
        self.time = self._data_clock or self.clock
        self.timer = Timer(self.time, self.on_timer)
        self.subscribe_topic(ParentReport.TOPIC, self.on_report)
        if self.unsent:
            self.timer.call_by(self.unsent[0].start_ns)

    def on_timer(self) -> None:
        """Send the parents whose time has come, and wait for the next."""
        if not native.is_running(self):
            return
        while self.unsent and self.unsent[0].start_ns <= self.time.timestamp_ns():
            self.send(self.unsent.popleft())
        if self.unsent:
            self.timer.call_by(self.unsent[0].start_ns)

    def send(self, parent: ParentOrder) -> None:
        """Send one parent now."""
        if order_id := self.hand_over(parent):
            self.sent[order_id] = parent

    def hand_over(
        self, parent: ParentOrder, params: dict[str, str] | None = None
    ) -> native.ClientOrderId | None:
        """Returns the id of the order, if it went to the algorithm."""
        instrument: native.Instrument | None = self.cache.instrument(self.instrument_id)
        assert instrument is not None
        side = native.OrderSide.BUY if parent.side > 0 else native.OrderSide.SELL
        quantity = native.Quantity(float(parent.quantity), instrument.size_precision)
        horizon_s = (parent.end_ns - parent.start_ns) / SECOND_NS
        if callable(self._to):
            self._to(side, quantity, horizon_s)
            return None
        routing: dict[str, Any] = {
            "exec_algorithm_id": self._to,
            "exec_algorithm_params": (params or {}) | {"horizon_secs": str(horizon_s)},
        }
        order: native.Order
        if parent.limit is None:
            order = self.order_factory.market(self.instrument_id, side, quantity, **routing)
        else:
            price = native.Price(float(parent.limit), instrument.price_precision)
            order = self.order_factory.limit(self.instrument_id, side, quantity, price, **routing)
        self.submit_order(order)
        order_id: native.ClientOrderId = order.client_order_id
        return order_id

    def on_report(self, report: object) -> None:
        assert isinstance(report, ParentReport)
        if parent := self.sent.get(report.client_order_id):
            self.outcomes[parent] = report.outcome
