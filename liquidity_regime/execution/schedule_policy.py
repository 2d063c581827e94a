"""The built-in policy: follow a schedule within a band, in the stance that the signal picks."""

import math

from liquidity_regime.core.hours import SECOND_NS
from liquidity_regime.detection import Regime
from liquidity_regime.execution.policy import Intent, Market, Progress
from liquidity_regime.execution.schedules import Vwap, schedule_of
from liquidity_regime.execution.settings import PolicySettings, Stance

TIGHT_SHARE = 0.7  # of the average spread


class SchedulePolicy:
    """The `Policy` that `settings` describe. The ``vwap`` schedule needs its volume curve."""

    def __init__(self, settings: PolicySettings, vwap: Vwap | None = None) -> None:
        self._schedule = schedule_of(settings, vwap)
        self._settings = settings
        regimes = {Regime.NORMAL: None, Regime.SURGE: settings.surge, Regime.CALM: settings.calm}
        pressures = {0: None, 1: settings.adverse, -1: settings.favourable}
        self._stances = {
            (regime, pressure): _overlay(_overlay(settings.stance, by_regime), by_pressure)
            for regime, by_regime in regimes.items()
            for pressure, by_pressure in pressures.items()
        }

    def stance(self, side: int, market: Market) -> Stance:
        """The stance of a buyer (+1) or seller (-1) in this market."""
        scope = self._settings.scope
        threshold = self._settings.pressure_threshold
        regime = market.regime
        if scope != "both":
            regime = market.ask_regime if (scope == "far") == (side > 0) else market.bid_regime
        against = side * market.pressure
        return self._stances[regime, (against > threshold) - (against < -threshold)]

    def decide(self, progress: Progress, market: Market) -> Intent:
        assert market.bid is not None
        assert market.ask is not None
        parent = progress.parent
        filled = progress.filled_lots
        stance = self.stance(parent.side, market)
        line = self._schedule(progress, market) + stance.lead
        behind = _due_lots(parent.lots, stance.slices, line - stance.band) - filled
        room = _due_lots(parent.lots, stance.slices, line + stance.band) - filled
        child = min(room, math.ceil(parent.lots / stance.slices))
        if child <= 0:
            return Intent()

        spread_bps = 2e4 * (market.ask - market.bid) / max(abs(market.ask + market.bid), 1)
        waited_s = (market.now_ns - progress.last_fill_ns) / SECOND_NS
        shown = market.ask_lots if parent.side > 0 else market.bid_lots
        tight = spread_bps <= stance.take_spread_bps
        if stance.take_tight and not tight:
            average_bps = market.forecast.average_spread_bps if market.forecast else math.nan
            tight = market.ask - market.bid == 1 or spread_bps <= TIGHT_SHARE * average_bps
        if tight and shown > max(behind, 0):
            return Intent(
                cross_lots=min(child, shown), touch_only=True, cross_reason="tight spread"
            )
        if stance.patience_s is not None and waited_s >= stance.patience_s:
            return Intent(cross_lots=child, cross_reason="out of patience")

        cross = min(max(behind, 0), child)
        touch = market.bid if parent.side > 0 else market.ask
        rest = min(child, room - cross) if stance.rest else 0
        price = touch + parent.side * stance.offset_ticks
        if not stance.retreat and progress.resting_ticks is not None:
            price = (max if parent.side > 0 else min)(price, progress.resting_ticks)
        return Intent(cross_lots=cross, rest_lots=rest, rest_ticks=price, cross_reason="schedule")


def _overlay(stance: Stance, changes: Stance | None) -> Stance:
    return stance.model_copy(update=changes.model_dump(exclude_unset=True)) if changes else stance


def _due_lots(lots: int, slices: int, share: float) -> int:
    """The lots of every slice that has begun by `share`. Slices sum exactly to the parent."""
    begun = min(max(math.floor(share * slices + 1e-9) + 1, 0), slices)
    return -(-lots * begun // slices)
