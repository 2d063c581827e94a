"""A day without the levels that lie far from the touch.

Quotes, forecasts and a policy's view read only the best few levels, and on a deep book those are
a small share of the rows.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from liquidity_regime.core.arrays import Floats
from liquidity_regime.core.hours import NEVER_NS, Session
from liquidity_regime.core.jit import compiled, inlined
from liquidity_regime.feeds.book import Book, BookState, apply_row, rank
from liquidity_regime.feeds.day import MarketDay
from liquidity_regime.feeds.held_day import HeldDay
from liquidity_regime.feeds.quotes import DEPTH_LEVELS
from liquidity_regime.feeds.tape import CLEAR, GAP, LAST, LEVEL, NO_SIDE, ORDER, ROW, TRADE, Tape

LABEL = "near the touch"

_FLOOR_LEVELS = 20  # few orders rest or reach behind so many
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
        ("floors", "<f8", (2,)),
        ("ends", "<f8", (2,)),
    ]
)


def near_touch(day: MarketDay) -> HeldDay:
    """The day's trades, gaps and best `DEPTH_LEVELS` levels a side, as an L2 book.

    `sample_quotes` and a `Forecaster` give the same answers on it as on the whole day.
    """
    near = NearTouch(day.session)
    return HeldDay.of(day, LABEL, (rows for tape in day.tapes() for rows in near.feed(tape)))


class NearTouch:
    """Follows the whole `book` of one day."""

    def __init__(self, session: Session) -> None:
        self.book = Book()
        self._open_ns = session.open_ns
        self._shown = np.zeros(1, _SHOWN)
        self._out = np.zeros(_PIECE_ROWS, ROW)

    @property
    def floors(self) -> Floats:
        """By side, the worst rank of the trades and the `_FLOOR_LEVELS` in the latest tape."""
        return np.array(self._shown["floors"][0])

    @property
    def ends(self) -> Floats:
        """By side, the best rank that the book's last level had in the latest tape."""
        return np.array(self._shown["ends"][0])

    def feed(self, tape: Tape) -> Iterator[Tape]:
        """What a tape changes near the touch."""
        self._shown["floors"] = np.inf
        self._shown["ends"] = -np.inf
        at = 0
        while at < len(tape):
            at, count = _pass_on(self.book.state, self._shown, tape, at, self._out, self._open_ns)
            yield self._out[:count].copy()


@compiled
def _pass_on(
    book: BookState, states: NDArray[np.void], tape: Tape, at: int, out: Tape, open_ns: int
) -> tuple[int, int]:
    """Write what the rows from `at` change near the touch. Returns the next row and the count."""
    shown = states[0]
    count = 0
    near = False
    _note_depth(book, shown)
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
                _note_depth(book, shown)
            if kind == TRADE:
                for each in range(2):
                    shown["floors"][each] = min(shown["floors"][each], rank(each, row["price"]))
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
        _note_depth(book, shown)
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
def _note_depth(book: BookState, shown: np.void) -> None:
    for side in range(2):
        count = book.counts[side]
        if count > _FLOOR_LEVELS:
            floor = book.keys[side, count - _FLOOR_LEVELS]
            shown["floors"][side] = min(shown["floors"][side], floor)
            shown["ends"][side] = max(shown["ends"][side], book.keys[side, 0])
        else:
            shown["floors"][side] = -np.inf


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
