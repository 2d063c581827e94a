"""The state machine that turns tape rows into trades-through, in batch and live alike.

Everything is stamped with the arrival time at which it could first be known, so the output
depends on the rows alone and not on how they are cut up or when the machine is polled.
"""

from typing import NamedTuple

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
from liquidity_regime.feeds.tape import CLEAR, GAP, LAST, NO_SIDE, ROW, SNAPSHOT, TRADE, Tape
from liquidity_regime.trades_through.definition import Definition
from liquidity_regime.trades_through.emptied import EXECUTION, EXECUTIONS, infer_side, judge

SWEEP, PAUSE, RESUME = range(3)
FINDING = np.dtype(
    [(name, "<i8") for name in ("kind", "ts_ns", "known_ns", "side", "depth")] + [("volume", "<f8")]
)


class Finding(NamedTuple):
    """A trade-through (`SWEEP`), or the news that the feed stopped (`PAUSE`) or is back (`RESUME`).

    `ts_ns` is exchange time, and `known_ns` is the arrival time at which it could first be known.
    The last three fields apply to a sweep only.
    """

    kind: int
    ts_ns: int
    known_ns: int
    side: int = 0
    depth: int = 0
    volume: float = 0.0


_LOST, _SILENT, _ALIVE = range(3)  # a lost feed needs a book row to return, a silent one any row
_OLD_SNAPSHOT_NS = 5 * SECOND_NS
_RULES = ("from_book", "min_depth", "max_depth", "merge_ns", "quiet_ns", "wait_ns", "stale_ns")
_CURSORS = (
    *("feed", "found"),  # the feed's state; findings not yet collected
    *("now_ns", "heard_ns", "booked_ns", "told_ns"),  # arrival: now, rows, book rows, findings
    *("latest_ns", "book_ns", "model_ns"),  # exchange clock: any row, book rows, findings
    *("head", "tail", "order", "order_ns"),  # executions still to judge; the newest order
    *("message", "restated", "in_snapshot"),  # the first change of the open message, or -1
    "settle_ns",  # when time alone next changes something, at the earliest
)
_STATUS = np.dtype([(name, "<i8") for name in _RULES + _CURSORS] + [("tick", "<f8")])


class _MachineType(StructType):
    pass


class _Machine(Struct, numba_type=_MachineType):
    status: NDArray[np.void]
    book: BookState
    executions: NDArray[np.void]
    findings: NDArray[np.void]


class Extractor:
    """Find trades-through in a stream of tapes, and report when the feed stops and returns.

    Attributes
    ----------
    due_ns
        The arrival time at which `feed` may have news even without a row.
    idle
        Whether book rows can be held back until `due_ns` or the next trade with no loss.
    """

    def __init__(self, definition: Definition) -> None:
        status = np.zeros(1, _STATUS)
        status["from_book"] = definition.source == "book"
        status["min_depth"], status["max_depth"] = definition.min_depth, definition.max_depth
        status["merge_ns"] = round(definition.merge_window_ms * 1e6)
        status["quiet_ns"] = round(definition.quiet_ms * 1e6)
        status["wait_ns"] = round(definition.book_wait_ms * 1e6)
        status["stale_ns"] = round(definition.stale_after_s * 1e9)
        status["tick"] = definition.tick_size or 0 if definition.depth == "ticks" else 0
        status["message"] = -1
        self._machine = _new_machine(status)
        # These also compile all that a live feed needs, before its first message.
        _, self.due_ns, self.idle = _feed(self._machine, np.zeros(0, ROW), 0)
        _collect(self._machine, 0)

    def feed(self, tape: Tape, until_ns: int = 0) -> list[Finding]:
        """Take rows, let the arrival clock run on to `until_ns`, and return what was found."""
        found, self.due_ns, self.idle = _feed(self._machine, tape, until_ns)
        return self._findings(found) if found else []

    def finish(self) -> list[Finding]:
        """End the stream: judge the open orders, and stop watching at the last row."""
        return self._findings(_finish(self._machine))

    def _findings(self, count: int) -> list[Finding]:
        return list(map(Finding._make, _collect(self._machine, count).tolist()))


@compiled
def _new_machine(status: NDArray[np.void]) -> _Machine:
    return _Machine(status, new_book(), np.zeros(EXECUTIONS, EXECUTION), np.zeros(64, FINDING))


@compiled
def _collect(machine: _Machine, found: int) -> NDArray[np.void]:
    machine.status[0]["found"] = 0
    return machine.findings[:found]


