"""A fill's moment on the data's clock, and whether it rested, where its export leaves that open."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from liquidity_regime.core.arrays import Floats
from liquidity_regime.core.hours import SECOND_NS
from liquidity_regime.feeds.touches import Touches
from liquidity_regime.study.exports.fills import ExportedFill

_LONGEST_LEAD_NS = SECOND_NS // 4  # by which a feed's book may run ahead of its trades


class Placed(NamedTuple):
    """A fill whose `passive` is set, and half the mid's range over the times that it may have."""

    fill: ExportedFill
    doubt_bps: float = 0.0


def by_quotes(fill: ExportedFill, touches: Touches, resolution_ns: int) -> Placed:
    """At the first time within its stamp at which its price was a best price, or else midway.

    The first, since a fill tends to push the quotes through its own price.
    """
    last_ns = fill.ts_ns + resolution_ns - 1
    first, last = touches.index_at([fill.ts_ns - 1, last_ns]).tolist()
    bids = touches.bid[first : last + 1]
    asks = touches.ask[first : last + 1]
    near, far = (bids, asks) if fill.side > 0 else (asks, bids)
    rested = are_equal(near, fill.price) & (fill.passive is not False)
    crossed = are_equal(far, fill.price) & (fill.passive is not True)
    if resolution_ns == 1 and fill.passive is None and bids[0] < fill.price < asks[0]:
        rested |= crossed  # the other side came to its price in that very instant
        crossed[:] = False
    edges_ns = [fill.ts_ns, *touches.ts_ns[first + 1 : last + 1].tolist(), last_ns]
    ts_ns = (fill.ts_ns + last_ns) // 2
    passive = fill.passive
    if len(agreeing := np.flatnonzero(rested | crossed)):
        ts_ns = (edges_ns[agreeing[0]] + edges_ns[agreeing[0] + 1]) // 2
        passive = not crossed[agreeing[0]]
    elif passive is None:
        at = touches.index_at(ts_ns - 1)
        mid = (touches.bid[at] + touches.ask[at]) / 2
        passive = bool(fill.side * (fill.price / mid - 1) <= 1e-9)
    mids = (bids + asks)[bids <= asks] / 2
    doubt_bps = 1e4 * float(np.ptp(mids)) / 2 / fill.price if len(mids) else 0.0
    return Placed(replace(fill, ts_ns=ts_ns, passive=passive), doubt_bps)


def at_print(fill: ExportedFill, arrived_ns: int, touches: Touches) -> ExportedFill:
    """At the last moment before the data showed the fill, by its print or by its mark on the book.

    Otherwise it would be measured against a mid that it had itself moved.
    """
    first, last = touches.index_at([arrived_ns - _LONGEST_LEAD_NS, arrived_ns - 1]).tolist()
    is_at_ask = (fill.side > 0) != fill.passive
    if is_at_ask:
        was_there = touches.ask[first : last + 1] <= fill.price * (1 + 1e-9)
    else:
        was_there = touches.bid[first : last + 1] >= fill.price * (1 - 1e-9)
    shown_ns = arrived_ns
    if was_there.any() and not was_there[-1]:
        shown_ns = int(touches.ts_ns[first + np.flatnonzero(was_there)[-1] + 1])
    # The ledger reads a resting fill's quotes before its time, and a crossing one's at it.
    return replace(fill, ts_ns=shown_ns if fill.passive else shown_ns - 1)


def are_equal(values: Floats, value: float) -> NDArray[np.bool_]:
    """But for rounding."""
    return np.abs(values - value) <= 1e-9 * abs(value)
