"""The rows that the fill rules need: none far behind the orders, and none while no order rests."""

import math
from bisect import bisect_right
from collections.abc import Callable
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from liquidity_regime.core.arrays import Records
from liquidity_regime.core.jit import compiled
from liquidity_regime.feeds.book import rank
from liquidity_regime.feeds.outline import NarrowReplay
from liquidity_regime.feeds.pipeline.decoded import DecodedDay
from liquidity_regime.feeds.tape import BID, Tape
from liquidity_regime.simulator.fills.replayed_market import ReplayedMarket


class Bookmark(NamedTuple):
    """The place after a number of the day's `pieces`, whose last row came at `ts_ns`."""

    pieces: int
    rows: int
    ts_ns: int
    book_ns: int


class NeededPieces:
    """The `Pieces` of a book of levels. `on_rows` is told how many rows have been passed.

    While no order rests, and nothing that was taken is still missing from the book, the market is
    the same for every strategy. So one replay can add to `bookmarks`, and the next jump to them.
    """

    def __init__(
        self, day: DecodedDay, bookmarks: list[Bookmark], on_rows: Callable[[int], None]
    ) -> None:
        self._replay = NarrowReplay(day)
        self.book = self._replay.book.state
        self._bookmarks = bookmarks
        self._on_rows = on_rows
        self._latest_ns = 0

    def next(self, market: ReplayedMarket, queues: Records, until_ns: int) -> Tape | None:
        bid, ask, book_ns = _lowest_taken(market)
        if bid == ask == math.inf:
            self._mark(book_ns)
            if not len(queues):
                self._jump(market, until_ns)
        on_bids = queues["side"] == BID
        ranks = queues["rank"]
        needed = ranks.min(initial=bid, where=on_bids), ranks.min(initial=ask, where=~on_bids)
        self._on_rows(self._replay.rows)
        if (tape := self._replay.next(needed)) is not None and len(tape):
            self._latest_ns = int(tape["ts_ns"][-1])
        return tape

    def reach(
        self, market: ReplayedMarket, rest: Tape, side: int, limit: float, size: float
    ) -> Tape:
        floor = self._replay.floors[side]
        if (limit if side == BID else -limit) >= floor or _holds(market, side, floor, size):
            return rest
        return self._replay.widen(rest)

    def _mark(self, book_ns: int) -> None:
        replay = self._replay
        marked = self._bookmarks[-1].pieces if self._bookmarks else 0
        if replay.pieces > marked and not replay.has_ended:  # no book is stored for the end
            self._bookmarks.append(Bookmark(replay.pieces, replay.rows, self._latest_ns, book_ns))

    def _jump(self, market: ReplayedMarket, until_ns: int) -> None:
        count = bisect_right(self._bookmarks, until_ns, key=attrgetter("ts_ns"))
        if count and self._replay.pieces < (latest := self._bookmarks[count - 1]).pieces:
            self._replay.jump(latest.pieces, latest.rows)
            _set_book_ns(market, latest.book_ns)


@compiled
def _lowest_taken(market: ReplayedMarket) -> tuple[float, float, int]:
    """The worst rank of the bids and of the asks from which something is missing, and `book_ns`."""
    lowest = np.full(2, np.inf)
    for side, price in market.taken:
        lowest[side] = min(lowest[side], rank(side, price))
    return lowest[0], lowest[1], market.book_ns


@compiled
def _set_book_ns(market: ReplayedMarket, book_ns: int) -> None:
    market.book_ns = book_ns


@compiled
def _holds(market: ReplayedMarket, side: int, floor: float, size: float) -> bool:
    """Whether the levels from the floor up have plainly more than `size` left to take."""
    book = market.book
    left = 0.0
    for at in range(book.counts[side] - 1, -1, -1):
        key = book.keys[side, at]
        if key < floor:
            break
        left += max(book.sizes[side, at] - market.taken.get((side, rank(side, key)), 0.0), 0.0)
        if left > 1.001 * size + 1e-6:
            return True
    return False
