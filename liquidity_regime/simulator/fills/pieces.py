"""A day's rows, handed to the fill rules a piece at a time."""

from collections.abc import Callable
from typing import Protocol

from liquidity_regime.feeds.day import MarketDay
from liquidity_regime.feeds.tape import Tape
from liquidity_regime.simulator.fills.replayed_market import ReplayedMarket


class Pieces(Protocol):
    def next(self, market: ReplayedMarket, free_until_ns: int) -> Tape | None:
        """The rows that follow those in `market`. No order rests before `free_until_ns`."""


class EveryPiece:
    """Leaves no row out. `on_rows` is told how many have been passed."""

    def __init__(self, day: MarketDay, on_rows: Callable[[int], None]) -> None:
        self._tapes = day.tapes()
        self._on_rows = on_rows
        self._rows = 0

    def next(self, market: ReplayedMarket, free_until_ns: int) -> Tape | None:
        self._on_rows(self._rows)
        if (tape := next(self._tapes, None)) is not None:
            self._rows += len(tape)
        return tape
