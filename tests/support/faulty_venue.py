"""A seeded venue behind a network that loses, delays, repeats and reorders messages.

It shares no code with the source. Prices are ticks, sizes are lots, and a side is +1 or -1.
"""

import heapq
import itertools
from dataclasses import dataclass, field

MS = 1_000_000
LATE_FILL_NS = 500 * MS
BOOK_LAG_NS = 400 * MS


class Events:
    """A clock that jumps from one planned call to the next."""

    def __init__(self):
        self.now_ns = 0
        self._planned = []
        self._order = itertools.count()

    def at(self, ts_ns, call, *arguments):
        heapq.heappush(self._planned, (max(ts_ns, self.now_ns), next(self._order), call, arguments))

    def after(self, wait_ns, call, *arguments):
        self.at(self.now_ns + wait_ns, call, *arguments)

    def run_until(self, end_ns, after_each):
        while self._planned and self._planned[0][0] <= end_ns:
            self.now_ns, _, call, arguments = heapq.heappop(self._planned)
            call(*arguments)
            after_each()
        self.now_ns = end_ns


@dataclass
class Faults:
    """The chance of each fault. A history has only some of them, so that none hides another."""

    lose: float = 0.0
    delay: float = 0.0
    repeat: float = 0.0
    reject: float = 0.0
    void: float = 0.0
    very_late_fill: float = 0.0
    thin_book: float = 0.0

    @classmethod
    def draw(cls, dice):
        return cls(*(dice.choice([0, 0, 0.05, 0.3]) for _ in range(7)))


@dataclass
class Order:
    """`state` is sent, lost, resting, filled, cancelled or rejected."""

    key: tuple  # the parent's name and the child's number
    side: int
    lots: int
    price: int
    rests: bool
    state: str = "sent"
    trades: dict = field(default_factory=dict)  # lots by id
    voided: dict = field(default_factory=dict)
    fills_told_ns: int = 0
    very_late_lots: int = 0

    @property
    def leaves(self):
        return self.lots - sum(self.trades.values())

    @property
    def traded(self):
        return sum(self.trades.values()) - sum(self.voided.values())

    @property
    def may_trade(self):
        return self.state in ("sent", "resting")


