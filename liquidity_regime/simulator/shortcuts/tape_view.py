"""A policy's view of the market, read from the tape where Nautilus is not given the whole book."""

from collections.abc import Callable

import numpy as np

from liquidity_regime.core.hours import NEVER_NS
from liquidity_regime.core.jit import compiled
from liquidity_regime.feeds.book import BookState, apply_row, new_book, rank
from liquidity_regime.feeds.day import MarketDay
from liquidity_regime.feeds.tape import ASK, BID, GAP, NO_SIDE, ROW, TRADE, Tape
from liquidity_regime.nautilus.market_view import Touch

_NO_TOUCH = Touch(None, None, 0, 0)


class TapeView:
    """The touch and the volume at `now_ns`, as Nautilus's cache would have them from every row."""

    def __init__(self, day: MarketDay, now_ns: Callable[[], int]) -> None:
        self._tapes = day.tapes()
        self._now_ns = now_ns
        self._book = new_book()
        self._tick = float(day.instrument.tick_size)
        self._lot = float(day.instrument.lot_size)
        self._rest: Tape = np.zeros(0, ROW)  # of the present tape
        self._next_ns = 0  # when its first row arrives
        self._is_lost = False
        self._traded_lots = 0
        self._touch = _NO_TOUCH

    def touch(self) -> Touch:
        self._catch_up()
        return self._touch

    def volume(self) -> float:
        self._catch_up()
        return self._traded_lots * self._lot

    def _catch_up(self) -> None:
        now_ns = self._now_ns()
        while self._next_ns <= now_ns:
            count, lots, self._is_lost, self._next_ns, touch = _read(
                self._book, self._rest, now_ns, self._is_lost, self._tick, self._lot
            )
            self._rest = self._rest[count:]
            self._traded_lots += lots
            self._touch = _NO_TOUCH if self._is_lost else Touch(*touch)
            if len(self._rest):
                return
            if (tape := next(self._tapes, None)) is None:
                self._next_ns = NEVER_NS
                return
            self._rest = tape


@compiled
def _read(
    book: BookState, tape: Tape, now_ns: int, is_lost: bool, tick: float, lot: float
) -> tuple[int, int, bool, int, tuple[int | None, int | None, int, int]]:
    """Apply the rows that have arrived.

    Returns how many they are, the lots that they trade, whether the feed is lost after them, the
    time of the next row or 0, and the fields of the `Touch`.
    """
    count = 0
    lots = 0
    while count < len(tape) and tape[count]["ts_ns"] <= now_ns:
        row = tape[count]
        count += 1
        if row["kind"] != TRADE:
            apply_row(book, row)
            is_lost = row["kind"] == GAP
            continue
        ticks = row["price"] / tick
        if row["side"] != NO_SIDE or abs(ticks - np.rint(ticks)) <= 1e-6:  # see `MessageMaker`
            lots += round(row["size"] / lot)
    next_ns = tape[count]["ts_ns"] if count < len(tape) else 0
    bid, bid_lots = _best(book, np.int64(BID), tick, lot)  # type: ignore[arg-type]
    ask, ask_lots = _best(book, np.int64(ASK), tick, lot)  # type: ignore[arg-type]
    return count, lots, is_lost, next_ns, (bid, ask, bid_lots, ask_lots)


@compiled
def _best(book: BookState, side: int, tick: float, lot: float) -> tuple[int | None, int]:
    """A side's best price in ticks, and its lots."""
    top = book.counts[side] - 1
    ticks = round(rank(side, book.keys[side, top]) / tick) if top >= 0 else None
    return ticks, round(book.sizes[side, top] / lot) if top >= 0 else 0
