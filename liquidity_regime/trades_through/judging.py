"""Executions wait until their order is complete, and the order is then judged and reported."""

import numpy as np

from liquidity_regime.core.jit import compiled
from liquidity_regime.feeds.book import HISTORY, BookState, best_price, rank
from liquidity_regime.feeds.tape import NO_SIDE
from liquidity_regime.trades_through import orders, watch
from liquidity_regime.trades_through.emptied import (
    infer_side,
    judge,
    judge_by_prices,
    side_by_prices,
)
from liquidity_regime.trades_through.extractor_state import ExtractorState
from liquidity_regime.trades_through.findings import SWEEP, report
from liquidity_regime.trades_through.orders import EXECUTIONS


@compiled
def execute_vanished(state: ExtractorState) -> None:
    """Without trades, the levels that a message took off the top stand for executions."""
    first = state.cursor[0]["message"]
    book = state.book
    for k in range(max(first, book.n_changes - HISTORY), book.n_changes):
        change = book.changes[k % HISTORY]
        side = np.int64(change["side"])
        price = change["price"]
        gone = change["new"] == 0 and change["old"] > 0
        if gone and not rank(side, price) <= rank(side, best_price(book, side)):  # type: ignore[arg-type]
            shown = _size_before(book, first, change)
            if shown > 0:
                execute(state, change["ts_event_ns"], side, price, shown)  # type: ignore[arg-type]


@compiled
def _size_before(book: BookState, first: int, level: np.void) -> float:
    """What a level showed before the book's change number `first`."""
    for k in range(max(first, book.n_changes - HISTORY), book.n_changes):
        change = book.changes[k % HISTORY]
        if change["side"] == level["side"] and change["price"] == level["price"]:
            return change["old"]  # type: ignore[no-any-return]
    return 0.0


@compiled
def execute(state: ExtractorState, ts_event_ns: int, side: int, price: float, size: float) -> None:
    cursor = state.cursor[0]
    queue = state.queue[0]
    if orders.is_full(queue):
        judge_oldest(state)
    execution = orders.add_execution(queue, state.executions, ts_event_ns, cursor["now_ns"])
    execution["side"] = side
    execution["price"] = price
    execution["size"] = size
    cursor["due_ns"] = 0


@compiled
def pass_time(state: ExtractorState, until_ns: int) -> None:
    """Let the arrival clock run to `until_ns` with no new row."""
    cursor = state.cursor[0]
    queue = state.queue[0]
    while orders.is_waiting(queue):
        ready_ns = orders.ready_ns(queue, state.executions, cursor["book_ns"])
        if ready_ns > until_ns:
            cursor["now_ns"] = until_ns
            cursor["due_ns"] = ready_ns
            return
        cursor["now_ns"] = max(cursor["now_ns"], ready_ns)
        judge_oldest(state)
    cursor["now_ns"] = until_ns
    cursor["due_ns"] = watch.check(state.watch[0], state.findings, until_ns)


@compiled
def judge_oldest(state: ExtractorState) -> None:
    rules = state.rules[0]
    queue = state.queue[0]
    ring = state.executions
    book = state.book
    first, stop = orders.oldest_span(queue, ring)
    ts_event_ns = ring[first % EXECUTIONS]["ts_event_ns"]
    hit = np.zeros(3, np.bool_)  # by side
    reported = np.zeros(3, np.bool_)
    for k in range(first, stop):
        execution = ring[k % EXECUTIONS]
        if execution["side"] == NO_SIDE and not rules["reads_book"]:
            execution["side"] = side_by_prices(ring, (first, stop))
        elif execution["side"] == NO_SIDE:
            execution["side"] = infer_side(
                book, execution["price"], ts_event_ns - rules["slack_ns"]
            )
        hit[execution["side"]] = True
        reported[execution["side"]] |= execution["swept_ns"] > 0
    queue["head"] = stop
    for side in range(2):
        if not hit[side] or reported[side]:
            continue
        if rules["reads_book"]:
            verdict = judge(book, ring, (first, stop), side, rules)
        else:
            verdict = judge_by_prices(ring, (first, stop), side)
        depth = verdict.levels
        if depth and rules["tick_size"]:
            depth = round(verdict.reach / rules["tick_size"]) + 1
        if depth >= rules["min_depth"]:
            sweep = report(state.findings, SWEEP, ts_event_ns, state.cursor[0]["now_ns"])
            sweep["side"] = side
            sweep["volume"] = verdict.volume
            sweep["depth"] = min(depth, rules["max_depth"])
            for k in range(first, stop):
                if ring[k % EXECUTIONS]["side"] == side:
                    ring[k % EXECUTIONS]["swept_ns"] = verdict.until_ns