@compiled
def _feed(machine: _Machine, tape: Tape, until_ns: int) -> tuple[int, int, bool]:
    status, book = machine.status[0], machine.book
    for k in range(len(tape)):
        row = tape[k]
        kind, ts_ns = row["kind"], max(row["ts_ns"], status["now_ns"])
        if status["message"] >= 0 and ts_ns > status["heard_ns"]:
            _end_message(machine)
        if ts_ns >= status["settle_ns"]:
            _settle(machine, ts_ns)
        status["now_ns"] = ts_ns
        if kind == GAP or (kind == CLEAR and row["flags"] & LAST):
            _lose_feed(machine)
            apply_row(book, row)
            continue
        if kind == TRADE and status["feed"] == _LOST:
            continue
        if status["feed"] != _ALIVE:
            _resume(machine, row)
        status["heard_ns"] = ts_ns
        status["latest_ns"] = max(status["latest_ns"], row["ts_event_ns"])
        if kind != TRADE:
            _book_row(machine, status, book, row)
        elif not status["from_book"] and row["size"] > 0:
            side = np.int64(row["side"])
            _execution(machine, row["ts_event_ns"], side, row["price"], row["size"])  # type: ignore[arg-type]
        if status["head"] < status["tail"] and status["message"] < 0:
            if row["ts_ns"] == row["ts_event_ns"] > status["order_ns"] + status["merge_ns"]:
                _complete_order(machine)  # a feed in exchange order has no stragglers
            _settle(machine, ts_ns)
    if status["message"] < 0 or until_ns > status["heard_ns"]:  # never judge by half a message
        _settle(machine, max(until_ns, status["now_ns"]))
    waiting = status["head"] < status["tail"]
    idle = status["feed"] == _ALIVE and not waiting and not status["from_book"]
    return status["found"], status["settle_ns"], idle


@compiled
def _finish(machine: _Machine) -> int:
    status = machine.status[0]
    while status["head"] < status["tail"]:
        _settle(machine, _ready_ns(machine))
    if status["feed"] == _ALIVE:
        _change_feed(machine, _LOST, status["latest_ns"], status["heard_ns"])
    return status["found"]  # type: ignore[no-any-return]


@inlined
def _book_row(machine: _Machine, status: np.void, book: BookState, row: np.void) -> None:
    restates = row["kind"] == CLEAR or row["flags"] & SNAPSHOT != 0
    if status["message"] < 0:
        status["message"] = book.n_changes
    if restates:
        status["restated"] = True
        if row["kind"] != CLEAR and not status["in_snapshot"]:
            clear(book, row["ts_event_ns"])  # a snapshot that came without its CLEAR
    status["in_snapshot"] = restates and not row["flags"] & LAST
    apply_row(book, row)
    status["booked_ns"] = status["now_ns"]
    status["book_ns"] = max(status["book_ns"], row["ts_event_ns"])
    if row["flags"] & LAST:
        if status["from_book"]:
            _end_message(machine)
        status["message"], status["restated"] = -1, False


@compiled
def _end_message(machine: _Machine) -> None:
    """Without trades, the levels that a message took off the top stand for executions."""
    status, book = machine.status[0], machine.book
    if status["from_book"] and not status["restated"]:
        for k in range(max(status["message"], book.n_changes - HISTORY), book.n_changes):
            change = book.changes[k % HISTORY]
            side, price = np.int64(change["side"]), change["price"]
            gone = change["new"] == 0 and change["old"] > 0
            if gone and not rank(side, price) <= rank(side, best_price(book, side)):  # type: ignore[arg-type]
                shown = _size_before_message(book, status["message"], change)
                if shown > 0:
                    _execution(machine, change["ts_event_ns"], side, price, shown)  # type: ignore[arg-type]
    status["message"], status["restated"] = -1, False


@compiled
def _size_before_message(book: BookState, first: int, level: np.void) -> float:
    for k in range(max(first, book.n_changes - HISTORY), book.n_changes):
        change = book.changes[k % HISTORY]
        if change["side"] == level["side"] and change["price"] == level["price"]:
            return change["old"]  # type: ignore[no-any-return]
    return 0.0


@compiled
def _execution(machine: _Machine, ts_event_ns: int, side: int, price: float, size: float) -> None:
    status, ring = machine.status[0], machine.executions
    if status["tail"] - status["head"] >= EXECUTIONS // 2:
        _judge_oldest(machine)
    joins = (
        status["head"] < status["tail"]
        and status["now_ns"] < ring[(status["tail"] - 1) % EXECUTIONS]["complete_ns"]
        and 0 <= ts_event_ns - status["order_ns"] <= status["merge_ns"]
    )
    if not joins:
        _complete_order(machine)
        status["order"], status["order_ns"] = status["order"] + 1, ts_event_ns
    execution = ring[status["tail"] % EXECUTIONS]
    execution["ts_event_ns"], execution["order"] = ts_event_ns, status["order"]
    execution["side"], execution["price"], execution["size"] = side, price, size
    window_left_ns = status["order_ns"] + status["merge_ns"] - ts_event_ns
    execution["complete_ns"] = status["now_ns"] + window_left_ns + status["quiet_ns"]
    status["tail"] += 1
    status["settle_ns"] = 0


@compiled
def _complete_order(machine: _Machine) -> None:
    status = machine.status[0]
    newest = machine.executions[(status["tail"] - 1) % EXECUTIONS]
    newest["complete_ns"] = min(newest["complete_ns"], status["now_ns"])


