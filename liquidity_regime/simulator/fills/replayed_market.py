"""A compiled replay of a tape that keeps our queues, and what has been taken from each level."""

import numpy as np
from numba import types
from numba.typed import Dict
from numpy.typing import NDArray

from liquidity_regime.core.jit import compiled, inlined
from liquidity_regime.core.structs import Struct, StructType
from liquidity_regime.feeds.book import (
    HISTORY,
    BookState,
    apply_row,
    best_price,
    rank,
    size_at,
)
from liquidity_regime.feeds.tape import ASK, BID, GAP, LAST, NO_SIDE, ORDER, SNAPSHOT, TRADE, Tape
from liquidity_regime.simulator.fills.queues import share_trade, shorten

_LEVEL = types.Tuple((types.int64, types.float64))


class _MarketType(StructType):
    pass


class ReplayedMarket(Struct, numba_type=_MarketType):
    """The market as of the rows applied so far."""

    book: BookState
    taken: dict[tuple[int, float], float]  # by side and price: shown, but no longer there
    places: dict[np.uint64, int]  # on L3, the row at which each order took its place in its queue
    rows: int
    book_ns: int  # the exchange time of the latest book row
    tick: float
    by_order: bool
    has_queue: bool
    pessimistic: bool


@compiled
def new_market(
    book: BookState, tick: float, by_order: bool, has_queue: bool, pessimistic: bool
) -> ReplayedMarket:
    """A market before its first row, whose `book` is empty."""
    taken = Dict.empty(_LEVEL, types.float64)
    places = Dict.empty(types.uint64, types.int64)
    return ReplayedMarket(book, taken, places, 0, 0, tick, by_order, has_queue, pessimistic)


@compiled
def replay(market: ReplayedMarket, queues: NDArray[np.void], tape: Tape, until_ns: int) -> int:
    """Apply the rows that have arrived by `until_ns`, and return how many they are."""
    book = market.book
    taken = market.taken
    has_taken = len(taken) > 0  # asking the dict costs a call
    shortened = -1  # the count of the book's changes when the queues were last held against it
    for k in range(len(tape)):
        row = tape[k]
        if row["ts_ns"] > until_ns:
            return k
        market.rows += 1
        if row["kind"] == TRADE:
            _trade(market, queues, row)
            has_taken = len(taken) > 0
        elif row["kind"] != GAP:
            if row["kind"] == ORDER:
                _move_order(market, queues, row)
            changes = book.n_changes
            apply_row(book, row)
            market.book_ns = row["ts_event_ns"]
            if has_taken:
                for at in range(changes, book.n_changes):
                    change = book.changes[at % HISTORY]
                    taken.pop((np.int64(change["side"]), change["price"]), 0.0)  # type: ignore[arg-type]
                has_taken = len(taken) > 0
            if len(queues) and row["flags"] & LAST and book.n_changes != shortened:
                shortened = book.n_changes
                _shorten_queues(market, queues, row["flags"] & SNAPSHOT != 0)
    return len(tape)


@compiled
def join(market: ReplayedMarket, queues: NDArray[np.void], side: int, price: float) -> None:
    """Make the last of `queues` that of an order which arrives now."""
    queue = queues[-1]
    book = market.book
    queue["side"] = side
    queue["rank"] = rank(side, price)
    queue["barrier"] = queue["rank"]
    queue["joined_row"] = market.rows
    queue["joined_ns"] = market.book_ns
    queue["front"] = size_at(book, side, price)
    queue["ahead"] = queue["front"] if _in_view(market, queue) else np.inf
    if market.pessimistic and book.counts[side]:  # whoever it outbids matches it at once
        queue["barrier"] = min(queue["rank"], rank(side, best_price(book, side)))


