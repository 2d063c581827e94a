"""Places in a day that one job's replay leaves for the next to jump to."""

from bisect import bisect_right
from collections.abc import Callable
from operator import attrgetter
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from liquidity_regime.core.jit import compiled
from liquidity_regime.feeds.book import load_side
from liquidity_regime.feeds.pipeline.decoded import DecodedDay
from liquidity_regime.feeds.tape import ASK, BID, Tape
from liquidity_regime.simulator.fills.replayed_market import ReplayedMarket

_ROWS_A_LEVEL = 16  # between two bookmarks. So they take at most a byte for each row of the day

# The bids' and then the asks' keys, their sizes, the number of bids, and `book_ns`.
type SavedMarket = tuple[NDArray[np.float64], NDArray[np.float64], int, int]


class Bookmark(NamedTuple):
    """The market after a number of the day's `pieces`, whose last row came at `ts_ns`."""

    pieces: int
    rows: int
    ts_ns: int
    market: SavedMarket


class BookmarkedPieces:
    """The `Pieces` of a book of levels, without those that a bookmark stands for.

    While no order rests, and nothing that was taken is still missing from the book, the market is
    the same for every strategy. So one replay can add to `bookmarks`, and the next jump to them.
    `on_rows` is told how many rows have been passed.
    """

    def __init__(
        self, day: DecodedDay, bookmarks: list[Bookmark], on_rows: Callable[[int], None]
    ) -> None:
        self._day = day
        self._bookmarks = bookmarks
        self._on_rows = on_rows
        self._tapes = day.tapes()
        self._pieces = 0
        self._rows = 0
        self._latest_ns = 0

    def next(self, market: ReplayedMarket, free_until_ns: int) -> Tape | None:
        if is_untouched(market):
            self._mark(market)
            self._jump(market, free_until_ns)
        self._on_rows(self._rows)
        if (tape := next(self._tapes, None)) is not None:
            self._pieces += 1
            self._rows += len(tape)
            self._latest_ns = int(tape["ts_ns"][-1])
        return tape

    def _mark(self, market: ReplayedMarket) -> None:
        due_rows = 0
        if self._bookmarks:
            last = self._bookmarks[-1]
            due_rows = last.rows + _ROWS_A_LEVEL * len(last.market[0])
        if self._rows > due_rows:
            bookmark = Bookmark(self._pieces, self._rows, self._latest_ns, save(market))
            self._bookmarks.append(bookmark)

    def _jump(self, market: ReplayedMarket, until_ns: int) -> None:
        count = bisect_right(self._bookmarks, until_ns, key=attrgetter("ts_ns"))
        if count and (latest := self._bookmarks[count - 1]).pieces > self._pieces:
            restore(market, latest.market)
            self._pieces = latest.pieces
            self._rows = latest.rows
            self._tapes = self._day.tapes(skip=latest.pieces)


@compiled
def is_untouched(market: ReplayedMarket) -> bool:
    """Whether all that the book shows is there to be taken."""
    return not len(market.taken)


@compiled
def save(market: ReplayedMarket) -> SavedMarket:
    """An untouched market whose book is of levels."""
    book = market.book
    bids, asks = book.counts
    keys = np.concatenate((book.keys[BID, :bids], book.keys[ASK, :asks]))
    sizes = np.concatenate((book.sizes[BID, :bids], book.sizes[ASK, :asks]))
    return keys, sizes, bids, market.book_ns


@compiled
def restore(market: ReplayedMarket, saved: SavedMarket) -> None:
    """Make an untouched market the one that was saved."""
    keys, sizes, bids, market.book_ns = saved
    load_side(market.book, BID, keys[:bids], sizes[:bids])
    load_side(market.book, ASK, keys[bids:], sizes[bids:])