class FaultyVenue:
    """Tells `listener` of orders with `on_message`, and of its book with `on_book`.

    It keeps the promises that the manual asks of a venue: word of a fill comes at most
    `LATE_FILL_NS` after that of its order's end, unless it is very late, and the book is at most
    `BOOK_LAG_NS` old.
    """

    def __init__(self, dice, events, faults, *, moves):
        self.dice = dice
        self.events = events
        self.faults = faults
        self.listener = None
        self.orders = {}
        self.resting = {}
        self.self_trades = []
        self.volume = 0
        self.best = {1: 995, -1: 995 + dice.randint(1, 10)}  # of other traders
        self.sizes = {1: 50, -1: 50}
        self._moves = moves
        self._trade_ids = itertools.count()
        self._book_ns = 0

    def submit(self, order):
        assert order.key not in self.orders, "an order's id was used twice"
        self.orders[order.key] = order
        if not self._carry(self._on_submit, order):
            order.state = "lost"

    def cancel(self, key):
        self._carry(self._on_cancel, key)

    def tick(self):
        """Other traders act, and a batch of the book leaves."""
        dice = self.dice
        side = dice.choice([1, -1])
        self.sizes[side] = dice.randint(1, 80)
        self.volume += dice.randint(0, 30)
        price = self.best[side] + dice.randint(-2, 2)
        if self._moves and dice.random() < 0.4 and side * price < side * self.best[-side]:
            self.best[side] = price
        for order in list(self.resting.values()):
            if order.side * order.price >= order.side * self.best[-order.side]:
                self._fill(order, order.leaves)
            elif dice.random() < 0.1:
                self._fill(order, dice.randint(1, order.leaves))
        book = {side: {self.best[side]: self.sizes[side]} for side in (1, -1)}
        for order in self.resting.values():
            levels = book[order.side]
            levels[order.price] = levels.get(order.price, 0) + order.leaves
        self._book_ns = max(self._book_ns, self.events.now_ns + dice.randint(0, BOOK_LAG_NS))
        self.events.at(self._book_ns, self.listener.on_book, book, dict(self.best), self.volume)

    def _on_submit(self, order):
        if order.state != "sent":
            return  # venues refuse an id that they have seen
        side = order.side
        self.self_trades += [
            (order.key, other.key)
            for other in self.resting.values()
            if other.side != side and side * order.price >= side * other.price
        ]
        crosses = side * order.price >= side * self.best[-side]
        if (order.rests and crosses) or self.dice.random() < self.faults.reject:
            order.state = "rejected"
            self._tell("crossed" if order.rests and crosses else "rejected", order.key)
            return
        order.state = "resting"
        self.resting[order.key] = order
        self._tell("accepted", order.key)
        if crosses:
            is_thin = self.dice.random() < self.faults.thin_book
            self._fill(order, min(order.lots, self.sizes[-side]) if is_thin else order.lots)
        if not order.rests and order.leaves:
            self._end(order)

    def _on_cancel(self, key):
        order = self.orders.get(key)
        if key in self.resting and self.dice.random() >= self.faults.reject:
            if order.leaves > 1 and self.dice.random() < 0.3:  # a fill wins the race
                self._fill(order, self.dice.randint(1, order.leaves - 1))
            self._end(order)
        elif order and order.state == "cancelled" and self.dice.random() < 0.5:
            self._end(order)  # the adapter has asked what became of it
        else:
            self._tell("cancel rejected", key)

    def _end(self, order):
        order.state = "cancelled"
        self.resting.pop(order.key, None)
        self._tell("cancelled", order.key, not_before_ns=order.fills_told_ns - LATE_FILL_NS + 1)

    def _fill(self, order, lots):
        """Word of a fill is never lost for good, since Nautilus reconciles."""
        dice = self.dice
        trade_id = f"T{next(self._trade_ids)}"
        order.trades[trade_id] = lots
        if not order.leaves:
            order.state = "filled"
            del self.resting[order.key]
        told_ns = self.events.now_ns + self._latency_ns() + dice.choice([0, 0, 400 * MS])
        if dice.random() < self.faults.very_late_fill:
            told_ns += 3000 * MS
            order.very_late_lots += lots
        else:
            order.fills_told_ns = max(order.fills_told_ns, told_ns)
        message = self.events.now_ns, "filled", order.key, trade_id, lots
        self.events.at(told_ns, self.listener.on_message, *message)
        if dice.random() < self.faults.repeat:
            self.events.at(told_ns + self._latency_ns(), self.listener.on_message, *message)
        if dice.random() < self.faults.void:
            self.events.after(dice.randint(0, 3000 * MS), self._void, order, trade_id)

    def _void(self, order, trade_id):
        lots = order.voided[trade_id] = self.dice.randint(1, order.trades[trade_id])
        message = self.events.now_ns, "voided", order.key, trade_id, lots
        self.events.after(self._latency_ns(), self.listener.on_message, *message)

    def _tell(self, *message, not_before_ns=0):
        now_ns = self.events.now_ns
        self._carry(self.listener.on_message, now_ns, *message, not_before_ns=not_before_ns)

    def _carry(self, call, *arguments, not_before_ns=0):
        """Send a message over the network, and return how many copies will arrive."""
        lost = self.dice.random() < self.faults.lose
        copies = 0 if lost else 1 + (self.dice.random() < self.faults.repeat)
        for _ in range(copies):
            arrival_ns = max(self.events.now_ns + self._latency_ns(), not_before_ns)
            self.events.at(arrival_ns, call, *arguments)
        return copies

    def _latency_ns(self):
        is_delayed = self.dice.random() < self.faults.delay
        return int(self.dice.uniform(1, 6000 if is_delayed else 60) * MS)
