"""Order events read from the cache, for when Nautilus does not pass them on.

That is so after a stop, and on Nautilus 2 for the parents of an earlier process.
"""

from collections.abc import Iterator
from typing import Any

from liquidity_regime.core.hours import NEVER_NS, SECOND_NS
from liquidity_regime.nautilus.active_parent import ActiveParent
from liquidity_regime.nautilus.compat.runtime import native

POLL_NS = SECOND_NS // 20
_WATCH_NS = 60 * SECOND_NS  # for late news of a child or a parent that has ended


class Poller:
    """Gives each event of the parents that it watches once, beginning with the first."""

    def __init__(self) -> None:
        self._until_ns: dict[ActiveParent, int] = {}
        self._heard: dict[native.ClientOrderId, int] = {}

    @property
    def is_watching(self) -> bool:
        return bool(self._until_ns)

    def watch(self, active: ActiveParent) -> None:
        self._until_ns[active] = NEVER_NS

    def events(self, cache: Any, now_ns: int) -> Iterator[Any]:
        for active in list(self._until_ns):
            children = active.working.children
            order_ids = [active.id]
            for number, child in children.all.items():
                child_id = active.child_ids[number]
                if child.gone_ns > now_ns - _WATCH_NS or child_id not in self._heard:
                    order_ids.append(child_id)
            for order_id in order_ids:
                heard = self._heard.setdefault(order_id, 0)
                if (order := cache.order(order_id)) is not None and order.event_count > heard:
                    self._heard[order_id] = order.event_count
                    yield from native.events_of(order)[heard:]
            if active.last_report and not children.live:
                self._until_ns[active] = min(self._until_ns[active], now_ns + _WATCH_NS)
            if now_ns > self._until_ns[active]:
                del self._until_ns[active]
