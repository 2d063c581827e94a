"""Every change of the best prices, for questions about a stretch of time and not one moment."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from liquidity_regime.core.arrays import Floats, Ints
from liquidity_regime.core.jit import compiled
from liquidity_regime.feeds.book import BookState, apply_row, best_price, new_book
from liquidity_regime.feeds.day import MarketDay
from liquidity_regime.feeds.tape import ASK, BID, Tape

TOUCH = np.dtype([("ts_ns", "<i8"), ("bid", "<f8"), ("ask", "<f8")])


@dataclass(frozen=True)
class Touches:
    """The best prices from each arrival time on. NaN stands for an empty side, and between days."""

    ts_ns: Ints
    bid: Floats
    ask: Floats

    @classmethod
    def of(cls, days: Sequence[MarketDay]) -> Self:
        rows = np.concatenate([_unknown_from(0), *(part for day in days for part in _rows(day))])
        rows = rows[np.append(np.diff(rows["ts_ns"]) > 0, True)]
        return cls(rows["ts_ns"].copy(), rows["bid"].copy(), rows["ask"].copy())

    def index_at(self, ts_ns: ArrayLike) -> NDArray[np.intp]:
        """The row that held at each time."""
        times_ns = np.asarray(ts_ns, np.int64)
        return np.maximum(np.searchsorted(self.ts_ns, times_ns, side="right") - 1, 0)

    def extremes(self, first_ns: ArrayLike, last_ns: ArrayLike) -> tuple[Floats, Floats]:
        """The lowest and the highest best price from each first time to its last, or NaN."""
        return _extremes(self.bid, self.ask, self.index_at(first_ns), self.index_at(last_ns))


def _unknown_from(ts_ns: int) -> NDArray[np.void]:
    return np.array([(ts_ns, np.nan, np.nan)], TOUCH)


def _rows(day: MarketDay) -> Iterator[NDArray[np.void]]:
    """A book that was built before the open counts from the open."""
    first_ns, last_ns = day.span_ns
    book = new_book()
    for tape in day.tapes():
        changes = np.zeros(len(tape), TOUCH)
        changes = changes[: _note_changes(book, tape, changes)]
        changes["ts_ns"] = np.maximum(changes["ts_ns"], first_ns)
        yield changes[changes["ts_ns"] <= last_ns]
    yield _unknown_from(last_ns + 1)


@compiled
def _note_changes(book: BookState, tape: Tape, changes: NDArray[np.void]) -> int:
    count = 0
    for k in range(len(tape)):
        ts_ns = tape[k]["ts_ns"]
        apply_row(book, tape[k])
        if k + 1 < len(tape) and tape[k + 1]["ts_ns"] == ts_ns:
            continue
        bid = best_price(book, np.int64(BID))  # type: ignore[arg-type]
        ask = best_price(book, np.int64(ASK))  # type: ignore[arg-type]
        if not count or bid != changes[count - 1]["bid"] or ask != changes[count - 1]["ask"]:
            changes[count]["ts_ns"] = ts_ns
            changes[count]["bid"] = bid
            changes[count]["ask"] = ask
            count += 1
    return count


@compiled
def _extremes(
    bid: Floats, ask: Floats, firsts: NDArray[np.intp], lasts: NDArray[np.intp]
) -> tuple[Floats, Floats]:
    lowest = np.full(len(firsts), np.nan)
    highest = np.full(len(firsts), np.nan)
    for k in range(len(firsts)):
        for at in range(firsts[k], lasts[k] + 1):
            lowest[k] = np.fmin(lowest[k], np.fmin(bid[at], ask[at]))
            highest[k] = np.fmax(highest[k], np.fmax(bid[at], ask[at]))
    return lowest, highest
