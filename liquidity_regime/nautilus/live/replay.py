"""Recorded days as a live feed, with a clock that shows the data's time."""

import asyncio
import heapq
import time
from collections.abc import Callable, Sequence
from itertools import count
from typing import Any

from liquidity_regime.feeds.day import MarketDay
from liquidity_regime.nautilus.backtest.messages import batches, book_type, make_instrument
from liquidity_regime.nautilus.compat.runtime import native


class Replay:
    """Plays days at `speed` times their own pace. It is also the components' `Clock`.

    Messages keep their timestamps, and timers fire between the same two messages at any speed.
    The time between days is skipped.
    """

    def __init__(self, days: Sequence[MarketDay], speed: float) -> None:
        self.instrument, self.book_type = make_instrument(days[0].instrument), book_type(days[0])
        self.speed, self._days, self._now_ns = speed, days, 0
        self._timers: list[tuple[int, int, Callable[[None], None]]] = []
        self._turns = count()
        self._origin = 0, 0.0
        self._sent = 0
        self._send: Callable[[native.Message], None] | None = None

    def connect(self, send: Callable[[native.Message], None]) -> None:
        """The node's data client is ready to take messages."""
        self._send = send

    def timestamp_ns(self) -> int:
        return self._now_ns

    def set_time_alert_ns(self, name: str, alert_time_ns: int, callback: Any) -> None:
        heapq.heappush(self._timers, (alert_time_ns, next(self._turns), callback))

    async def play(self, handled: Callable[[], int], busy: Callable[[], bool]) -> None:
        """Send every message. Time stands still while one is not `handled`, and while `busy`."""
        assert self._send
        for day in self._days:
            self._origin = 0, 0.0
            for messages in batches(day, self.instrument):
                for message in messages:
                    if message.ts_init > self._now_ns:
                        await self._run_to(message.ts_init, handled, busy)
                    self._send(message)
                    self._sent += 1
        await self._run_to(self._now_ns + 1, handled, busy)

    async def _run_to(
        self, ts_ns: int, handled: Callable[[], int], busy: Callable[[], bool]
    ) -> None:
        while handled() < self._sent:
            await asyncio.sleep(0)
        if not self._origin[0]:
            self._origin = ts_ns, time.monotonic()
        while True:
            due_ns = min(self._timers[0][0], ts_ns) if self._timers else ts_ns
            await self._wait_for(due_ns, busy)
            self._now_ns = max(self._now_ns, due_ns)
            if due_ns == ts_ns:
                return
            if self._timers[0][0] <= self._now_ns:
                heapq.heappop(self._timers)[2](None)

    async def _wait_for(self, ts_ns: int, busy: Callable[[], bool]) -> None:
        while busy():
            await asyncio.sleep(0.01)
            self._origin = max(self._now_ns, self._origin[0]), time.monotonic()
        origin_ns, origin_s = self._origin
        early_s = origin_s + (ts_ns - origin_ns) / 1e9 / self.speed - time.monotonic()
        await asyncio.sleep(early_s if early_s > 0.001 else 0)
