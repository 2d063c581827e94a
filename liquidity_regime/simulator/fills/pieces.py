"""A day's rows, handed to the fill rules a piece at a time."""

from collections.abc import Callable
from typing import Protocol

from liquidity_regime.core.arrays import Records
from liquidity_regime.feeds.book import BookState, new_book
from liquidity_regime.feeds.day import MarketDay
from liquidity_regime.feeds.tape import Tape
from liquidity_regime.simulator.fills.replayed_market import ReplayedMarket


class Pieces(Protocol):
    @property
    def book(self) -> BookState:
        """The book that the rows are to be applied to."""

    def next(self, market: ReplayedMarket, queues: Records, until_ns: int) -> Tape | None:
        """The rows that follow those in `market`. No order arrives before `until_ns`."""

    def reach(
        self, market: ReplayedMarket, rest: Tape, side: int, limit: float, size: float
    ) -> Tape:
        """Make the book true as far as an order for `size` at the price `limit` would take it.

        `rest` is what is left of the latest piece. It returns the rows to go on with.
        """


class EveryPiece:
    """Leaves no row out. `on_rows` is told how many have been passed."""

    def __init__(self, day: MarketDay, on_rows: Callable[[int], None]) -> None:
        self.book = new_book()
        self._tapes = day.tapes()
        self._on_rows = on_rows
        self._rows = 0

    def next(self, market: ReplayedMarket, queues: Records, until_ns: int) -> Tape | None:
        self._on_rows(self._rows)
        if (tape := next(self._tapes, None)) is not None:
            self._rows += len(tape)
        return tape

    def reach(
        self, market: ReplayedMarket, rest: Tape, side: int, limit: float, size: float
    ) -> Tape:
        return rest
