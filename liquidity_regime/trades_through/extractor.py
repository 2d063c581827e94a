"""Tape rows to sweeps, in batch and live alike.

Everything is stamped with the arrival time at which it could first be known, so the output
depends on the rows alone and not on how they are cut up or when the extractor is polled.
`orders` groups the executions, `emptied` judges each order, `watch` follows the feed, and
`bars` sums up each second.
"""

import numpy as np
from numpy.typing import NDArray

from liquidity_regime.core.hours import NEVER_NS, SECOND_NS
from liquidity_regime.core.jit import compiled, inlined
from liquidity_regime.core.structs import Struct, StructType
from liquidity_regime.feeds.book import (
    HISTORY,
    BookState,
    apply_row,
    best_price,
    clear,
    new_book,
    rank,
)
from liquidity_regime.feeds.stray_times import is_stray, new_trust
from liquidity_regime.feeds.tape import CLEAR, GAP, LAST, NO_SIDE, ROW, SNAPSHOT, TRADE, Tape
from liquidity_regime.trades_through import bars, orders, watch
from liquidity_regime.trades_through.bars import NO_BARS, Bars
from liquidity_regime.trades_through.definition import Definition
from liquidity_regime.trades_through.emptied import (
    infer_side,
    judge,
    judge_by_prices,
    side_by_prices,
)
from liquidity_regime.trades_through.findings import (
    FINDING,
    PAUSE,
    RESUME,
    SWEEP,
    Finding,
    Findings,
    new_findings,
    report,
)
from liquidity_regime.trades_through.orders import EXECUTION, EXECUTIONS, Executions
from liquidity_regime.trades_through.watch import ALIVE, NO_BOOK

__all__ = ["FINDING", "PAUSE", "RESUME", "SWEEP", "Extractor", "Finding"]

type ArrayOfOne = NDArray[np.void]  # one record, which compiled code can change in place

_OLD_SNAPSHOT_NS = 5 * SECOND_NS
_RULES = np.dtype(
    [
        ("from_book", "<i8"),  # 1 if best levels that vanish stand for executions
        ("reads_book", "<i8"),  # 0 if book rows are passed over
        ("min_depth", "<i8"),
        ("max_depth", "<i8"),
        ("tick_size", "<f8"),  # what depth is counted in, or 0 for levels
        ("slack_ns", "<i8"),  # how far apart the book's and the trades' stamps of an order can be
    ]
)
_CURSOR = np.dtype(
    [
        ("now_ns", "<i8"),  # the arrival clock
        ("due_ns", "<i8"),  # when time alone next changes something, at the earliest
        ("book_ns", "<i8"),  # the exchange time that the book has reached
        ("restart_ns", "<i8"),  # the exchange time at which the book came back after a loss
        ("message", "<i8"),  # the first book change of the message in progress, or -1
        ("restated", "<i8"),  # 1 if that message restates the book
        ("in_snapshot", "<i8"),  # 1 while a snapshot's rows are still coming
        ("best", "<f8", 2),  # by side, the rank of the best price after the last message
    ]
)


class _StateType(StructType):
    pass


class _State(Struct, numba_type=_StateType):
    rules: ArrayOfOne
    cursor: ArrayOfOne
    queue: ArrayOfOne
    watch: ArrayOfOne
    trust: ArrayOfOne
    meter: ArrayOfOne
    book: BookState
    executions: Executions
    findings: Findings
    bars: Bars
    mended: Tape  # room for one row whose exchange time is replaced


class Extractor:
    """Find sweeps in a stream of tapes, and report when the feed stops and returns.

    Attributes
    ----------
    due_ns
        The arrival time at which `feed` may have news even without a row.
    idle
        Whether book rows can be held back until `due_ns` or the next trade with no loss.
    bars
        The `BAR` of each second that ended within the latest `feed`.
    """

    def __init__(self, definition: Definition) -> None:
        rules = np.zeros(1, _RULES)
        cursor = np.zeros(1, _CURSOR)
        rules["from_book"] = definition.source == "book"
        rules["reads_book"] = definition.reads_book
        rules["min_depth"] = definition.min_depth
        rules["max_depth"] = definition.max_depth
        rules["tick_size"] = definition.tick_size or 0 if definition.depth == "ticks" else 0
        rules["slack_ns"] = round(definition.clock_slack_ms * 1e6)
        cursor["message"] = -1
        cursor["best"] = -np.inf
        cursor["book_ns"] = 0 if definition.reads_book else NEVER_NS
        self._watch = watch.new_watch(definition)
        self._state = _new_state(
            rules, cursor, orders.new_queue(definition), self._watch, new_trust(), bars.new_meter()
        )
        # These also compile all that a live feed needs, before its first message.
        *_, self.due_ns, self.idle = _feed(self._state, np.zeros(0, ROW), 0)
        _collect(self._state)
        self.bars = _collect_bars(self._state)

    def feed(self, tape: Tape, until_ns: int = 0) -> list[Finding]:
        """Take rows, let the arrival clock run on to `until_ns`, and return what was found."""
        found, ended, self.due_ns, self.idle = _feed(self._state, tape, until_ns)
        self.bars = _collect_bars(self._state) if ended else NO_BARS
        return self._findings() if found else []

    def finish(self) -> list[Finding]:
        """End the stream: judge the open orders, and stop watching at the last row."""
        _finish(self._state)
        return self._findings()

    @property
    def lacks_trades(self) -> bool:
        """Whether the feed is paused because its trades are missing, and not its book."""
        return bool(self._watch["status"][0] == watch.NO_TRADES)

    @property
    def trade_outages(self) -> int:
        """How often the trades have stopped while the book went on."""
        return int(self._watch["outages"][0])

    @property
    def traded_ns(self) -> int:
        """When the latest trade arrived, which is the last proof that trades do. 0 before any."""
        return int(self._watch["traded_ns"][0])

    @property
    def lull_share(self) -> float:
        """How far the book has moved without a trade: at 1, enough for the trades to be lost."""
        return watch.lull_share(self._watch[0])

    def _findings(self) -> list[Finding]:
        return list(map(Finding._make, _collect(self._state).tolist()))


