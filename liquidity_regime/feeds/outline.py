"""What one pass over a decoded day's whole book leaves for all later passes.

That is the day near the touch, and for each piece of the day its first book and its *floors*. A
side's floor is the worst rank that its best few levels or a trade reach in the piece. A replay can
leave out the rows below the floors, and take the next piece's first book in their place.
"""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from liquidity_regime.core.arrays import Floats
from liquidity_regime.core.jit import compiled
from liquidity_regime.feeds.book import Book, rank
from liquidity_regime.feeds.day import MarketDay
from liquidity_regime.feeds.held_day import HeldDay, joined
from liquidity_regime.feeds.near_touch import LABEL, NearTouch
from liquidity_regime.feeds.packing import pack, pack_arrays, unpack_arrays
from liquidity_regime.feeds.pipeline.decoded import DecodedDay
from liquidity_regime.feeds.pipeline.derived import derived_folder
from liquidity_regime.feeds.pipeline.piece_file import PieceFile, append_piece
from liquidity_regime.feeds.tape import LAST, LEVEL, NO_SIDE, Tape

_NEAR = "near"
_STARTS = "starts"


class _Start(NamedTuple):
    """The book before a piece, and by side what `NearTouch` saw of it in that piece."""

    bid_keys: Floats
    bid_sizes: Floats
    ask_keys: Floats
    ask_sizes: Floats
    floors: Floats
    ends: Floats


def for_quotes(day: MarketDay) -> MarketDay:
    """The day with the fewest rows that has the same trades and best levels, and is at hand."""
    if not isinstance(day, DecodedDay):
        return day
    return HeldDay.packed(day, LABEL, _outline(day, _NEAR))


class NarrowReplay:
    """Hands out the pieces of a book of levels, without the rows below their floors.

    The caller applies each piece to `book` before it asks for the next. At and above `floors`, the
    book is then the true one, and it has levels below them just when the true one has.

    Attributes
    ----------
    pieces, rows
        How many of the day's have been handed out or passed over.
    """

    def __init__(self, day: DecodedDay) -> None:
        self.book = Book()
        self.floors = np.full(2, -np.inf)
        self.pieces = 0
        self.rows = 0
        self._day = day
        self._starts = _outline(day, _STARTS)
        self._is_true = True  # whether the book is, below the floors too

    @property
    def has_ended(self) -> bool:
        return self.pieces == len(self._starts)

    def next(self, needed: tuple[float, float]) -> Tape | None:
        """The next piece. By side, its floor is no higher than the rank that is `needed`."""
        if self.has_ended:
            return None
        self._start = _Start(*unpack_arrays(self._starts[self.pieces]))
        self._whole = self._day.piece(self.pieces)
        self.pieces += 1
        self.rows += len(self._whole)
        if not self._is_true:
            self._restore()
        floors = np.minimum(self._start.floors, needed)
        self.floors = np.where(floors > self._start.ends, floors, -np.inf)
        self._is_true = bool(np.isinf(self.floors).all())
        return self._whole if self._is_true else _above(self._whole, self.floors)

    def jump(self, pieces: int, rows: int) -> None:
        """Pass over all before that piece. The book follows at `next`."""
        self.pieces = pieces
        self.rows = rows
        self._is_true = False

    def widen(self, rest: Tape) -> Tape:
        """Make the whole book true, and return the whole of what is left of the latest piece.

        `rest` is what the caller has not applied of that piece. It begins at a new arrival time.
        """
        whole = self._whole
        cut = np.searchsorted(whole["ts_ns"], rest["ts_ns"][0]) if len(rest) else len(whole)
        self._restore()
        self.book.apply(whole[:cut])
        self.floors = np.full(2, -np.inf)
        self._is_true = True
        return whole[cut:]

    def _restore(self) -> None:
        self.book.load(*self._start[:4])


def _outline(day: DecodedDay, name: str) -> PieceFile:
    folder = derived_folder(day, "best levels", (), partial(_write_outline, day))
    return PieceFile(day.scratch, f"{folder}/{name}")


def _write_outline(day: DecodedDay, folder: Path) -> None:
    near = NearTouch(day.session)

    def near_tapes() -> Iterator[Tape]:
        for tape in day.tapes():
            book = near.book.saved()
            yield from near.feed(tape)
            if not day.by_order:
                append_piece(folder / _STARTS, pack_arrays([*book, near.floors, near.ends]))

    (folder / _NEAR).touch()
    for tape in joined(near_tapes()):
        append_piece(folder / _NEAR, pack(tape))


def _above(tape: Tape, floors: Floats) -> Tape:
    out = np.empty_like(tape)
    return out[: _write_above(tape, floors, out)]


@compiled
def _write_above(tape: Tape, floors: Floats, out: Tape) -> int:
    """A message keeps its times and its end. If its last row is below, that one loses its side."""
    count = 0
    for k in range(len(tape)):
        row = tape[k]
        side = row["side"] & 1
        is_below = (row["kind"] == LEVEL) & (rank(side, row["price"]) < floors[side])
        out[count] = row
        out[count]["side"] = NO_SIDE if is_below else row["side"]
        count += (not is_below) | (row["flags"] & LAST)
    return count
