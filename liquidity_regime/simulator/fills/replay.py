"""A day's rows played into a `ReplayedMarket`, on from a bookmark where that gives the same."""

from bisect import bisect_right
from collections.abc import Callable
from operator import attrgetter
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from liquidity_regime.feeds.day import MarketDay
from liquidity_regime.feeds.pipeline.decoded import DecodedDay
from liquidity_regime.simulator.fills.replayed_market import (
    ReplayedMarket,
    SavedMarket,
    is_untouched,
    replay,
    restore,
    save,
)

_ROWS_A_LEVEL = 16  # between two bookmarks. So they take at most a byte for each row of the day


class Bookmark(NamedTuple):
    """The market after a number of the day's `pieces`, whose last row came at `ts_ns`."""

    pieces: int
    rows: int
    ts_ns: int
    market: SavedMarket


class Replay:
    """Applies a day's rows to `market`, as far as it is told to.

    While no order rests, and nothing that was taken is still missing from the book, the market is
    the same for every strategy. So one replay leaves `bookmarks` for the next, which jumps to
    them. That needs a book of levels that was read from files.

    `on_rows` is told now and then how many rows have been passed.
    """

    def __init__(
        self,
        day: MarketDay,
        market: ReplayedMarket,
        on_rows: Callable[[int], None],
        bookmarks: list[Bookmark] | None = None,
    ) -> None:
        self._day = day
        self._market = market
        self._on_rows = on_rows
        self._bookmarks = bookmarks
        self._tapes = day.tapes()
        self._pieces = 0
        self._rows = 0
        self._tape = next(self._tapes, None)

    def run(self, queues: NDArray[np.void], until_ns: int) -> None:
        """Apply the rows that have arrived by `until_ns`."""
        while self._tape is not None:
            done = replay(self._market, queues, self._tape, until_ns)
            self._rows += done
            if done < len(self._tape):
                self._tape = self._tape[done:]
                return
            self._pieces += 1
            if self._bookmarks is not None and is_untouched(self._market):
                self._mark(self._bookmarks, int(self._tape["ts_ns"][-1]))
                if not len(queues):
                    self._jump(self._bookmarks, until_ns)
            self._on_rows(self._rows)
            self._tape = next(self._tapes, None)

    def _mark(self, bookmarks: list[Bookmark], ts_ns: int) -> None:
        rows, levels = (bookmarks[-1].rows, len(bookmarks[-1].market[0])) if bookmarks else (0, 0)
        if self._rows > rows + _ROWS_A_LEVEL * levels:
            bookmarks.append(Bookmark(self._pieces, self._rows, ts_ns, save(self._market)))

    def _jump(self, bookmarks: list[Bookmark], until_ns: int) -> None:
        count = bisect_right(bookmarks, until_ns, key=attrgetter("ts_ns"))
        if count and (latest := bookmarks[count - 1]).pieces > self._pieces:
            assert isinstance(self._day, DecodedDay)
            restore(self._market, latest.market)
            self._pieces = latest.pieces
            self._rows = latest.rows
            self._tapes = self._day.tapes(skip=latest.pieces)