@compiled
def _new_state(
    rules: ArrayOfOne,
    cursor: ArrayOfOne,
    queue: ArrayOfOne,
    feed: ArrayOfOne,
    trust: ArrayOfOne,
    meter: ArrayOfOne,
) -> _State:
    book = new_book()
    ring = np.zeros(EXECUTIONS, EXECUTION)
    found = new_findings()
    mended = np.zeros(1, ROW)
    return _State(
        rules, cursor, queue, feed, trust, meter, book, ring, found, bars.new_bars(), mended
    )


@compiled
def _collect(state: _State) -> NDArray[np.void]:
    findings = state.findings
    count = findings.count
    findings.count = 0
    return findings.rows[:count]


@compiled
def _collect_bars(state: _State) -> NDArray[np.void]:
    return bars.collect(state.bars)


@compiled
def _feed(state: _State, tape: Tape, until_ns: int) -> tuple[int, int, int, bool]:
    rules = state.rules[0]
    cursor = state.cursor[0]
    queue = state.queue[0]
    feed = state.watch[0]
    trust = state.trust[0]
    meter = state.meter[0]
    book = state.book
    for k in range(len(tape)):
        row = tape[k]
        kind = row["kind"]
        if not rules["reads_book"] and kind not in (TRADE, GAP):
            continue
        now_ns = max(row["ts_ns"], cursor["now_ns"])
        if cursor["message"] >= 0 and now_ns > feed["heard_ns"]:
            _end_message(state, book, rules, cursor, feed, meter)
        if now_ns >= cursor["due_ns"]:
            _pass_time(state, now_ns)
        if now_ns >= meter["end_ns"]:
            bars.close(meter, state.bars)
        bars.note_row(meter, now_ns)
        cursor["now_ns"] = now_ns
        if kind == GAP or (kind == CLEAR and row["flags"] & LAST):
            _lose_book(state)
            apply_row(book, row)
            continue
        stray = is_stray(trust, row)
        if kind == TRADE:
            feed["doubts_trades"] = False
            lacks_book = feed["status"] == NO_BOOK and rules["reads_book"]
            if stray or lacks_book or row["ts_event_ns"] < cursor["restart_ns"]:
                continue
        if stray:
            state.mended[0] = row
            row = state.mended[0]
            row["ts_event_ns"] = feed["latest_ns"]
        if feed["status"] != ALIVE:
            _regain(state, row)
        feed["heard_ns"] = now_ns
        feed["latest_ns"] = max(feed["latest_ns"], row["ts_event_ns"])
        if kind != TRADE:
            _book_row(book, cursor, row)
            feed["booked_ns"] = now_ns
            if row["flags"] & LAST:
                _end_message(state, book, rules, cursor, feed, meter)
        elif row["size"] > 0:
            _trade_row(state, rules, feed, meter, row)
        if orders.is_waiting(queue) and cursor["message"] < 0:
            if row["ts_ns"] == row["ts_event_ns"] > _order_end_ns(queue, rules):
                # A feed in exchange order has no stragglers.
                orders.complete_newest(queue, state.executions, now_ns)
            _pass_time(state, now_ns)
    if cursor["message"] < 0 or until_ns > feed["heard_ns"]:  # never judge by half a message
        _pass_time(state, max(until_ns, cursor["now_ns"]))
    if until_ns >= meter["end_ns"]:
        if cursor["message"] >= 0:  # some adapters do not mark a message's end
            bars.note_book(meter, book)
        bars.close(meter, state.bars)
    idle = watch.can_wait(feed, cursor["now_ns"]) and not orders.is_waiting(queue)
    return state.findings.count, state.bars.count, cursor["due_ns"], idle


@inlined
def _order_end_ns(queue: np.void, rules: np.void) -> int:
    """The last exchange time at which a trade or the book can speak of the newest order."""
    return queue["order_ns"] + queue["merge_ns"] + rules["slack_ns"]  # type: ignore[no-any-return]


