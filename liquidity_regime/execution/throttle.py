"""A cap on how many orders and cancels go to a venue in any one second."""

import math
from collections import deque

from liquidity_regime.core.hours import SECOND_NS

_SHARE_FOR_ORDERS = 0.75  # the rest is kept for cancels, so that a burst cannot trap a child


class Throttle:
    """Counts the commands of all the parents that work at one venue."""

    def __init__(self, per_s: int) -> None:
        self._most = per_s
        self._most_orders = max(math.floor(_SHARE_FOR_ORDERS * per_s), 1)
        self._sent_ns: deque[int] = deque(maxlen=per_s)

    def free_ns(self, *, cancel: bool) -> int:
        """The first time at which another cancel, or another order, may be sent."""
        most = self._most if cancel else self._most_orders
        return self._sent_ns[-most] + SECOND_NS if len(self._sent_ns) >= most else 0

    def count(self, now_ns: int) -> None:
        """Note that a command was sent."""
        self._sent_ns.append(now_ns)
