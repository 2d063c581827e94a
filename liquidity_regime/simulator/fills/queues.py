"""Where a resting order stands in its queue, and what each trade owes it.

Prices here are ranks, as in the book: a higher rank is a better price for the order's side.
"""

import numpy as np
from numpy.typing import NDArray

from liquidity_regime.core.jit import compiled

_CUTS = 16

# rank, side   where the order queues
# barrier      a trade at a worse rank than this has gone through the order
# ahead        the size before it. It is infinite while its level is out of the feed's view
# front        on L3, what the book shows of the orders that were there first
# leaves, owed what is still unfilled, and what has filled but is not yet reported
# joined_row   how many rows had been applied when it arrived
# joined_ns    the exchange time of the book that it joined
# cuts, cut_ns the latest amounts by which book updates shortened `ahead`, and their exchange times
QUEUE = np.dtype(
    [
        *((name, "<f8") for name in ("rank", "barrier", "ahead", "front", "leaves", "owed")),
        *((name, "<i8") for name in ("side", "joined_row", "joined_ns")),
        ("cuts", "<f8", (_CUTS,)),
        ("cut_ns", "<i8", (_CUTS,)),
    ]
)


@compiled
def shorten(queue: np.void, shown: float, ts_event_ns: int) -> None:
    """No more can be ahead than the book shows. Cancels are otherwise taken to be behind."""
    if shown >= queue["ahead"]:
        return
    cuts = queue["cuts"]
    cut_ns = queue["cut_ns"]
    cuts[1] += cuts[0]
    for k in range(_CUTS - 1):
        cuts[k] = cuts[k + 1]
        cut_ns[k] = cut_ns[k + 1]
    cuts[-1] = queue["ahead"] - shown
    cut_ns[-1] = ts_event_ns
    queue["ahead"] = shown


@compiled
def share_trade(
    queues: NDArray[np.void],
    side: int,
    rank: float,
    size: float,
    ts_event_ns: int,
    tick: float,
    pessimistic: bool,
) -> None:
    """Share a trade among the orders that it reaches. `queues` is in order of priority."""
    for k in range(len(queues)):
        queue = queues[k]
        if queue["side"] != side or rank > queue["rank"] or ts_event_ns <= queue["joined_ns"]:
            continue
        if queue["barrier"] - rank > 0.999 * tick:
            queue["ahead"] = 0.0
            reaching = size
        elif pessimistic:
            continue
        else:
            fresh = size - _already_counted(queue, size, ts_event_ns)
            reaching = max(fresh - queue["ahead"], 0.0)
            queue["ahead"] = max(queue["ahead"] - fresh, 0.0)
        filled = min(reaching, queue["leaves"])
        queue["leaves"] -= filled
        queue["owed"] += filled
        size -= filled


@compiled
def _already_counted(queue: np.void, size: float, ts_event_ns: int) -> float:
    """How much of a late trade the book's updates have taken off the queue already."""
    cuts = queue["cuts"]
    counted = 0.0
    for k in range(_CUTS):
        if queue["cut_ns"][k] >= ts_event_ns:
            part = min(cuts[k], size - counted)
            cuts[k] -= part
            counted += part
    return counted
