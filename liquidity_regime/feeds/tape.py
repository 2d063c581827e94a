"""The tape: book updates and trades in arrival order, whatever format they came from.

A tape is a NumPy record array, and a day is a stream of tapes that each end on a whole message.

=============  ==========================================================================
column         meaning
=============  ==========================================================================
`ts_ns`        arrival time, UTC. It never decreases
`ts_event_ns`  exchange time, UTC, as the venue stamped it. It may step backwards
`price`        the double nearest to the decimal price, so equal prices compare equal
`size`         likewise. For LEVEL and ORDER it is the new size, and 0 removes the entry
`order_id`     for ORDER, and 0 otherwise
`kind`         LEVEL, ORDER, TRADE, CLEAR or GAP
`side`         the side of the book: a trade at the ASK is a buyer's. NO_SIDE if unknown
`flags`        LAST on a message's last row, SNAPSHOT on rows that restate the book
=============  ==========================================================================

The rows of a message share `ts_ns`. A TRADE is a message of its own and leaves the book alone.
A snapshot is one message: a CLEAR, then the book. A GAP says that the feed or the market stopped
(a lost sequence, a disconnect, a halt); the next book row says that it is back.
"""

import numpy as np
from numpy.typing import NDArray

LEVEL, ORDER, TRADE, CLEAR, GAP = range(5)
BID, ASK, NO_SIDE = range(3)
LAST = 1
SNAPSHOT = 2

SIDE_NAMES = ("bid", "ask")

ROW = np.dtype(
    [
        ("ts_ns", "<i8"),
        ("ts_event_ns", "<i8"),
        ("price", "<f8"),
        ("size", "<f8"),
        ("order_id", "<u8"),
        ("kind", "u1"),
        ("side", "u1"),
        ("flags", "u1"),
    ],
    align=True,
)

type Tape = NDArray[np.void]
