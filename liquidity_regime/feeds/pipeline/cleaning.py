"""Raw tapes to true tapes, with a count of all that was doubtful or left out."""

from collections import Counter

import numpy as np
from numpy.typing import NDArray

from liquidity_regime.core.jit import compiled
from liquidity_regime.feeds.book import BookState, apply_row, best_price
from liquidity_regime.feeds.pipeline import raw
from liquidity_regime.feeds.pipeline.quality import Quality
from liquidity_regime.feeds.pipeline.raw import ADD, AUCTION, FILL, REDUCE, UNKNOWN_ORDER, ZERO_SIZE
from liquidity_regime.feeds.tape import (
    CLEAR,
    GAP,
    LAST,
    LEVEL,
    NO_SIDE,
    ORDER,
    ROW,
    SNAPSHOT,
    TRADE,
    Tape,
)

_CROSSED, _DECIDED, _UNDECIDED = range(3)


def clean(book: BookState, tape: Tape) -> tuple[Tape, Quality]:
    """Clean rows that end where arrival time changes, and apply them to `book`."""
    tape = _open_snapshots(tape)
    _mark_messages(tape)
    out, counts = np.zeros(2 * len(tape), ROW), np.zeros(3, np.int64)
    out = out[: _replay(book, tape, out, counts, np.arange(2))]
    kinds = np.bincount(out["kind"], minlength=256).tolist()
    quality = Quality(
        book_updates=kinds[LEVEL] + kinds[ORDER],
        trades=kinds[TRADE],
        gaps=kinds[GAP],
        crossed=int(counts[_CROSSED]),
        sideless_decided=int(counts[_DECIDED]),
        sideless_undecided=int(counts[_UNDECIDED]),
        set_aside=+Counter({why: kinds[kind] for kind, why in raw.REASONS.items()}),
    )
    return _keep(out, out["kind"] <= GAP), quality


def _open_snapshots(tape: Tape) -> Tape:
    """Put a CLEAR before each snapshot that lacks one."""
    at = np.flatnonzero((tape["kind"] <= ORDER) | np.isin(tape["kind"], (ADD, CLEAR)))
    times, cleared = tape["ts_ns"][at], tape["kind"][at] == CLEAR
    restating = cleared | (tape["flags"][at] & SNAPSHOT != 0)
    opens = restating & ~cleared
    opens[1:] &= ~restating[:-1] | (times[1:] != times[:-1])
    return raw.insert(tape, at[opens], CLEAR)


def _mark_messages(tape: Tape) -> None:
    """Set LAST at the end of every message, and SNAPSHOT on those that start by clearing."""
    kind, times, flags = tape["kind"], tape["ts_ns"], tape["flags"]
    alone, cleared = (kind == TRADE) | (kind == GAP), kind == CLEAR
    last = alone | (flags & LAST != 0)
    # A snapshot that flags its rows runs just as far as they do.
    flagged = flags & SNAPSHOT != 0
    last[:-1] = ~flagged[1:] & (last | (flagged & ~cleared))[:-1]
    last[:-1] |= alone[:-1] | alone[1:] | cleared[1:] | (times[1:] != times[:-1])
    last[-1] = True
    first = np.append(True, last[:-1])
    tape["flags"] = last * LAST + cleared[first][np.cumsum(first) - 1] * SNAPSHOT


def _keep(tape: Tape, keep: NDArray[np.bool_]) -> Tape:
    if keep.all():
        return tape
    ends = tape["flags"] & LAST
    message = (np.cumsum(ends) - ends)[keep]
    kept = tape.compress(keep)
    kept["flags"][np.diff(message.astype(np.int64), append=-1) != 0] |= LAST
    return kept


@compiled
def _resolve_order(book: BookState, out: Tape, n: int) -> int:
    """Rewrite the L3 record `out[n]` as ORDER rows. Returns how many rows it has become."""
    row = out[n]
    kind = row["kind"]
    if kind == ADD and row["size"] == 0:
        row["kind"] = ZERO_SIZE
    elif row["order_id"] not in book.orders:
        adds = kind == ADD or (kind == ORDER and row["size"] > 0 and row["side"] != NO_SIDE)
        row["kind"] = ORDER if adds else UNKNOWN_ORDER
    elif kind == REDUCE and row["size"] == 0:
        row["kind"] = ZERO_SIZE
    elif kind != FILL:
        side, price, size = book.orders[row["order_id"]]
        row["kind"] = ORDER
        if kind == REDUCE:
            row["size"] = max(np.rint((size - row["size"]) * 1e9) / 1e9, 0.0)
        if kind == REDUCE or row["size"] == 0:
            row["side"], row["price"] = side, price
        elif row["side"] == NO_SIDE:
            row["side"] = side
        if kind == ADD or row["side"] != side or row["price"] != price or row["size"] > size:
            # The order loses its place in the queue.
            out[n + 1] = row
            row["side"], row["price"], row["size"] = side, price, 0.0
            row["flags"] &= SNAPSHOT
            return 2
    return 1


@compiled
def _replay(
    book: BookState, tape: Tape, out: Tape, counts: NDArray[np.int64], sides: NDArray[np.int64]
) -> int:
    n, changed = 0, False
    for k in range(len(tape)):
        out[n] = tape[k]
        row, size = out[n], 1
        kind = row["kind"]
        if row["size"] == 0 and (kind == TRADE or (kind <= ORDER and row["flags"] & SNAPSHOT)):
            row["kind"] = ZERO_SIZE
        elif kind == ORDER or ADD <= kind <= FILL:
            size = _resolve_order(book, out, n)
        elif kind == TRADE and row["side"] == NO_SIDE:
            bid, ask = best_price(book, sides[0]), best_price(book, sides[1])
            if bid > ask:
                row["kind"] = AUCTION
            else:
                decided = (row["price"] <= bid) != (row["price"] >= ask)
                counts[_DECIDED if decided else _UNDECIDED] += 1
        for at in range(n, n + size):
            apply_row(book, out[at])
        n += size
        changed |= row["kind"] <= ORDER
        if changed and tape[k]["flags"] & LAST:
            counts[_CROSSED] += best_price(book, sides[0]) > best_price(book, sides[1])
            changed = False
    return n
