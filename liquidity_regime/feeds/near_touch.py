"""A day without the levels that lie far from the touch.

Quotes, forecasts and a policy's view read only the best few levels, and on a deep book those are
a small share of the rows.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from liquidity_regime.core.hours import NEVER_NS
from liquidity_regime.core.jit import compiled, inlined
from liquidity_regime.feeds.book import BookState, apply_row, new_book, rank
from liquidity_regime.feeds.day import MarketDay
from liquidity_regime.feeds.held_day import HeldDay
from liquidity_regime.feeds.quotes import DEPTH_LEVELS
from liquidity_regime.feeds.tape import CLEAR, GAP, LAST, LEVEL, NO_SIDE, ORDER, ROW, TRADE, Tape

_PIECE_ROWS = 1 << 16
_MOST_ROWS_A_MESSAGE = 4 * DEPTH_LEVELS + 1

# keys, sizes, counts  the levels that have been passed on, best first
# due_ns               a book message from this time on is passed on, even if it changes nothing
_SHOWN = np.dtype(
    [
        ("keys", "<f8", (2, DEPTH_LEVELS)),
        ("sizes", "<f8", (2, DEPTH_LEVELS)),
        ("counts", "<i8", (2,)),
        ("due_ns", "<i8"),
    ]
)


def near_touch(day: MarketDay) -> HeldDay:
    """The day's trades, gaps and best `DEPTH_LEVELS` levels a side, as an L2 book.

    `sample_quotes` and a `Forecaster` give the same answers on it as on the whole day.
    """
    return HeldDay.of(day, "near the touch", _near_tapes(day))


def _near_tapes(day: MarketDay) -> Iterator[Tape]:
    book = new_book()
    shown = np.zeros(1, _SHOWN)
    out = np.zeros(_PIECE_ROWS, ROW)
    for tape in day.tapes():
        at = 0
        while at < len(tape):
            at, count = _pass_on(book, shown, tape, at, out, day.session.open_ns)
            yield out[:count].copy()


@compiled
def _pass_on(
    book: BookState, states: NDArray[np.void], tape: Tape, at: int, out: Tape, open_ns: int
) -> tuple[int, int]:
    """Write what the rows from `at` change near the touch. Returns the next row and the count."""
    shown = states[0]
    count = 0
    near = False
    for k in range(at, len(tape)):
        row = tape[k]
        kind = row["kind"]
        side = row["side"]
        apply_row(book, row)
        if kind >= TRADE:
            out[count] = row
            count += 1
            if kind == CLEAR:
                shown["counts"][0] = shown["counts"][1] = 0
            if kind != TRADE:
                shown["due_ns"] = 0
        elif not near and (kind == ORDER or side != NO_SIDE):
            near = (
                kind == ORDER
                or shown["counts"][side] < DEPTH_LEVELS
                or rank(side, row["price"]) >= shown["keys"][side, DEPTH_LEVELS - 1]
            )
        if not row["flags"] & LAST:
            continue
        due = row["ts_ns"] >= shown["due_ns"]
        if kind not in (TRADE, GAP, CLEAR) and (near or due):
            first = count
            count = _write_changes(book, states, row, out, count)
            if count == first and due:
                count = write_level(row, out, count, NO_SIDE, 0.0, 0.0)
            if count > first:
                out[count - 1]["flags"] = LAST
            if due:  # a forecast starts afresh at the open, and so needs a message then
                shown["due_ns"] = open_ns if row["ts_ns"] < open_ns else NEVER_NS
            near = False
        if count > len(out) - 4 * _MOST_ROWS_A_MESSAGE:
            return k + 1, count
    return len(tape), count


@compiled
def _write_changes(
    book: BookState, states: NDArray[np.void], row: np.void, out: Tape, count: int
) -> int:
    """Merge the levels that were shown with the book's, and write each that differs."""
    shown = states[0]
    keys = book.keys
    sizes = book.sizes
    old_keys = shown["keys"]
    old_sizes = shown["sizes"]
    for side in range(2):
        top = book.counts[side] - 1
        had = shown["counts"][side]
        has = min(top + 1, DEPTH_LEVELS)
        old = 0
        new = 0
        while old < had or new < has:
            if new == has or (old < had and old_keys[side, old] > keys[side, top - new]):
                count = write_level(row, out, count, side, rank(side, old_keys[side, old]), 0.0)
                old += 1
                continue
            key = keys[side, top - new]
            size = sizes[side, top - new]
            stays = old < had and old_keys[side, old] == key
            if not stays or old_sizes[side, old] != size:
                count = write_level(row, out, count, side, rank(side, key), size)
            old += stays
            new += 1
        for k in range(has):
            old_keys[side, k] = keys[side, top - k]
            old_sizes[side, k] = sizes[side, top - k]
        shown["counts"][side] = has
    return count


@inlined
def write_level(row: np.void, out: Tape, count: int, side: int, price: float, size: float) -> int:
    """Write a LEVEL row with the times of `row` at `count`, and return the new count."""
    new = out[count]
    new["ts_ns"] = row["ts_ns"]
    new["ts_event_ns"] = row["ts_event_ns"]
    new["price"] = price
    new["size"] = size
    new["order_id"] = 0
    new["kind"] = LEVEL
    new["side"] = side
    new["flags"] = 0
    return count + 1
