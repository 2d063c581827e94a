"""Did an order empty a level? The answer uses exchange time, so arrival order cannot change it."""

from typing import NamedTuple

import numpy as np

from liquidity_regime.core.hours import NEVER_NS
from liquidity_regime.core.jit import compiled
from liquidity_regime.feeds.book import HISTORY, BookState, rank, size_at, tidy
from liquidity_regime.feeds.tape import ASK, BID, NO_SIDE
from liquidity_regime.trades_through.orders import EXECUTIONS, Executions

_BY_SIZE, _BY_BOOK = range(2)


class LevelHistory(NamedTuple):
    """What the book says about a level around a span of exchange time."""

    shown: float  # its size before the span
    as_of_ns: int  # the time of the book's last word before the span
    updated: bool  # whether it changed within the span
    last: float  # the size from which it then fell to zero, or NaN
    touched: bool  # whether it changed within the span or since
    went: bool  # whether it fell to zero within the span or since


class Emptying(NamedTuple):
    """What an order did to one side of the book."""

    levels: int  # how many it emptied
    reach: float  # the range of prices that those cover
    volume: float
    until_ns: int  # the exchange time up to which the book was asked


@compiled
def _history(book: BookState, side: int, price: float, start_ns: int, end_ns: int) -> LevelHistory:
    shown = size_at(book, side, price)
    as_of_ns = 0
    last = np.nan
    updated = touched = went = False
    for k in range(book.n_changes - 1, max(book.n_changes - HISTORY, 0) - 1, -1):
        change = book.changes[k % HISTORY]
        if change["ts_event_ns"] < start_ns:
            as_of_ns = change["ts_event_ns"]
            break
        if change["side"] == side and change["price"] == price:
            shown = change["old"]
            touched = True
            went = went or change["new"] == 0
            if change["ts_event_ns"] <= end_ns and not change["restated"]:
                updated = True
                last = change["old"] if change["new"] == 0 else last
    return LevelHistory(shown, as_of_ns, updated, last, touched, went)


@compiled
def _view_before(book: BookState, side: int, ts_ns: int) -> tuple[float, float]:
    """The ranks of the best and the deepest level that a side showed before an exchange time."""
    best = -np.inf
    deepest = np.inf
    count = book.counts[side]
    for step in (-1, 1):  # from the best level down, then from the deepest up
        for at in range(count):
            key = book.keys[side, at if step > 0 else count - 1 - at]
            if _history(book, side, rank(side, key), ts_ns, ts_ns).shown > 0:
                best = max(best, key)
                deepest = min(deepest, key)
                break
    for k in range(book.n_changes - 1, max(book.n_changes - HISTORY, 0) - 1, -1):
        change = book.changes[k % HISTORY]
        if change["ts_event_ns"] < ts_ns:
            break
        key = rank(side, change["price"])
        widens = change["side"] == side and change["old"] > 0 and not deepest <= key <= best
        if widens and _history(book, side, change["price"], ts_ns, ts_ns).shown > 0:
            best = max(best, key)
            deepest = min(deepest, key)
    return best, deepest


@compiled
def _next_word_ns(book: BookState, ts_ns: int) -> int:
    """The exchange time of the book's first change from `ts_ns` on, or NEVER_NS."""
    next_ns = NEVER_NS
    for k in range(book.n_changes - 1, max(book.n_changes - HISTORY, 0) - 1, -1):
        if book.changes[k % HISTORY]["ts_event_ns"] < ts_ns:
            break
        next_ns = book.changes[k % HISTORY]["ts_event_ns"]
    return next_ns


@compiled
def infer_side(book: BookState, price: float, ts_event_ns: int) -> int:
    """The side that showed this price and then changed. A hidden print changes neither."""
    side = NO_SIDE
    found = 0
    for candidate in range(BID, ASK + 1):
        level = _history(book, candidate, price, ts_event_ns, ts_event_ns)
        if level.shown > 0 and level.touched:
            side = candidate
            found += 1
    return side if found == 1 else NO_SIDE


