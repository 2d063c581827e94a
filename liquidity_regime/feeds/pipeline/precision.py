"""Trades and a book whose times have different precision.

Levels are judged by exchange time. If the book's stamps are cut off at the millisecond and the
trades' are not, every update seems to come before its own trade. So both streams are compared at
the coarser precision.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from liquidity_regime.core.hours import SECOND_NS
from liquidity_regime.feeds.pipeline import raw
from liquidity_regime.feeds.pipeline.context import ReadContext
from liquidity_regime.feeds.pipeline.quotes_at_trades import just_before, precede_their_trades
from liquidity_regime.feeds.pipeline.streams import merge, whole_times
from liquidity_regime.feeds.tape import LEVEL, SNAPSHOT, TRADE, Tape

_SAMPLE_ROWS = 2_000
_PROOF = 10  # different times, all on one grid
_UNITS = {1_000: "microseconds", 1_000_000: "milliseconds"}


def merge_alike(
    context: ReadContext, trades: Iterator[Tape], book: Iterator[Tape]
) -> Iterator[Tape]:
    """Merge a chain of trades with a chain of the book, so that their times can be compared."""
    first_trades, trades = _peek(trades)
    first_book, book = _peek(book)
    traded = first_trades["ts_event_ns"][first_trades["kind"] == TRADE]
    updates = first_book[(first_book["kind"] <= raw.FILL) & (first_book["flags"] & SNAPSHOT == 0)]
    trade_step = _step_ns(traded)
    book_step = _step_ns(updates["ts_event_ns"])
    if precede_their_trades(first_trades, first_book):
        context.facts = replace(context.facts, quotes_between_trades=False)
        book = just_before(book)
    elif trade_step and book_step in _UNITS and trade_step < book_step:
        context.note(
            f"The book's times are whole {_UNITS[book_step]}, so the trades' are cut to those."
        )
        trades = _cut(trades, book_step, arrival=_arrives_as_stamped(updates))
    elif _only_to_the_second(traded, updates):
        context.note(
            "Times are whole seconds, so the order of trades and book within a second is unknown. "
            "A second's trades of one side count as one order, known at the second's end."
        )
        trades = _cut(trades, SECOND_NS, arrival=True)
        book = _cut(book, SECOND_NS, arrival=book_step == SECOND_NS)
    return merge(trades, book)


def _peek(tapes: Iterator[Tape]) -> tuple[Tape, Iterator[Tape]]:
    """A chain's first rows, and the whole chain."""
    first: list[Tape] = []
    while sum(map(len, first)) < _SAMPLE_ROWS and (tape := next(tapes, None)) is not None:
        first.append(tape)
    sample = raw.concatenate([tape[:_SAMPLE_ROWS] for tape in first])[:_SAMPLE_ROWS]
    return sample, chain((first.pop(0) for _ in range(len(first))), tapes)


def _step_ns(times: NDArray[np.int64]) -> int:
    """The power of ten, up to a second, that all times lie on. 0 if there are too few to tell."""
    if len(np.unique(times)) < _PROOF:
        return 0
    return int(10 ** max(power for power in range(10) if not (times % 10**power).any()))


def _arrives_as_stamped(tape: Tape) -> bool:
    return bool((tape["ts_ns"] == tape["ts_event_ns"]).all())


def _only_to_the_second(traded: NDArray[np.int64], updates: Tape) -> bool:
    """Whether a stream's stamps were cut to seconds, and are not the true times of samples."""
    booked = updates["ts_event_ns"]
    if not len(traded) or not len(booked):
        return False
    if _step_ns(booked) == SECOND_NS:
        levels = updates[updates["kind"] == LEVEL][["ts_event_ns", "side", "price"]].tolist()
        return len(set(levels)) < len(levels)  # a level changes twice in one second
    seen = traded[traded <= booked.max()]
    matched = int(np.isin(seen, booked).sum())
    return _step_ns(traded) == SECOND_NS and 2 * matched < max(len(seen), 1)


def _cut(tapes: Iterator[Tape], step_ns: int, *, arrival: bool) -> Iterator[Tape]:
    """Cut exchange times to a step. Rows without an `arrival` time of their own follow them.

    Within a whole second, they arrive at its end, so that nothing is known early.
    """

    def cut() -> Iterator[tuple[str, Tape]]:
        clock_ns = 0
        for tape in tapes:
            follows = arrival and _arrives_as_stamped(tape)
            tape["ts_event_ns"] -= tape["ts_event_ns"] % step_ns
            if follows:
                tape["ts_ns"] = tape["ts_event_ns"] + (step_ns - 1) * (step_ns == SECOND_NS)
            tape["ts_ns"] = np.maximum(tape["ts_ns"], clock_ns)
            clock_ns = tape["ts_ns"][-1]
            yield "The data", tape

    return whole_times(cut())
