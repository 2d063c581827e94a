"""The strategy that hands out a paper run's parents, and tells the blotter what becomes of them."""

from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

from liquidity_regime.core.errors import InputError
from liquidity_regime.core.hours import SECOND_NS
from liquidity_regime.execution.child_rules import CLEAN_UP_NS
from liquidity_regime.execution.records import ParentOrder
from liquidity_regime.nautilus.algorithm import ParentReport, RegimeExecutionAlgorithm
from liquidity_regime.nautilus.compat.runtime import native
from liquidity_regime.nautilus.instructions import horizon_ns
from liquidity_regime.nautilus.timer import Clock
from liquidity_regime.paper.blotter import Line, PaperBlotter
from liquidity_regime.simulator.engine import fill_of
from liquidity_regime.simulator.sender import Execute, ParentSender

_FEED_WAIT_NS = SECOND_NS // 4
_ADMISSION_WAIT_NS = SECOND_NS // 100


class PaperSender(ParentSender):
    """Sends no parent while the feed is stale, and resumes those that a crash interrupted.

    With `execute`, a user's strategy works the parents. Without it, the algorithm does, and the
    parents that a user's strategy sends to the algorithm count too.
    """

    def __init__(
        self,
        instrument_id: native.InstrumentId,
        algorithm: RegimeExecutionAlgorithm,
        execute: Execute | None,
        blotter: PaperBlotter,
        is_stale: Callable[[], bool],
        clock: Clock | None,
    ) -> None:
        super().__init__(instrument_id, (), execute or algorithm.id, clock)
        self._algorithm = algorithm
        self._algorithm_id = algorithm.id
        self._delegates = execute is not None
        self._blotter = blotter
        self._is_stale = is_stale
        self._interrupted = [line for line in blotter.unfinished if line.params is not None]
        self._lines: dict[native.ClientOrderId, Line] = {}  # of the algorithm's parents
        self._overheard: deque[tuple[Any, int]] = deque()
        self._delegated: dict[int, Line] = {}  # what `execute` is working on, by side

    def on_start(self) -> None:
        super().on_start()
        if self._interrupted:
            self.timer.call_by(self.time.timestamp_ns() + _FEED_WAIT_NS)

    def on_timer(self) -> None:
        if not native.is_running(self):
            return
        self._note_parents()
        now_ns = self.time.timestamp_ns()
        for line in list(self._delegated.values()):
            if now_ns >= _deadline_ns(line):
                self._end_delegated(line, "unfinished")
            else:
                self.timer.call_by(_deadline_ns(line))
        if self._interrupted and self._mid() is None:
            self.timer.call_by(now_ns + _FEED_WAIT_NS)
        while self._interrupted and self._mid() is not None:
            self._resume(self._interrupted.pop(0), now_ns)
        super().on_timer()

    def send(self, parent: ParentOrder) -> None:
        if (mid := self._mid()) is None:
            self._blotter.skip(parent)
        else:
            self._work(self._blotter.begin(parent, mid, {}), parent)

    def wind_down(self) -> None:
        """Start nothing new."""
        self.unsent.clear()
        self._interrupted.clear()
        for line in list(self._delegated.values()):
            self._end_delegated(line, "stopped")

    def on_order_filled(self, event: native.OrderFilled) -> None:
        order: native.Order | None = self.cache.order(event.client_order_id)
        assert order is not None
        self._note_parents()
        now_ns = self.time.timestamp_ns()
        fill = fill_of(order, event, now_ns, now_ns)
        delegated = self._delegated.get(fill.side)
        spawner = self._lines.get(order.exec_spawn_id or order.client_order_id)
        self._blotter.fill(delegated or spawner, fill)
        if delegated and not delegated.remainder:
            self._end_delegated(delegated, "filled")

    def overhear(self, event: Any) -> None:
        """Take an event about an order of the user's strategy."""
        if isinstance(event, native.OrderFilled):
            self.on_order_filled(event)
        elif type(event).__name__ == "OrderInitialized" and not self._delegates:
            is_parent = event.exec_spawn_id == event.client_order_id
            if is_parent and event.exec_algorithm_id == self._algorithm_id:
                # The strategy is still inside its own call, and the cache is not to be read.
                self._overheard.append((event, self.time.timestamp_ns()))
                self.timer.call_by(self.time.timestamp_ns())

    def on_report(self, report: object) -> None:
        assert isinstance(report, ParentReport)
        self._note_parents()
        if line := self._lines.get(report.client_order_id):
            self._blotter.end(line, report.outcome, self.time.timestamp_ns())

    def _mid(self) -> float | None:
        return None if self._is_stale() else self._algorithm.mid(self.instrument_id)

    def _work(self, line: Line, part: ParentOrder) -> None:
        if self._delegates:
            if earlier := self._delegated.get(part.side):
                self._end_delegated(earlier, "unfinished")
            self._delegated[part.side] = line
            self.timer.call_by(_deadline_ns(line))
        if order_id := self.hand_over(part, line.params):
            self._lines[order_id] = line

    def _resume(self, line: Line, now_ns: int) -> None:
        if not line.remainder:
            self._blotter.end(line, "filled", min(now_ns, line.parent.end_ns))
        elif now_ns < line.parent.end_ns:
            self._blotter.resume(line, now_ns)
            self._work(line, replace(line.parent, start_ns=now_ns, quantity=line.remainder))

    def _end_delegated(self, line: Line, outcome: str) -> None:
        del self._delegated[line.parent.side]
        self._blotter.end(line, outcome, self.time.timestamp_ns())

    def _note_parents(self) -> None:
        now_ns = self.time.timestamp_ns()
        for _ in range(len(self._overheard)):
            sent, sent_ns = self._overheard.popleft()
            order = self.cache.order(sent.client_order_id)
            mid = self._algorithm.mid(self.instrument_id)
            if order is None or mid is None or order.is_quote_quantity:
                continue
            with suppress(InputError):  # the algorithm denies that parent, and says why
                if (end_ns := self._end_ns(order, sent_ns)) is not None:
                    parent, params = _as_parent(order, sent.quantity, sent_ns, end_ns)
                    self._lines[order.client_order_id] = self._blotter.begin(parent, mid, params)
                elif not order.is_closed:  # the algorithm is yet to choose its horizon
                    self._overheard.append((sent, sent_ns))
                    self.timer.call_by(now_ns + _ADMISSION_WAIT_NS)

    def _end_ns(self, order: native.Order, sent_ns: int) -> int | None:
        asked_ns = horizon_ns(dict(order.exec_algorithm_params or {}))
        if asked_ns is None:
            return self._algorithm.end_ns(order.client_order_id)
        return sent_ns + asked_ns


def _as_parent(
    order: native.Order, quantity: native.Quantity, sent_ns: int, end_ns: int
) -> tuple[ParentOrder, dict[str, str] | None]:
    """Also its parameters, if it is plain enough to be sent again with them."""
    params = {key: str(value) for key, value in (order.exec_algorithm_params or {}).items()}
    limit = order if isinstance(order, native.LimitOrder) else None
    parent = ParentOrder(
        start_ns=sent_ns,
        end_ns=end_ns,
        side=1 if order.is_buy else -1,
        quantity=quantity.as_decimal(),
        limit=None if limit is None else limit.price.as_decimal(),
    )
    has_flags = order.is_reduce_only or (limit and (limit.is_post_only or limit.display_qty))
    is_plain = order.time_in_force == native.TimeInForce.GTC and not has_flags
    return parent, params if is_plain else None


def _deadline_ns(line: Line) -> int:
    """A later fill of a user's strategy belongs to no parent, as in a backtest."""
    return line.parent.end_ns + 2 * CLEAN_UP_NS
