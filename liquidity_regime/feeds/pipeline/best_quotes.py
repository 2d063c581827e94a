"""A stream of best quotes, which come one side at a time, as a book that never locks or crosses.

One side moves before the other, so a new bid can meet the old ask for a row or two. Such a quote
is held back until the other side has moved too. Quotes that stay locked or crossed belong to an
auction or a halt, which becomes a gap.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from liquidity_regime.core.hours import NEVER_NS, SECOND_NS
from liquidity_regime.core.jit import compiled
from liquidity_regime.feeds.pipeline.raw import AUCTION, LOCKING, QUOTE, REPEATED
from liquidity_regime.feeds.tape import (
    ASK,
    BID,
    CLEAR,
    GAP,
    LAST,
    LEVEL,
    NO_SIDE,
    ROW,
    SNAPSHOT,
    TRADE,
    Tape,
)

OVERNIGHT_NS = 6 * 3600 * SECOND_NS

_MOST_ROWS_PER_QUOTE = 5  # a CLEAR, and for each side a removal and a level
_SIDE = np.dtype(
    [
        ("price", "<f8"),  # the latest quote; a size of 0 means that there is none
        ("size", "<f8"),
        ("shown_price", "<f8"),  # the quote that the book holds
        ("shown_size", "<f8"),
        ("unpriced", "?"),  # a size without a price: market orders that wait for an auction
        ("owed", "?"),  # a trade or a gap came since the last row, so even a repeat is news
    ],
    align=True,
)
_CLOCK = np.dtype(
    [
        ("quoted_ns", "<i8"),  # when the latest quote arrived
        ("locked_ns", "<i8"),  # since when the quotes lock or cross, or NEVER_NS
        ("halted", "?"),  # whether that has lasted long enough to be a gap
    ],
    align=True,
)


def as_levels(tapes: Iterator[Tape], longest_lock_s: int = 5) -> Iterator[Tape]:
    """Turn the QUOTE rows of a chain into LEVEL rows. A price or a size of 0 empties the side."""
    sides = np.zeros(2, _SIDE)
    clock = np.zeros(1, _CLOCK)
    for tape in tapes:
        out = np.zeros(_MOST_ROWS_PER_QUOTE * len(tape), ROW)
        yield out[: _convert(tape, sides, clock, longest_lock_s * SECOND_NS, out)]


@compiled
def _convert(
    tape: Tape, sides: NDArray[np.void], clocks: NDArray[np.void], longest_ns: int, out: Tape
) -> int:
    n = 0
    clock = clocks[0]
    for k in range(len(tape)):
        row = tape[k]
        if not clock["halted"] and row["ts_ns"] - longest_ns > clock["locked_ns"] > 0:
            clock["halted"] = sides[BID]["owed"] = sides[ASK]["owed"] = True
            n = _put(out, n, row, GAP, NO_SIDE, 0.0, 0.0)
        if row["kind"] == QUOTE:
            n = _quote(row, sides, clock, out, n)
            continue
        out[n] = row
        if row["kind"] == TRADE:
            sides[BID]["owed"] = sides[ASK]["owed"] = True
            if clock["halted"] or sides[BID]["unpriced"] or sides[ASK]["unpriced"]:
                out[n]["kind"] = AUCTION
        n += 1
    return n


@compiled
def _quote(row: np.void, sides: NDArray[np.void], clock: np.void, out: Tape, n: int) -> int:
    first = n
    bid = sides[BID]
    ask = sides[ASK]
    quote = sides[row["side"]]
    afresh = row["ts_ns"] - clock["quoted_ns"] > OVERNIGHT_NS
    if afresh:
        for side in (bid, ask):
            side["size"] = 0.0
            side["shown_size"] = 0.0
            side["unpriced"] = False
        n = _put(out, n, row, CLEAR, NO_SIDE, 0.0, 0.0)
    clock["quoted_ns"] = row["ts_ns"]
    quote["price"] = row["price"]
    quote["size"] = row["size"] if row["price"] else 0.0
    quote["unpriced"] = row["price"] == 0 and row["size"] > 0

    if bid["size"] and ask["size"] and bid["price"] >= ask["price"]:
        clock["locked_ns"] = min(clock["locked_ns"], row["ts_ns"])
        if quote["price"] == quote["shown_price"] and quote["shown_size"] and not clock["halted"]:
            n = _show(out, n, row, sides, np.int64(row["side"]))  # type: ignore[arg-type]
        reason = LOCKING
    else:
        clock["locked_ns"] = NEVER_NS
        clock["halted"] = False
        for k in range(2):  # removals go first, so that the book does not cross in passing
            old = sides[k]
            if old["shown_size"] and (not old["size"] or old["price"] != old["shown_price"]):
                n = _put(out, n, row, LEVEL, k, old["shown_price"], 0.0)
                old["shown_size"] = 0.0
        for k in range(2):
            if k == row["side"] or sides[k]["size"] != sides[k]["shown_size"]:
                n = _show(out, n, row, sides, k)
        reason = REPEATED
    if n == first:
        return _put(out, n, row, reason, NO_SIDE, 0.0, 0.0)
    for at in range(first, n):
        out[at]["flags"] = (SNAPSHOT if afresh else 0) | (LAST if at == n - 1 else 0)
    return n


@compiled
def _show(out: Tape, n: int, row: np.void, sides: NDArray[np.void], side: int) -> int:
    """Put a side's latest quote in the book, unless that would be no news."""
    quote = sides[side]
    if quote["size"] and (quote["owed"] or quote["size"] != quote["shown_size"]):
        n = _put(out, n, row, LEVEL, side, quote["price"], quote["size"])
        quote["shown_price"] = quote["price"]
        quote["shown_size"] = quote["size"]
        quote["owed"] = False
    return n


@compiled
def _put(out: Tape, n: int, cause: np.void, kind: int, side: int, price: float, size: float) -> int:
    row = out[n]
    row["ts_ns"] = cause["ts_ns"]
    row["ts_event_ns"] = cause["ts_event_ns"]
    row["flags"] = LAST
    row["kind"] = kind
    row["side"] = side
    row["price"] = price
    row["size"] = size
    return n + 1
