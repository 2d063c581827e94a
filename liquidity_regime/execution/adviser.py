"""Asks a parent's policy what to do. It shows it open time, and the book less what it took."""

from dataclasses import replace
from typing import Any

from liquidity_regime.core.hours import OpenClock
from liquidity_regime.execution.children import Children, Fate
from liquidity_regime.execution.mandate import Mandate
from liquidity_regime.execution.policy import Intent, Market, Policy, Progress
from liquidity_regime.execution.pricing import far_touch

NOTHING = Intent()


class Adviser:
    """Remembers what one parent has taken, which a replayed or a late book goes on showing."""

    def __init__(self, policy: Policy, side: int, start_ns: int) -> None:
        self.policy = policy
        self.notes: dict[Any, Any] = {}  # the policy's own
        self._side = side
        self._last_fill_ns = start_ns
        self._emptied: tuple[int | None, int] | None = None  # a far touch that a child took whole
        self._far_ticks: int | None = None
        self._taken_lots = 0  # what crossing children have filled since `_far_ticks` was the touch
        self._near_ticks: int | None = None  # the latest best price on the parent's own side

    def intent(self, mandate: Mandate, children: Children, market: Market, left: int) -> Intent:
        """What to do about the `left` lots. A post-only parent rests what it would have crossed."""
        intent = self._ask(mandate, children, market, left)
        if not mandate.rules.post_only or intent.cross_lots <= 0:
            return intent
        side = self._side
        if (near := far_touch(-side, market)[0]) is None:
            return NOTHING
        ahead = intent.rest_lots > 0 and side * intent.rest_ticks > side * near
        return Intent(
            rest_lots=intent.cross_lots + max(intent.rest_lots, 0),
            rest_ticks=intent.rest_ticks if ahead else near,
            rest_reason="post-only",
        )

    def look_at(self, market: Market) -> bool:
        """Note the touch of a market that is open to the parent. Returns False if it is locked."""
        touch = far_touch(self._side, market)
        near_ticks, _ = far_touch(-self._side, market)
        if touch[0] == near_ticks:
            return False
        if near_ticks is not None:
            self._near_ticks = near_ticks
        if touch[0] != self._far_ticks:
            self._far_ticks = touch[0]
            self._taken_lots = 0
        if touch != self._emptied:
            self._emptied = None
        return True

    def on_crossing(self, lots: int, market: Market) -> None:
        touch = far_touch(self._side, market)
        self._emptied = touch if lots >= touch[1] else None

    def on_filled(self, ts_ns: int, taken_lots: int) -> None:
        self._last_fill_ns = ts_ns
        self._taken_lots += taken_lots

    def _ask(self, mandate: Mandate, children: Children, market: Market, left: int) -> Intent:
        if market.now_ns >= mandate.parent.end_ns:
            return Intent(cross_lots=left, cross_reason="deadline")
        if not self.look_at(market):
            return NOTHING
        if self._emptied:
            market = replace(market, ask_lots=0) if self._side > 0 else replace(market, bid_lots=0)
        resting_ticks = None
        for child in children.live.values():
            if child.rests and child.accepted and child.fate is Fate.OPEN:
                resting_ticks = child.price_ticks
        progress = Progress(
            parent=mandate.parent,
            filled_lots=children.filled_lots,
            last_fill_ns=self._last_fill_ns,
            resting_ticks=resting_ticks,
            taken_lots=0 if mandate.rules.book_shows_ours else self._taken_lots,
            notes=self.notes,
        )
        if mandate.fresh_start:
            progress, market = mandate.fresh_start.rebased(progress, market)
        if mandate.rules.clock.breaks_ns:
            progress = _in_open_time(progress, mandate.rules.clock, market.now_ns)
        if market.bid is None or market.ask is None:
            return self._with_one_side(progress, market)
        return self.policy.decide(progress, market)

    def _with_one_side(self, progress: Progress, market: Market) -> Intent:
        """Only the far side shows a price, as a limit-up bid does to a seller.

        Nothing can rest beyond a limit. So if that price is as good as the last one on the parent's
        own side, what would have rested is taken.
        """
        side = self._side
        far_ticks = far_touch(side, market)[0] or 0
        near_ticks = self._near_ticks
        is_at_limit = near_ticks is None or side * (far_ticks - near_ticks) <= 0
        if is_at_limit:
            near_ticks = far_ticks - side
        shown = replace(market, bid=near_ticks) if side > 0 else replace(market, ask=near_ticks)
        intent = self.policy.decide(progress, shown)
        if not is_at_limit:
            return intent
        lots = max(intent.cross_lots, 0) + max(intent.rest_lots, 0)
        return Intent(cross_lots=lots, touch_only=True, cross_reason="price limit")


def _in_open_time(progress: Progress, clock: OpenClock, now_ns: int) -> Progress:
    def moved_ns(ts_ns: int) -> int:
        return now_ns + clock.between_ns(now_ns, ts_ns)

    parent = progress.parent
    parent = replace(parent, start_ns=moved_ns(parent.start_ns), end_ns=moved_ns(parent.end_ns))
    return replace(progress, parent=parent, last_fill_ns=moved_ns(progress.last_fill_ns))
