"""One-shot wake-ups on a Nautilus clock."""

import heapq
from collections.abc import Callable
from itertools import count
from typing import Any, Protocol

from liquidity_regime.core.hours import NEVER_NS

_names = count()


class Clock(Protocol):
    """The part of a Nautilus clock that components use. A replay supplies one in data time."""

    def timestamp_ns(self) -> int: ...

    def set_time_alert_ns(self, name: str, alert_time_ns: int, callback: Any) -> None: ...


class Alarm:
    """Calls `wake` no later than each time asked for.

    Cancelled Nautilus timers can still fire, so none is ever cancelled: `wake` must bear being
    called early, and must then ask again.
    """

    def __init__(self, clock: Clock, wake: Callable[[], None]) -> None:
        self._clock, self._wake = clock, wake
        self._pending = [NEVER_NS]

    def ask(self, ts_ns: int) -> None:
        """Ask for a call at `ts_ns`, unless one comes by then anyway."""
        if ts_ns < self._pending[0]:
            heapq.heappush(self._pending, ts_ns)
            at_ns = max(ts_ns, self._clock.timestamp_ns())
            self._clock.set_time_alert_ns(f"liquidity-regime-{next(_names)}", at_ns, self._fire)

    def _fire(self, _event: object) -> None:
        heapq.heappop(self._pending)
        self._wake()
