"""Exchange times that cannot be right.

Events are stamped in exchange time, which must not run backwards. So one row from the future would
drag every later event along, and one from the past would hide what the book did before it.
"""

import numpy as np
from numpy.typing import NDArray

from liquidity_regime.core.hours import SECOND_NS
from liquidity_regime.core.jit import inlined
from liquidity_regime.feeds.tape import CLEAR, SNAPSHOT, TRADE

MOST_AHEAD_S = 2
MOST_BEHIND_S = 10

_PROOF = 3  # after this many stray messages in a row, it is the clock that has changed
_TRUST = np.dtype(
    [
        ("begun", "<i8"),  # 0 until the first row, which has nothing to be compared with
        ("lead_ns", "<i8"),  # how far the exchange's clock is known to run ahead of ours
        ("latest_ns", "<i8"),  # the latest exchange time that was believed
        ("strays", "<i8", 2),  # for the book and for trades: the stray messages in a row
        ("stray_ns", "<i8", 2),  # and the arrival of the last of them
    ]
)


def new_trust(lead_ns: int | None = None) -> NDArray[np.void]:
    """One record for `is_stray` to keep its state in. By default it believes the first row."""
    trust = np.zeros(1, _TRUST)
    trust["begun"] = lead_ns is not None
    trust["lead_ns"] = max(lead_ns or 0, 0)
    return trust


@inlined
def is_stray(trust: np.void, row: np.void) -> bool:
    """Whether a row is stamped well after it arrived, or well before the rows that came earlier.

    A snapshot may carry the times at which its orders were placed, long ago.
    """
    ts_event_ns = row["ts_event_ns"]
    lead_ns = row["ts_event_ns"] - row["ts_ns"]
    restates = row["kind"] == CLEAR or row["flags"] & SNAPSHOT != 0
    ahead = lead_ns > trust["lead_ns"] + MOST_AHEAD_S * SECOND_NS and trust["begun"] != 0
    behind = ts_event_ns < trust["latest_ns"] - MOST_BEHIND_S * SECOND_NS and not restates
    stream = 1 if row["kind"] == TRADE else 0
    if ahead or behind:
        if row["ts_ns"] != trust["stray_ns"][stream]:
            trust["strays"][stream] += 1
            trust["stray_ns"][stream] = row["ts_ns"]
        if trust["strays"][stream] <= _PROOF:
            return True
    else:
        trust["strays"][stream] = 0
    trust["lead_ns"] = max(trust["lead_ns"], lead_ns)
    trust["begun"] = True
    if not restates:
        trust["latest_ns"] = max(trust["latest_ns"], ts_event_ns)
    return False
