"""The fill rules of a backtest. Nautilus keeps the orders, and asks here how much each one fills.

The answers come from the day's tape, so they are the same on every version of Nautilus.
docs/backtesting.md states the rules.
"""

import math
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from liquidity_regime.execution.venue import VenueSettings
from liquidity_regime.feeds.day import MarketDay
from liquidity_regime.feeds.facts import facts_of, tick_at
from liquidity_regime.feeds.tape import ASK, BID, ROW, Tape
from liquidity_regime.nautilus.compat.runtime import native
from liquidity_regime.simulator.fills.pieces import Pieces
from liquidity_regime.simulator.fills.queues import QUEUE
from liquidity_regime.simulator.fills.replayed_market import collect, join, new_market, replay, take

_MARKET_TYPES = ("MARKET", "STOP_MARKET", "MARKET_IF_TOUCHED", "TRAILING_STOP_MARKET")


class Matcher:
    """Replays the tape only as far as the latest question, and only when one is asked.

    Parameters
    ----------
    now_ns, open_orders
        The engine's time, and the orders that its venue holds.
    pieces
        The day's rows.
    """

    def __init__(
        self,
        day: MarketDay,
        instrument: native.Instrument,
        venue: VenueSettings,
        now_ns: Callable[[], int],
        open_orders: Callable[[], Iterable[Any]],
        pieces: Pieces,
    ) -> None:
        self._day = day
        self._instrument = instrument
        self._now_ns = now_ns
        self._open_orders = open_orders
        facts = facts_of(day)
        self._closures = facts.closures
        tick = float(day.instrument.tick_size)
        pessimistic = venue.is_pessimistic(has_queue=facts.has_queue)
        self._market = new_market(pieces.book, tick, day.by_order, facts.has_queue, pessimistic)
        self._pieces = pieces
        self._tape: Tape = np.zeros(0, ROW)  # what is left of the latest piece
        self._queues = np.zeros(0, QUEUE)
        self._resting: list[_Place] = []  # in the order of `_queues`

    def liquidity_for(self, order: Any) -> native.OrderBook:
        """A book that holds exactly what `order` fills now."""
        rests = order.liquidity_side == native.LiquiditySide.MAKER
        self._catch_up(order if rests else None)
        far = ASK if order.is_buy else BID
        fills: list[tuple[float, float]]
        if self._closures.stop_at(self._now_ns()):
            self._void_what_is_owed()
            fills = []
        elif rests:
            index = self._resting.index(_place(order))
            queue = self._queues[index]
            self._reach(far, queue["rank"] if order.is_buy else -queue["rank"], queue["leaves"])
            fills = [(order.price.as_double(), collect(self._market, self._queues, index))]
        else:
            limit = math.inf if order.is_buy else -math.inf
            if order.order_type.name not in _MARKET_TYPES and order.price is not None:
                limit = _double(order.price)
            size = _double(order.leaves_qty)
            self._reach(far, limit, size)
            fills = take(self._market, far, limit, size)
        return self._book(native.OrderSide.SELL if order.is_buy else native.OrderSide.BUY, fills)

    def _void_what_is_owed(self) -> None:
        """A print of an auction or of a halt fills no resting order, now or later."""
        self._queues["leaves"] += self._queues["owed"]
        self._queues["owed"] = 0.0

    def _catch_up(self, asking: Any) -> None:
        """Replay to the present. Each resting order joins its queue at the time that it arrived."""
        orders = [*self._open_orders(), *([] if asking is None else [asking])]
        live = {
            _place(order): order
            for order in orders
            if order.order_type.name not in _MARKET_TYPES and order.price is not None
        }
        if not live.keys() >= set(self._resting):
            self._keep([k for k, place in enumerate(self._resting) if place in live])
        arrived = [order for place, order in live.items() if place not in self._resting]
        for order in sorted(arrived, key=_arrival_ns):
            self._replay_to(_arrival_ns(order))
            self._join(order)
        self._replay_to(self._now_ns())

    def _replay_to(self, until_ns: int) -> None:
        while True:
            self._tape = self._tape[replay(self._market, self._queues, self._tape, until_ns) :]
            if len(self._tape):
                return
            if (tape := self._pieces.next(self._market, self._queues, until_ns)) is None:
                return
            self._tape = tape

    def _reach(self, side: int, limit: float, size: float = math.inf) -> None:
        self._tape = self._pieces.reach(self._market, self._tape, side, limit, size)

    def _join(self, order: Any) -> None:
        side = BID if order.is_buy else ASK
        price = order.price.as_decimal()
        # Where the tick is coarser than the instrument's, it queues at the next valid price.
        tick = tick_at(self._day, float(price))
        valid = (math.floor if order.is_buy else math.ceil)(price / tick) * tick
        self._reach(side, float(valid))
        earlier = self._queues
        self._queues = np.zeros(len(self._queues) + 1, QUEUE)
        self._queues.view(np.uint8)[: earlier.nbytes] = earlier.view(np.uint8)
        self._queues["leaves"][-1] = _double(order.leaves_qty)
        self._resting.append(_place(order))
        join(self._market, self._queues, side, float(valid))
        if len(self._resting) > 1:
            self._keep(np.argsort(-self._queues["rank"], kind="stable").tolist())

    def _keep(self, indices: list[int]) -> None:
        self._queues = self._queues.take(indices)
        self._resting = [self._resting[k] for k in indices]

    def _book(self, side: native.OrderSide, fills: list[tuple[float, float]]) -> native.OrderBook:
        instrument = self._instrument
        book = native.OrderBook(instrument.id, native.BookType.L2_MBP)
        for price, size in fills:
            if size > 0:
                level = native.BookOrder(
                    side,
                    native.Price(price, instrument.price_precision),
                    native.Quantity(size, instrument.size_precision),
                    0,
                )
                native.Engine.add_level(book, level)
        return book


type _Place = tuple[str, int, int]


def _place(order: Any) -> _Place:
    """What names a place in a queue. An order that is amended loses its place."""
    return order.client_order_id.value, order.price.raw, order.quantity.raw


def _arrival_ns(order: Any) -> int:
    """When the venue took the order, or last amended or triggered it."""
    kinds = ("OrderAccepted", "OrderUpdated", "OrderTriggered")
    times = (e.ts_event for e in native.events_of(order) if type(e).__name__ in kinds)
    return int(max(times, default=order.ts_last))


def _double(number: native.Price | native.Quantity) -> float:
    """The double nearest to the decimal, as the tape has it."""
    return round(number.as_double(), number.precision)
