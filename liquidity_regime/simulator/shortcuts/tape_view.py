"""A policy's view of the market, read from the tape where Nautilus is not given the whole book."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from liquidity_regime.core.hours import NEVER_NS
from liquidity_regime.core.jit import compiled
from liquidity_regime.feeds.book import BookState, apply_row, new_book, rank
from liquidity_regime.feeds.day import MarketDay
from liquidity_regime.feeds.tape import GAP, NO_SIDE, TRADE, Tape
from liquidity_regime.nautilus.market_view import Touch

# The columns of a reading: each side's best price in ticks, its lots, and the lots traded so far.
# A side without a price is _EMPTY.
_PRICES = 0
_LOTS = 2
_TRADED = 4
_EMPTY = -(2**62)


class TapeView:
    """The touch and the volume at `now_ns`, as Nautilus's cache would have them from every row."""

    def __init__(self, day: MarketDay, now_ns: Callable[[], int]) -> None:
        self._tapes = day.tapes()
        self._now_ns = now_ns
        self._book = new_book()
        self._tick = float(day.instrument.tick_size)
        self._lot = float(day.instrument.lot_size)
        # Reading k holds after k rows of the present tape.
        self._times_ns = np.zeros(0, np.int64)
        self._readings = np.array([[_EMPTY, _EMPTY, 0, 0, 0]], np.int64)
        self._touch = Touch(None, None, 0, 0)
        self._volume = 0.0
        self._until_ns = 0

    def touch(self) -> Touch:
        self._catch_up()
        return self._touch

    def volume(self) -> float:
        self._catch_up()
        return self._volume

    def _catch_up(self) -> None:
        if (now_ns := self._now_ns()) < self._until_ns:
            return
        while (at := self._times_ns.searchsorted(now_ns, "right")) == len(self._times_ns):
            if (tape := next(self._tapes, None)) is None:
                break
            self._times_ns = np.ascontiguousarray(tape["ts_ns"])
            self._readings = _read(self._book, tape, self._readings[-1], self._tick, self._lot)
        self._until_ns = int(self._times_ns[at]) if at < len(self._times_ns) else NEVER_NS
        bid, ask, bid_lots, ask_lots, traded = self._readings[at].tolist()
        self._touch = Touch(
            None if bid == _EMPTY else bid, None if ask == _EMPTY else ask, bid_lots, ask_lots
        )
        self._volume = traded * self._lot


@compiled
def _read(
    book: BookState, tape: Tape, before: NDArray[np.int64], tick: float, lot: float
) -> NDArray[np.int64]:
    readings = np.empty((len(tape) + 1, len(before)), np.int64)
    for column in range(len(before)):
        readings[0, column] = before[column]
    for k in range(1, len(readings)):
        row = tape[k - 1]
        for column in range(len(before)):
            readings[k, column] = readings[k - 1, column]
        if row["kind"] == TRADE:
            ticks = row["price"] / tick
            if row["side"] != NO_SIDE or abs(ticks - np.rint(ticks)) <= 1e-6:  # see `MessageMaker`
                readings[k, _TRADED] += round(row["size"] / lot)
            continue
        apply_row(book, row)
        for side in range(2):
            top = book.counts[side] - 1
            price = _EMPTY
            lots = 0
            if top >= 0 and row["kind"] != GAP:
                price = round(rank(side, book.keys[side, top]) / tick)
                lots = round(book.sizes[side, top] / lot)
            readings[k, _PRICES + side] = price
            readings[k, _LOTS + side] = lots
    return readings
