"""Times that are too coarse to keep rows in their order."""

from collections.abc import Iterator

import numpy as np

from liquidity_regime.core.hours import SECOND_NS
from liquidity_regime.feeds.pipeline.feed import Feed
from liquidity_regime.feeds.tape import TRADE, Tape

_MS_NS = 1_000_000


def keep_order_within_seconds(feed: Feed, tapes: Iterator[Tape]) -> Iterator[Tape]:
    """If a chain's times are whole seconds, give its rows times that keep the file's order.

    A run of trades is taken for one order, and shares its exchange time with the book rows that
    follow it. A second's orders are spread evenly over it. All its rows arrive in its last
    millisecond, so that nothing is known early and nothing can be done between two of them.
    """
    whole, clock_ns = True, 0
    for tape in tapes:
        whole = whole and not (tape["ts_ns"] % SECOND_NS).any()
        if whole:
            _spread(tape)
            feed.note(
                "Times are whole seconds. The rows of a second keep the file's order, and count "
                "as arriving at its end."
            )
        tape["ts_ns"] = np.maximum(tape["ts_ns"], clock_ns)
        clock_ns = tape["ts_ns"][-1]
        yield tape


def _spread(tape: Tape) -> None:
    seconds, traded = tape["ts_ns"].copy(), tape["kind"] == TRADE
    first, last = np.searchsorted(seconds, seconds), np.searchsorted(seconds, seconds, "right") - 1
    orders = np.cumsum(traded & ~np.append(False, traded[:-1]))
    turn, turns = orders - orders[first], orders[last] - orders[first] + 1
    tape["ts_event_ns"] = seconds + turn * (SECOND_NS - _MS_NS) // turns
    place = np.minimum(np.arange(len(tape)) - first, _MS_NS - 1)
    tape["ts_ns"] = seconds + SECOND_NS - _MS_NS + place