@compiled
def _oldest_stop(machine: _Machine) -> int:
    """One past the last execution of the oldest open order."""
    status, ring = machine.status[0], machine.executions
    order, stop = ring[status["head"] % EXECUTIONS]["order"], status["head"] + 1
    if order == status["order"]:
        return status["tail"]  # type: ignore[no-any-return]
    while ring[stop % EXECUTIONS]["order"] == order:
        stop += 1
    return stop  # type: ignore[no-any-return]


@compiled
def _ready_ns(machine: _Machine) -> int:
    """When the oldest open order can be judged: it is complete, and the book has caught up."""
    status = machine.status[0]
    last = machine.executions[(_oldest_stop(machine) - 1) % EXECUTIONS]
    behind = status["book_ns"] < last["ts_event_ns"]
    return last["complete_ns"] + (status["wait_ns"] if behind else 0)  # type: ignore[no-any-return]


@compiled
def _settle(machine: _Machine, until_ns: int) -> None:
    """Let the arrival clock run to `until_ns` with no new row."""
    status, next_ns = machine.status[0], NEVER_NS
    while status["head"] < status["tail"]:
        ready_ns = _ready_ns(machine)
        if ready_ns > until_ns:
            next_ns = ready_ns
            break
        status["now_ns"] = max(status["now_ns"], ready_ns)
        _judge_oldest(machine)
    if status["feed"] == _ALIVE and next_ns == NEVER_NS:
        next_ns = status["booked_ns"] + status["stale_ns"]
        if next_ns <= until_ns:
            silence_ns = max(next_ns - status["heard_ns"], 0)
            trades_go_on = 2 * silence_ns < status["stale_ns"]  # so only the book has died
            feed = _LOST if trades_go_on else _SILENT
            _change_feed(machine, feed, status["latest_ns"] + silence_ns, next_ns)
            next_ns = NEVER_NS
    status["now_ns"], status["settle_ns"] = until_ns, next_ns


@compiled
def _judge_oldest(machine: _Machine) -> None:
    status, ring, book = machine.status[0], machine.executions, machine.book
    first, stop = status["head"], _oldest_stop(machine)
    ts_event_ns, sides = ring[first % EXECUTIONS]["ts_event_ns"], np.zeros(3, np.int64)
    for k in range(first, stop):
        execution = ring[k % EXECUTIONS]
        if execution["side"] == NO_SIDE:
            execution["side"] = infer_side(book, execution["price"], ts_event_ns)
        sides[execution["side"]] += 1
    for side in range(2):
        if sides[side]:
            depth, reach, volume = judge(book, ring, (first, stop), side, status["from_book"] != 0)
            if depth and status["tick"]:
                depth = round(reach / status["tick"]) + 1
            if depth >= status["min_depth"]:
                finding = _finding(machine, ts_event_ns, status["now_ns"])
                finding["kind"], finding["side"], finding["volume"] = SWEEP, side, volume
                finding["depth"] = min(depth, status["max_depth"])
    status["head"] = stop


@compiled
def _lose_feed(machine: _Machine) -> None:
    status = machine.status[0]
    while status["head"] < status["tail"]:
        _judge_oldest(machine)
    if status["feed"] == _ALIVE:
        silence_ns = status["now_ns"] - status["heard_ns"]
        _change_feed(machine, _LOST, status["latest_ns"] + silence_ns, status["now_ns"])
    status["feed"], status["restated"], status["message"] = _LOST, True, -1


@compiled
def _resume(machine: _Machine, row: np.void) -> None:
    # A snapshot may carry the times at which its orders were placed, long ago.
    restates = row["kind"] == CLEAR or row["flags"] & SNAPSHOT != 0
    old = restates and row["ts_ns"] - row["ts_event_ns"] > _OLD_SNAPSHOT_NS
    ts_event_ns = row["ts_ns"] if old else row["ts_event_ns"]
    status = machine.status[0]
    _change_feed(machine, _ALIVE, ts_event_ns, status["now_ns"])
    status["booked_ns"] = status["now_ns"]
    status["latest_ns"], status["settle_ns"] = max(status["latest_ns"], ts_event_ns), 0


@inlined
def _change_feed(machine: _Machine, feed: int, ts_event_ns: int, known_ns: int) -> None:
    machine.status[0]["feed"] = feed
    _finding(machine, ts_event_ns, known_ns)["kind"] = RESUME if feed == _ALIVE else PAUSE


@compiled
def _finding(machine: _Machine, ts_event_ns: int, known_ns: int) -> np.void:
    """The next record of the output. Model time never runs backwards."""
    status, old = machine.status[0], machine.findings
    if status["found"] == len(old):
        machine.findings = np.zeros(2 * len(old), FINDING)
        for k in range(len(old)):
            machine.findings[k] = old[k]
    finding = machine.findings[status["found"]]
    status["found"] += 1
    status["model_ns"] = max(status["model_ns"], ts_event_ns)
    finding["ts_ns"], finding["known_ns"] = status["model_ns"], max(known_ns, status["told_ns"])
    status["told_ns"] = finding["known_ns"]
    return finding  # type: ignore[no-any-return]