@compiled
def _taken_since(ring: Executions, first: int, level: np.void, since_ns: int) -> float:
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
def _unclaimed_ns(ring: Executions, first: int, level: np.void, slack_ns: int) -> int:
    """From when a level's changes can be this order's: not before an earlier sweep's end."""
    start_ns = ring[first % EXECUTIONS]["ts_event_ns"] - slack_ns
    unclaimed_ns = start_ns
    for k in range(first - 1, max(first - EXECUTIONS // 2, 0) - 1, -1):
        earlier = ring[k % EXECUTIONS]
        if not slack_ns or earlier["ts_event_ns"] < start_ns - 2 * slack_ns:
            break
        if earlier["side"] == level["side"] and earlier["price"] == level["price"]:
            unclaimed_ns = max(unclaimed_ns, earlier["swept_ns"] + 1)
    return unclaimed_ns  # type: ignore[no-any-return]


@compiled
def judge(
    book: BookState, ring: Executions, span: tuple[int, int], side: int, rules: np.void
) -> Emptying:
    """Judge the executions `span` of the ring that hit one side.

    Where the book reports the order at the order's own timestamp, the book decides. A batched
    book does not: then a level is empty if the order went past it or took all that it showed.
    """
    first, stop = span
    start_ns = ring[first % EXECUTIONS]["ts_event_ns"]
    end_ns = start_ns
    volume = 0.0
    worst = np.inf
    for k in range(first, stop):
        execution = ring[k % EXECUTIONS]
        if execution["side"] == side:
            end_ns = max(end_ns, execution["ts_event_ns"])
            volume += execution["size"]
            worst = min(worst, rank(side, execution["price"]))
    end_ns += rules["slack_ns"]

    reported = rules["slack_ns"] > 0
    nearest = -np.inf
    levels = np.zeros(2, np.int64)  # by rule
    furthest = np.full(2, np.inf)
    for k in range(first, stop):
        execution = ring[k % EXECUTIONS]
        traded = _traded_at(ring, span, k) if execution["side"] == side else 0.0
        if traded == 0:
            continue
        key = rank(side, execution["price"])
        from_ns = _unclaimed_ns(ring, first, execution, rules["slack_ns"])
        level = _history(book, side, execution["price"], from_ns, end_ns)
        taken = _taken_since(ring, first, execution, level.as_of_ns)
        by_size, by_book = _emptied(level, taken, traded, key > worst)
        if level.shown == 0:
            by_size, unseen = _emptied_unseen(book, side, key, worst, (from_ns, end_ns))
            by_book = by_book or (unseen and np.isnan(level.last))
        elif len(book.orders):
            by_size = by_size and level.went  # orders from before the data began may still rest
        reported = reported or level.updated
        for rule, emptied in enumerate((by_size, by_book)):
            if emptied or rules["from_book"]:  # then the executions stand for levels that went
                levels[rule] += 1
                furthest[rule] = min(furthest[rule], key)
                nearest = max(nearest, key)
    rule = _BY_BOOK if reported else _BY_SIZE
    return Emptying(levels[rule], nearest - furthest[rule], tidy(volume), end_ns)


@compiled
def side_by_prices(ring: Executions, span: tuple[int, int]) -> int:
    """Without a book: an order whose prices rise is a buyer's."""
    change = ring[(span[1] - 1) % EXECUTIONS]["price"] - ring[span[0] % EXECUTIONS]["price"]
    return ASK if change > 0 else BID if change < 0 else NO_SIDE


@compiled
def judge_by_prices(ring: Executions, span: tuple[int, int], side: int) -> Emptying:
    """Like `judge`, without a book. The order emptied each price that it traded at but the last."""
    first, stop = span
    volume = 0.0
    worst = np.inf
    for k in range(first, stop):
        execution = ring[k % EXECUTIONS]
        if execution["side"] == side:
            volume += execution["size"]
            worst = min(worst, rank(side, execution["price"]))
    levels = 0
    nearest = -np.inf
    furthest = np.inf
    for k in range(first, stop):
        execution = ring[k % EXECUTIONS]
        key = rank(side, execution["price"])
        if execution["side"] == side and key > worst and _traded_at(ring, span, k):
            levels += 1
            nearest = max(nearest, key)
            furthest = min(furthest, key)
    ts_event_ns = ring[first % EXECUTIONS]["ts_event_ns"]
    return Emptying(levels, nearest - furthest, tidy(volume), ts_event_ns)


@compiled
def _emptied(level: LevelHistory, taken: float, traded: float, passed: bool) -> tuple[bool, bool]:
    """Whether a level was emptied, going by its size, and going by what the book reported."""
    shown = level.shown
    last = level.last
    noise = 1e-9 * level.shown
    by_size = passed or noise < shown - taken <= traded + noise
    # A cancellation may share the timestamp, and it may be what removed the last of the level.
    cancelled = abs(shown - last - traded) <= noise < abs(last - traded)
    by_book = last - taken <= traded + noise and not cancelled
    return by_size, by_book or (passed and shown > 0 and np.isnan(last))


@compiled
def _emptied_unseen(
    book: BookState, side: int, key: float, worst: float, span_ns: tuple[int, int]
) -> tuple[bool, bool]:
    """The same for a price that the book did not show.

    A fill inside the spread, on the way to the best level, was a hidden order's. Any other price
    that the order went past was a level, too new or too deep to be shown. Where the order ended
    behind a view of the best levels, it emptied that level if the next quote lies beyond it.
    """
    start_ns, end_ns = span_ns
    best, deepest = _view_before(book, side, start_ns)
    if best == -np.inf or key > best == worst:
        return False, False
    passed = key > worst
    if passed or key > deepest:
        return passed, passed and key < deepest
    next_ns = _next_word_ns(book, end_ns)
    by_size = next_ns < NEVER_NS and _view_before(book, side, next_ns + 1)[0] < key
    by_book = _view_before(book, side, end_ns + 1)[0] < key
    return by_size, by_book or (best == deepest and _quoted_beyond(book, side, key, span_ns))


@compiled
def _quoted_beyond(book: BookState, side: int, key: float, span_ns: tuple[int, int]) -> bool:
    """Whether a side got a level beyond a rank within a span, even if only for a moment."""
    for k in range(book.n_changes - 1, max(book.n_changes - HISTORY, 0) - 1, -1):
        change = book.changes[k % HISTORY]
        if change["ts_event_ns"] < span_ns[0]:
            break
        added = change["side"] == side and change["new"] > 0 and change["ts_event_ns"] <= span_ns[1]
        if added and rank(side, change["price"]) < key:
            return True
    return False


@compiled
def _traded_at(ring: Executions, span: tuple[int, int], at: int) -> float:
    """The order's whole size at the level of execution `at`, or 0 if an earlier one was there."""
    side = ring[at % EXECUTIONS]["side"]
    price = ring[at % EXECUTIONS]["price"]
    traded = 0.0
    for k in range(at - 1, span[0] - 1, -1):
        if ring[k % EXECUTIONS]["side"] == side and ring[k % EXECUTIONS]["price"] == price:
            return 0.0
    for k in range(at, span[1]):
        if ring[k % EXECUTIONS]["side"] == side and ring[k % EXECUTIONS]["price"] == price:
            traded += ring[k % EXECUTIONS]["size"]
    return traded
