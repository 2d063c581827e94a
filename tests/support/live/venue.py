"""A venue inside the node's process. Replace one of its methods to make it misbehave."""

import asyncio
import time
from dataclasses import dataclass, field

HALF_TRIP_S = 0.01
BATCH_S = 0.1


def later(seconds, call, *arguments):
    asyncio.get_running_loop().call_later(seconds, call, *arguments)


@dataclass
class Order:
    """`side` is +1 or -1, `price` is in cents, and `status` is spelled as in Nautilus."""

    id: str
    account: str
    side: int
    lots: int
    price: int
    rests: bool
    status: str = "ACCEPTED"
    trades: list = field(default_factory=list)  # ids, lots and prices
    received_ns: int = field(default_factory=time.time_ns)

    @property
    def filled(self):
        return sum(lots for _, lots, _ in self.trades)

    @property
    def leaves(self):
        return self.lots - self.filled


class Venue:
    """Others quote `bid` and `ask`. `clients` pass its word on, one for each account."""

    def __init__(self):
        self.bid = 9990
        self.ask = 10_010
        self.lots_per_trade = 1  # of other traders, in each batch
        self.volume = 0
        self.book_delay_s = 0
        self.orders = {}
        self.clients = {}
        self.cancels = []
        self.self_traded = 0

    @property
    def resting(self):
        return [order for order in self.orders.values() if order.status == "ACCEPTED"]

    @property
    def filled(self):
        return sum(order.filled for order in self.orders.values())

    def tell(self, kind, order, *details):
        later(HALF_TRIP_S, self.clients[order.account].tell, kind, order, *details)

    def submit(self, order):
        side = order.side
        others = self.resting
        self.orders[order.id] = order
        if reason := self.objection(order):
            order.status = "REJECTED"
            self.tell("rejected", order, reason)
            return
        self.tell("accepted", order)
        for other in others:
            if order.leaves and other.side != side and side * order.price >= side * other.price:
                lots = min(order.leaves, other.leaves)
                self.self_traded += lots
                self.fill(other, lots)
                self.fill(order, lots, other.price)
        far = self.ask if side > 0 else self.bid
        if order.leaves and side * order.price >= side * far:
            self.fill(order, order.leaves, far)
        if order.leaves and not order.rests:
            self.end(order)

    def objection(self, order):
        return None

    def cancel(self, order_id, account):
        self.cancels.append(order_id)
        order = self.orders.get(order_id)
        if order and order.account == account and order.status == "ACCEPTED":
            self.end(order)

    def end(self, order):
        order.status = "CANCELED"
        self.tell("canceled", order)

    def fill(self, order, lots, price=None):
        trade = f"{order.id}-T{len(order.trades)}"[-30:], lots, price or order.price
        order.trades.append(trade)
        if not order.leaves:
            order.status = "FILLED"
        self.tell("filled", order, *trade)

    async def publish(self, send_book, send_trade):
        """The book comes in batches, with our own orders in it."""
        while True:
            await asyncio.sleep(BATCH_S)
            levels = {(1, self.bid): 1000, (-1, self.ask): 1000}
            levels[1, self.bid - 10] = 1000 + time.time_ns() % 997
            for order in self.resting:
                key = order.side, order.price
                levels[key] = levels.get(key, 0) + order.leaves
            later(self.book_delay_s, send_book, levels)
            self.volume += self.lots_per_trade
            send_trade(self.ask, self.lots_per_trade)
