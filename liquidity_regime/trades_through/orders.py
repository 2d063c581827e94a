"""Executions, grouped into the orders that caused them, until each order can be judged."""

import numpy as np
from numpy.typing import NDArray

from liquidity_regime.core.hours import SECOND_NS
from liquidity_regime.core.jit import compiled, inlined
from liquidity_regime.trades_through.definition import Definition

type Executions = NDArray[np.void]  # a ring: execution k is at k % EXECUTIONS

EXECUTIONS = 1 << 14
EXECUTION = np.dtype(
    [
        ("ts_event_ns", "<i8"),
        ("price", "<f8"),
        ("size", "<f8"),
        ("side", "<i8"),
        ("order", "<i8"),  # the number of its order's first execution
        ("complete_ns", "<i8"),  # arrival time after which no more of that order is expected
        ("swept_ns", "<i8"),  # if its order was a sweep, up to when the book was asked; else 0
    ]
)
QUEUE = np.dtype(
    [
        ("merge_ns", "<i8"),  # executions this soon after an order's first belong to it
        ("quiet_ns", "<i8"),  # an order is complete when none of it has arrived for this long
        ("wait_ns", "<i8"),  # the longest wait for a book that runs behind, or for a late execution
        ("takes_late", "<i8"),  # 1 if an execution can join an order that seemed complete
        ("head", "<i8"),  # the number of the first execution that is still to be judged
        ("tail", "<i8"),  # the number of the next execution to come
        ("order", "<i8"),  # the newest order, and the exchange time of its first execution
        ("order_ns", "<i8"),
    ]
)


def new_queue(definition: Definition) -> NDArray[np.void]:
    """One `QUEUE` record. Where the clocks disagree, so do the stamps of one order's trades."""
    queue = np.zeros(1, QUEUE)
    queue["merge_ns"] = round(max(definition.merge_window_ms, definition.clock_slack_ms) * 1e6)
    queue["quiet_ns"] = round(max(definition.quiet_ms, definition.clock_slack_ms) * 1e6)
    queue["wait_ns"] = round(definition.book_wait_ms * 1e6)
    queue["takes_late"] = definition.source != "book"
    return queue


@inlined
def is_waiting(queue: np.void) -> bool:
    """Whether an order is still to be judged."""
    return queue["head"] < queue["tail"]  # type: ignore[no-any-return]


@inlined
def is_full(queue: np.void) -> bool:
    """Whether the oldest order must be judged now. Half of the ring is kept for looking back."""
    return queue["tail"] - queue["head"] >= EXECUTIONS // 2  # type: ignore[no-any-return]


@compiled
def add_execution(queue: np.void, ring: Executions, ts_event_ns: int, now_ns: int) -> np.void:
    """Add an execution to its order. The caller fills in its side, price and size."""
    if _joins_newest(queue, ring, ts_event_ns, now_ns):
        queue["head"] = min(queue["head"], queue["order"])  # judge it again, now whole
    else:
        complete_newest(queue, ring, now_ns)
        queue["order"] = queue["tail"]
        queue["order_ns"] = ts_event_ns
    execution = ring[queue["tail"] % EXECUTIONS]
    queue["tail"] += 1
    window_left_ns = queue["order_ns"] + queue["merge_ns"] - ts_event_ns
    execution["ts_event_ns"] = ts_event_ns
    execution["order"] = queue["order"]
    execution["complete_ns"] = now_ns + window_left_ns + queue["quiet_ns"]
    execution["swept_ns"] = 0
    return execution  # type: ignore[no-any-return]


@compiled
def _joins_newest(queue: np.void, ring: Executions, ts_event_ns: int, now_ns: int) -> bool:
    if not 0 <= ts_event_ns - queue["order_ns"] <= queue["merge_ns"]:
        return False
    late_ns = now_ns - ring[(queue["tail"] - 1) % EXECUTIONS]["complete_ns"]
    if is_waiting(queue) and late_ns < 0:
        return True
    # A venue that aggregates trades sends an order's last level long after the others. A stamp in
    # whole seconds, though, is shared by many orders.
    return bool(
        queue["takes_late"]
        and late_ns < queue["wait_ns"]
        and ts_event_ns % SECOND_NS != 0
        and queue["tail"] - queue["order"] < EXECUTIONS // 4
    )


@compiled
def complete_newest(queue: np.void, ring: Executions, now_ns: int) -> None:
    """Expect no more of the newest order."""
    newest = ring[(queue["tail"] - 1) % EXECUTIONS]
    newest["complete_ns"] = min(newest["complete_ns"], now_ns)


@compiled
def oldest_span(queue: np.void, ring: Executions) -> tuple[int, int]:
    """The first execution of the oldest order still to be judged, and one past its last."""
    first = queue["head"]
    if first == queue["order"]:
        return first, queue["tail"]
    stop = first + 1
    while ring[stop % EXECUTIONS]["order"] == first:
        stop += 1
    return first, stop


@compiled
def ready_ns(queue: np.void, ring: Executions, book_ns: int) -> int:
    """When the oldest order can be judged: it is complete, and the book has caught up with it."""
    last = ring[(oldest_span(queue, ring)[1] - 1) % EXECUTIONS]
    behind = book_ns < last["ts_event_ns"]
    return last["complete_ns"] + (queue["wait_ns"] if behind else 0)  # type: ignore[no-any-return]