@compiled
def take(market: ReplayedMarket, side: int, limit: float, size: float) -> list[tuple[float, float]]:
    """Take up to `size` from one side, as far as the price `limit`. Returns prices and sizes."""
    book = market.book
    fills = []
    if best_price(book, np.int64(BID)) > best_price(book, np.int64(ASK)):  # type: ignore[arg-type]
        size = 0.0  # a crossed book shows prices that nobody can have
    for at in range(book.counts[side] - 1, -1, -1):
        if size <= 0 or book.keys[side, at] < rank(side, limit):
            break
        price = rank(side, book.keys[side, at])
        gone = market.taken.get((side, price), 0.0)
        part = _rounded(min(size, book.sizes[side, at] - gone))
        if part > 0:
            market.taken[side, price] = gone + part
            size = _rounded(size - part)
            fills.append((price, part))
    return fills


@compiled
def collect(market: ReplayedMarket, queues: NDArray[np.void], index: int) -> float:
    """What a resting order has filled since the last call.

    That is its share of the trades, and whatever the other side now shows at its price or better,
    unless the book is locked and others still stand before it.
    """
    queue = queues[index]
    side = queue["side"]
    filled = queue["owed"]
    if not rank(side, best_price(market.book, side)) >= queue["rank"]:
        for _, part in take(market, 1 - side, rank(side, queue["rank"]), queue["leaves"]):
            queue["leaves"] -= part
            queue["ahead"] = 0.0
            filled += part
    queue["owed"] = 0.0
    return _rounded(filled)


@inlined
def _rounded(size: float) -> float:
    """Rounding at each step keeps sums of decimal sizes exact."""
    return float(np.rint(size * 1e9) / 1e9)


@compiled
def _trade(market: ReplayedMarket, queues: NDArray[np.void], row: np.void) -> None:
    book = market.book
    side = int(row["side"])
    price = row["price"]
    size = row["size"]
    if side == NO_SIDE:
        at_bid, at_ask = price <= best_price(book, BID), price >= best_price(book, ASK)
        on_grid = abs(price / market.tick - np.rint(price / market.tick)) <= 1e-6
        if at_bid == at_ask or not on_grid:
            return
        side = BID if at_bid else ASK
    elif market.has_queue and row["ts_event_ns"] > market.book_ns and size_at(book, side, price):
        market.taken[side, price] = market.taken.get((side, price), 0.0) + size
    if len(queues):
        when_ns = row["ts_event_ns"]
        share_trade(queues, side, rank(side, price), size, when_ns, market.tick, market.pessimistic)


@compiled
def _move_order(market: ReplayedMarket, queues: NDArray[np.void], row: np.void) -> None:
    """Follow an L3 row that is about to be applied. An order that moves or grows goes last."""
    order_id = row["order_id"]
    places = market.places
    keeps_place = row["flags"] & SNAPSHOT != 0 and order_id in places
    if order_id in market.book.orders:
        side, price, size = market.book.orders[order_id]
        keeps_place = price == row["price"] and row["size"] <= size
        for k in range(len(queues)):
            if _stands_before(queues[k], side, price, places.get(order_id, 0)):
                left = row["size"] if keeps_place else 0.0
                queues[k]["front"] = _rounded(queues[k]["front"] - size + left)
    if row["size"] == 0:
        places.pop(order_id, 0)
    elif not keeps_place:
        places[order_id] = market.rows


@inlined
def _stands_before(queue: np.void, side: int, price: float, place: int) -> bool:
    same_level = queue["side"] == side and queue["rank"] == rank(side, price)
    return bool(same_level and place <= queue["joined_row"])


@compiled
def _shorten_queues(market: ReplayedMarket, queues: NDArray[np.void], restated: bool) -> None:
    for k in range(len(queues)):
        queue = queues[k]
        if not market.by_order:
            queue["front"] = size_at(market.book, queue["side"], rank(queue["side"], queue["rank"]))
        elif restated:
            queue["front"] = 0.0
            for order_id, (side, price, size) in market.book.orders.items():
                if _stands_before(queue, side, price, market.places.get(order_id, 0)):
                    queue["front"] += size
        if _in_view(market, queue):
            shorten(queue, queue["front"], market.book_ns)


@inlined
def _in_view(market: ReplayedMarket, queue: np.void) -> bool:
    """Whether the feed would show the order's level. One behind the last shown may be hidden."""
    book = market.book
    side = queue["side"]
    return bool(market.by_order or (book.counts[side] and queue["rank"] >= book.keys[side, 0]))
