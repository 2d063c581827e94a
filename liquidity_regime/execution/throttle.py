"""A cap on how many orders and cancels go to a venue in any one second."""

import math
from collections import deque

from liquidity_regime.core.hours import SECOND_NS

_SHARE_FOR_ORDERS = 0.75  # the rest is kept for cancels, so that a burst cannot trap a child


class Throttle:
    """Counts the commands of all the parents that work at one venue."""

    def __init__(self, per_s: int, orders_per_s: int | None = None) -> None:
        self._most = per_s
        self._most_before_order = max(math.floor(_SHARE_FOR_ORDERS * per_s), 1)
        self._most_orders = orders_per_s or per_s
        self._sent_ns: deque[int] = deque(maxlen=per_s)
        self._orders_ns: deque[int] = deque(maxlen=self._most_orders)

    def free_ns(self, *, cancel: bool) -> int:
        """The first time at which another cancel, or another order, may be sent."""
        if cancel:
            return _free_ns(self._sent_ns, self._most)
        commands_ns = _free_ns(self._sent_ns, self._most_before_order)
        return max(commands_ns, _free_ns(self._orders_ns, self._most_orders))

    def count(self, now_ns: int, *, cancel: bool) -> None:
        """Note that a command was sent."""
        self._sent_ns.append(now_ns)
        if not cancel:
            self._orders_ns.append(now_ns)


def _free_ns(sent_ns: deque[int], most: int) -> int:
    return sent_ns[-most] + SECOND_NS if len(sent_ns) >= most else 0
