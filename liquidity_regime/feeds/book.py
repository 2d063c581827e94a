"""A compiled order book over tapes, by level or by order, that remembers its recent changes."""

import numpy as np
from numba import types
from numba.typed import Dict
from numpy.typing import NDArray

from liquidity_regime.core.jit import compiled, inlined
from liquidity_regime.core.memory import borrowed, move
from liquidity_regime.core.structs import Struct, StructType
from liquidity_regime.feeds.tape import (
    ASK,
    BID,
    CLEAR,
    LAST,
    LEVEL,
    NO_SIDE,
    ORDER,
    ROW,
    SNAPSHOT,
    Tape,
)

HISTORY = 1 << 16
CHANGE = np.dtype(
    [
        ("ts_event_ns", "<i8"),
        ("price", "<f8"),
        ("old", "<f8"),
        ("new", "<f8"),
        ("side", "<i4"),
        ("restated", "<i4"),
    ]
)
_RESTING = types.Tuple((types.int64, types.float64, types.float64))


class _BookType(StructType):
    pass


class BookState(Struct, numba_type=_BookType):
    """Each side is sorted with its best level last, so that busy levels move few others."""

    keys: NDArray[np.float64]  # price for bids, -price for asks
    sizes: NDArray[np.float64]
    counts: NDArray[np.int64]
    orders: dict[np.uint64, tuple[int, float, float]]
    changes: NDArray[np.void]  # a ring of the latest HISTORY
    n_changes: int


@compiled
def new_book() -> BookState:
    """An empty book."""
    return BookState(
        np.empty((2, 256)),
        np.empty((2, 256)),
        np.zeros(2, np.int64),
        Dict.empty(types.uint64, _RESTING),
        np.zeros(HISTORY, CHANGE),
        0,
    )


@inlined
def rank(side: int, price: float) -> float:
    """A number that is higher for a better price. It is its own inverse."""
    return price if side == BID else -price


@compiled
def _position(keys: NDArray[np.float64], side: int, count: int, key: float) -> int:
    """How many of a side's levels are worse than `key`.

    A round looks at seven places, which a processor does at once. Bisection waits for each.
    Unsigned indices spare the test for negative ones.
    """
    row = np.uint64(side)
    low = 0
    while count >= 8:
        step = count >> 3
        passed = 0
        for k in range(1, 8):
            passed += keys[row, np.uint64(low + k * step - 1)] < key
        low += passed * step
        count -= 7 * step
    at = low
    for k in range(low, low + count):
        at += keys[row, np.uint64(k)] < key
    return at


@compiled
def size_at(book: BookState, side: int, price: float) -> float:
    """The size shown at a price, or 0."""
    key = rank(side, price)
    count = book.counts[side]
    keys = borrowed(book.keys)
    at = _position(keys, side, count, key)
    return float(book.sizes[side, at]) if at < count and keys[side, at] == key else 0.0


@compiled
def best_price(book: BookState, side: int) -> float:
    """The best price of a side, or NaN if it is empty."""
    count = book.counts[side]
    return rank(side, book.keys[side, count - 1]) if count else np.nan


@inlined
def is_tradable(book: BookState) -> bool:
    """Whether the book has two sides, with a spread between them."""
    bids = book.counts[BID]
    asks = book.counts[ASK]
    return bool(bids and asks and book.keys[BID, bids - 1] < -book.keys[ASK, asks - 1])


@compiled
def tidy(size: float) -> float:
    """A sum of decimal sizes without its noise: to 9 decimals, or to a double's 15 digits."""
    scale = 1e9
    while scale > 1 and abs(size) * scale > 1e15:
        scale /= 10
    return np.rint(size * scale) / scale  # type: ignore[no-any-return]


@compiled
def _grow(book: BookState) -> None:
    width = book.keys.shape[1]
    keys = np.empty((2, 2 * width))
    sizes = np.empty((2, 2 * width))
    for side in range(2):
        for k in range(width):
            keys[side, k] = book.keys[side, k]
            sizes[side, k] = book.sizes[side, k]
    book.keys = keys
    book.sizes = sizes


@compiled
def _set_level(
    book: BookState, side: int, price: float, size: float, ts_event_ns: int, restated: bool
) -> None:
    keys = borrowed(book.keys)
    sizes = borrowed(book.sizes)
    counts = borrowed(book.counts)
    count = counts[side]
    key = rank(side, price)
    at = _position(keys, side, count, key)
    present = at < count and keys[side, at] == key

    change = borrowed(book.changes)[book.n_changes % HISTORY]
    change["ts_event_ns"] = ts_event_ns
    change["side"] = side
    change["price"] = price
    change["old"] = sizes[side, at] if present else 0.0
    change["new"] = size
    change["restated"] = restated
    book.n_changes += 1

    place = side * keys.shape[1] + at
    if present and size > 0:
        sizes[side, at] = size
    elif present:
        move(keys, place, place + 1, count - at - 1)
        move(sizes, place, place + 1, count - at - 1)
        counts[side] -= 1
    elif size > 0:
        move(keys, place + 1, place, count - at)
        move(sizes, place + 1, place, count - at)
        keys[side, at] = key
        sizes[side, at] = size
        counts[side] += 1
        if count + 1 == keys.shape[1]:
            _grow(book)


