"""Did an order empty a level? The answer uses exchange time, so arrival order cannot change it."""

import numpy as np
from numpy.typing import NDArray

from liquidity_regime.core.jit import compiled
from liquidity_regime.feeds.book import HISTORY, BookState, rank, size_at
from liquidity_regime.feeds.tape import ASK, BID, NO_SIDE

EXECUTIONS = 1 << 14
EXECUTION = np.dtype(
    [
        ("ts_event_ns", "<i8"),
        ("price", "<f8"),
        ("size", "<f8"),
        ("side", "<i8"),
        ("order", "<i8"),  # shared by the executions of one order
        ("complete_ns", "<i8"),  # arrival time after which no more of that order can come
    ]
)


@compiled
def _level_history(
    book: BookState, side: int, price: float, start_ns: int, end_ns: int
) -> tuple[float, bool, float, bool, int]:
    """What the book says about a level around the exchange times [start_ns, end_ns].

    Returns its size before; whether it was updated in that span; the size from which it then fell
    to zero, or NaN; whether it was updated then or since; and the time of the book's last word
    before the span.
    """
    before, updated, last, touched, as_of_ns = size_at(book, side, price), False, np.nan, False, 0
    for k in range(book.n_changes - 1, max(book.n_changes - HISTORY, 0) - 1, -1):
        change = book.changes[k % HISTORY]
        if change["ts_event_ns"] < start_ns:
            as_of_ns = change["ts_event_ns"]
            break
        if change["side"] == side and change["price"] == price:
            before, touched = change["old"], True
            if change["ts_event_ns"] <= end_ns and not change["restated"]:
                updated, last = True, change["old"] if change["new"] == 0 else last
    return before, updated, last, touched, as_of_ns


@compiled
def infer_side(book: BookState, price: float, ts_event_ns: int) -> int:
    """The side that showed this price and then changed. A hidden print changes neither."""
    side, found = NO_SIDE, 0
    for candidate in range(BID, ASK + 1):
        before, _, _, touched, _ = _level_history(book, candidate, price, ts_event_ns, ts_event_ns)
        if before > 0 and touched:
            side, found = candidate, found + 1
    return side if found == 1 else NO_SIDE


@compiled
def _taken_since(ring: NDArray[np.void], first: int, level: np.void, since_ns: int) -> float:
    """What earlier orders took from a level after the book last spoke."""
    taken = 0.0
    for k in range(first - 1, max(first - EXECUTIONS // 2, 0) - 1, -1):
        earlier = ring[k % EXECUTIONS]
        if earlier["ts_event_ns"] <= since_ns:
            break
        if earlier["side"] == level["side"] and earlier["price"] == level["price"]:
            taken += earlier["size"]
    return taken


@compiled
def judge(
    book: BookState, ring: NDArray[np.void], span: tuple[int, int], side: int, vanished: bool
) -> tuple[int, float, float]:
    """Judge the executions `span` of the ring that hit one side.

    Where the book reports the order at the order's own timestamp, the book decides. A batched
    book does not: then a level is empty if the order went past it or took all that it showed.
    `vanished` executions stand for levels already seen to go.

    Returns the levels emptied, the price range that they cover, and the volume.
    """
    first, stop = span
    start_ns = ring[first % EXECUTIONS]["ts_event_ns"]
    end_ns, volume, worst, nearest = start_ns, 0.0, np.inf, -np.inf
    for k in range(first, stop):
        execution = ring[k % EXECUTIONS]
        if execution["side"] == side:
            end_ns = max(end_ns, execution["ts_event_ns"])
            volume += execution["size"]
            worst = min(worst, rank(side, execution["price"]))

    reported, levels, furthest = False, np.zeros(2, np.int64), np.full(2, np.inf)
    for k in range(first, stop):
        level = ring[k % EXECUTIONS]
        traded = _traded_at(ring, span, k) if level["side"] == side else 0.0
        if traded == 0:
            continue
        key = rank(side, level["price"])
        shown, updated, last, _, as_of_ns = _level_history(
            book, side, level["price"], start_ns, end_ns
        )
        taken, slack = _taken_since(ring, first, level, as_of_ns), 1e-9 * shown
        by_size = key > worst or slack < shown - taken <= traded + slack
        # A cancellation may share the timestamp, and it may be what removed the last of the level.
        cancelled = abs(shown - last - traded) <= slack < abs(last - traded)
        by_book = (last - taken <= traded + slack and not cancelled) or (
            key > worst and shown > 0 and np.isnan(last)
        )
        reported = reported or updated
        for rule, emptied in enumerate((by_size, by_book)):
            if emptied or vanished:
                levels[rule] += 1
                furthest[rule], nearest = min(furthest[rule], key), max(nearest, key)
    rule = 1 if reported else 0
    return levels[rule], nearest - furthest[rule], np.rint(volume * 1e9) / 1e9


@compiled
def _traded_at(ring: NDArray[np.void], span: tuple[int, int], at: int) -> float:
    """The order's whole size at the level of execution `at`, or 0 if an earlier one was there."""
    side, price, traded = ring[at % EXECUTIONS]["side"], ring[at % EXECUTIONS]["price"], 0.0
    for k in range(at - 1, span[0] - 1, -1):
        if ring[k % EXECUTIONS]["side"] == side and ring[k % EXECUTIONS]["price"] == price:
            return 0.0
    for k in range(at, span[1]):
        if ring[k % EXECUTIONS]["side"] == side and ring[k % EXECUTIONS]["price"] == price:
            traded += ring[k % EXECUTIONS]["size"]
    return traded