@compiled
def _finish(state: _State) -> None:
    cursor = state.cursor[0]
    queue = state.queue[0]
    feed = state.watch[0]
    while orders.is_waiting(queue):
        _pass_time(state, orders.ready_ns(queue, state.executions, cursor["book_ns"]))
    watch.lose(feed, state.findings, np.int64(NO_BOOK), feed["heard_ns"])  # type: ignore[arg-type]


@inlined
def _trade_row(state: _State, rules: np.void, feed: np.void, meter: np.void, row: np.void) -> None:
    bars.note_trade(meter, row)
    if not rules["reads_book"]:
        bars.note_price(meter, row["price"])
        feed["booked_ns"] = feed["heard_ns"]  # only trades can show that this feed is alive
    if not rules["from_book"]:
        watch.note_trade(feed, row["ts_event_ns"], feed["heard_ns"])
        _execute(state, row["ts_event_ns"], np.int64(row["side"]), row["price"], row["size"])  # type: ignore[arg-type]


@inlined
def _book_row(book: BookState, cursor: np.void, row: np.void) -> None:
    restates = row["kind"] == CLEAR or row["flags"] & SNAPSHOT != 0
    if cursor["message"] < 0:
        cursor["message"] = book.n_changes
    if restates:
        cursor["restated"] = True
        if row["kind"] != CLEAR and not cursor["in_snapshot"]:
            clear(book, row["ts_event_ns"])  # a snapshot that came without its CLEAR
    cursor["in_snapshot"] = restates and not row["flags"] & LAST
    apply_row(book, row)
    cursor["book_ns"] = max(cursor["book_ns"], row["ts_event_ns"])


@inlined
def _end_message(
    state: _State, book: BookState, rules: np.void, cursor: np.void, feed: np.void, meter: np.void
) -> None:
    bars.note_book(meter, book)
    if _retreated(book, cursor):
        feed["retreats"] += 1
        if cursor["now_ns"] >= feed["overdue_ns"]:
            cursor["due_ns"] = 0
    if rules["from_book"] and not cursor["restated"]:
        _execute_vanished(state)
    cursor["message"] = -1
    cursor["restated"] = False


@compiled
def _retreated(book: BookState, cursor: np.void) -> bool:
    """Whether a best price has got worse since the last call."""
    retreated = False
    for side in range(2):
        count = book.counts[side]
        best = book.keys[side, count - 1] if count else -np.inf
        retreated |= best < cursor["best"][side]
        cursor["best"][side] = best
    return retreated


@compiled
def _execute_vanished(state: _State) -> None:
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
                _execute(state, change["ts_event_ns"], side, price, shown)  # type: ignore[arg-type]


@compiled
def _size_before(book: BookState, first: int, level: np.void) -> float:
    """What a level showed before the book's change number `first`."""
    for k in range(max(first, book.n_changes - HISTORY), book.n_changes):
        change = book.changes[k % HISTORY]
        if change["side"] == level["side"] and change["price"] == level["price"]:
            return change["old"]  # type: ignore[no-any-return]
    return 0.0


@compiled
def _execute(state: _State, ts_event_ns: int, side: int, price: float, size: float) -> None:
    cursor = state.cursor[0]
    queue = state.queue[0]
    if orders.is_full(queue):
        _judge_oldest(state)
    execution = orders.add_execution(queue, state.executions, ts_event_ns, cursor["now_ns"])
    execution["side"] = side
    execution["price"] = price
    execution["size"] = size
    cursor["due_ns"] = 0


@compiled
def _pass_time(state: _State, until_ns: int) -> None:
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
        _judge_oldest(state)
    cursor["now_ns"] = until_ns
    cursor["due_ns"] = watch.check(state.watch[0], state.findings, until_ns)


@compiled
def _judge_oldest(state: _State) -> None:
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


@compiled
def _lose_book(state: _State) -> None:
    cursor = state.cursor[0]
    feed = state.watch[0]
    while orders.is_waiting(state.queue[0]):
        _judge_oldest(state)
    watch.lose(feed, state.findings, np.int64(NO_BOOK), cursor["now_ns"])  # type: ignore[arg-type]
    feed["doubts_trades"] = feed["traded_ns"] > 0
    cursor["restated"] = True
    cursor["message"] = -1
    bars.note_gap(state.meter[0])


@compiled
def _regain(state: _State, row: np.void) -> None:
    cursor = state.cursor[0]
    feed = state.watch[0]
    # A snapshot may carry the times at which its orders were placed, long ago.
    restates = row["kind"] == CLEAR or row["flags"] & SNAPSHOT != 0
    old = restates and row["ts_ns"] - row["ts_event_ns"] > _OLD_SNAPSHOT_NS
    ts_event_ns = row["ts_ns"] if old else row["ts_event_ns"]
    if feed["status"] == NO_BOOK and feed["heard_ns"] and restates:
        # Some venues send their last trades again to whoever connects.
        cursor["restart_ns"] = feed["latest_ns"] + 1 if old else ts_event_ns
    if feed["status"] == watch.SILENT:
        bars.note_gap(state.meter[0])
    watch.regain(feed, state.findings, row["kind"] == TRADE, ts_event_ns, cursor["now_ns"])
    cursor["due_ns"] = 0