@compiled
def _set_order(book: BookState, row: np.void, restated: bool) -> None:
    side = int(row["side"])
    price = row["price"]
    size = row["size"]
    order_id = row["order_id"]
    ts_event_ns = row["ts_event_ns"]
    growth = size
    if order_id in book.orders:
        old_side, old_price, old_size = book.orders[order_id]
        if size > 0 and old_side == side and old_price == price:
            growth -= old_size
        else:
            del book.orders[order_id]
            left = tidy(size_at(book, old_side, old_price) - old_size)
            _set_level(book, old_side, old_price, max(left, 0.0), ts_event_ns, restated)
    if size > 0:
        book.orders[order_id] = (np.int64(side), price, size)  # type: ignore[assignment]
        total = tidy(size_at(book, side, price) + growth)
        _set_level(book, side, price, total, ts_event_ns, restated)


@compiled
def clear(book: BookState, ts_event_ns: int) -> None:
    """Remove everything."""
    for side in range(2):
        while book.counts[side]:
            _set_level(book, side, best_price(book, side), 0.0, ts_event_ns, np.bool_(True))  # type: ignore[arg-type]
    book.orders.clear()


@compiled
def _load_side(
    book: BookState, side: int, keys: NDArray[np.float64], sizes: NDArray[np.float64]
) -> None:
    """Replace the levels of one side, without a trace among the changes."""
    while len(keys) >= book.keys.shape[1]:
        _grow(book)
    for k in range(len(keys)):
        book.keys[side, k] = keys[k]
        book.sizes[side, k] = sizes[k]
    book.counts[side] = len(keys)


@inlined
def apply_row(book: BookState, row: np.void) -> None:
    """Apply a row of a tape. Trades and gaps leave the book alone."""
    kind = row["kind"]
    restated = row["flags"] & SNAPSHOT != 0
    if kind == LEVEL and row["side"] != NO_SIDE:
        side = np.int64(row["side"])
        _set_level(book, side, row["price"], row["size"], row["ts_event_ns"], restated)  # type: ignore[arg-type]
    elif kind == ORDER and (row["side"] != NO_SIDE or row["size"] == 0):
        _set_order(book, row, restated)
    elif kind == CLEAR:
        clear(book, row["ts_event_ns"])


@compiled
def _apply(book: BookState, tape: Tape) -> None:
    for k in range(len(tape)):
        apply_row(book, tape[k])


@compiled
def _ladder(book: BookState, side: int) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    count = book.counts[side]
    return book.keys[side, :count], book.sizes[side, :count]


@compiled
def _orders(book: BookState) -> Tape:
    rows = np.zeros(len(book.orders), ROW)
    for k, (order_id, resting) in enumerate(book.orders.items()):
        row = rows[k]
        row["kind"] = ORDER
        row["order_id"] = order_id
        row["side"], row["price"], row["size"] = resting
    return rows


class Book:
    """The book as Python sees it. Compiled code works on `state`."""

    def __init__(self) -> None:
        self.state = new_book()

    def apply(self, tape: Tape) -> None:
        """Apply every row of a tape."""
        _apply(self.state, tape)

    def best_prices(self) -> tuple[float, float]:
        """The best bid and ask, or NaN for a side that is empty."""
        return best_price(self.state, BID), best_price(self.state, ASK)

    def levels(self, side: int) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Prices and sizes of one side, best first."""
        keys, sizes = _ladder(self.state, side)
        return keys[::-1] * (1 if side == BID else -1), sizes[::-1].copy()

    def saved(self) -> list[NDArray[np.float64]]:
        """The keys and the sizes of the bids, and then those of the asks."""
        return [values.copy() for side in (BID, ASK) for values in _ladder(self.state, side)]

    def load(self, *saved: NDArray[np.float64]) -> None:
        """Make a book of levels the one that was `saved`."""
        bid_keys, bid_sizes, ask_keys, ask_sizes = saved
        _load_side(self.state, BID, bid_keys, bid_sizes)
        _load_side(self.state, ASK, ask_keys, ask_sizes)

    def snapshot(self, ts_ns: int, ts_event_ns: int) -> Tape:
        """One message that restates the book, with orders in their order of priority."""
        parts = [np.zeros(1, ROW), _orders(self.state)]
        parts[0]["kind"] = CLEAR
        parts[0]["side"] = NO_SIDE
        if not len(parts[1]):
            for side in range(2):
                prices, sizes = self.levels(side)
                rows = np.zeros(len(prices), ROW)
                rows["kind"] = LEVEL
                rows["side"] = side
                rows["price"] = prices
                rows["size"] = sizes
                parts.append(rows)
        tape = np.concatenate(parts, dtype=ROW)
        tape["ts_ns"] = ts_ns
        tape["ts_event_ns"] = ts_event_ns
        tape["flags"] = SNAPSHOT
        tape["flags"][-1] |= LAST
        return tape
