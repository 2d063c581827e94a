"""The fitted policy: for each child, cross, rest, step in or stand back."""

import math
from bisect import bisect_left
from dataclasses import replace
from statistics import fmean
from typing import NamedTuple

from liquidity_regime.core.hours import SECOND_NS
from liquidity_regime.execution.disorder_effects import REVERSAL_S, DisorderEffects
from liquidity_regime.execution.planned_schedule import planned_band
from liquidity_regime.execution.policy import Intent, Market, Progress
from liquidity_regime.execution.reservation import Reservation, solve
from liquidity_regime.execution.schedule_policy import SchedulePolicy
from liquidity_regime.execution.schedules import Vwap, schedule_of
from liquidity_regime.execution.settings import PolicySettings, Stance
from liquidity_regime.execution.tactics import Tactics, tactics_for
from liquidity_regime.execution.venue import VenueSettings
from liquidity_regime.forecasting.outlook import Outlook
from liquidity_regime.forecasting.parameters import ForecastParameters

# A parent may be ahead of its schedule or behind it by the time in which the mid changes this
# often, or by two minutes if that is longer. So a brief parent is free to take its chances.
_LEEWAY_MID_LIVES = 60
_LEAST_LEEWAY_S = 120.0
_TRACKING_BAND = 0.1  # whoever picks another schedule than `twap` wants it followed
_SLOWEST_PACE = 0.5
_FASTEST_PACE = 2.0
_WORTH_OF_QUEUE = 0.03  # in average spreads. A child keeps its place unless moving gains more
# The chance of a resting fill is an estimate, while the taker's fee is certain. For each average
# spread by which that fee exceeds the maker's, the policy doubts its clock by this much more.
_DOUBT_PER_SPREAD = 20.0
# The largest fills are the most adverse, so a resting child is the remainder over the fills that
# are still expected. It counts on fewer of them the more a shortage would cost.
_FILLS_PER_CHILD = 0.6
_MORE_FILLS_IF_CROSSING_IS_DEAR = 1.5
_SMALLEST_CHILD = 0.15  # of what the leeway allows
_WITHOUT_MODEL = Stance(rest=True, band=_TRACKING_BAND)
_MOST_SOLUTIONS = 64
_NO_EFFECTS = DisorderEffects()


class _Allowance(NamedTuple):
    """What the schedule allows and demands now, in lots, and the time that the next child has."""

    room: int
    overdue: int
    most_resting: int
    time_s: float


class AdaptivePolicy:
    """Trades when the price on offer beats what waiting is expected to cost.

    The cost of crossing is half the spread, less the forecast move, plus the fee. What resting
    and waiting cost comes from the tactics that the model learned on its reference days, and so
    does what a disorder changes. Until it has such a model, the policy rests at the touch and stays
    within a tenth of its schedule.
    """

    def __init__(
        self, settings: PolicySettings, venue: VenueSettings, vwap: Vwap | None = None
    ) -> None:
        self._settings = settings
        self._venue = venue
        self._schedule = schedule_of(settings, vwap)
        plain = settings.model_copy(update={"tactic": "stance", "stance": _WITHOUT_MODEL})
        self._fallback = SchedulePolicy(plain, vwap)
        self._solutions: dict[tuple[int, float], tuple[Tactics, Reservation]] = {}

    def decide(self, progress: Progress, market: Market) -> Intent:
        outlook = market.forecast
        tactics = tactics_for(outlook) if outlook else None
        if not (outlook and outlook.learned and tactics) or math.isnan(outlook.move_bps):
            intent = self._fallback.decide(progress, market)
            return replace(intent, cross_reason="no model", rest_reason="no model")
        allowance = self._allowance(progress, market, outlook.learned, tactics)
        if allowance.overdue > 0:
            return Intent(cross_lots=allowance.overdue, cross_reason="schedule")
        if allowance.room <= 0:
            return Intent()
        return self._choose(progress, market, outlook, tactics, allowance)

    def _allowance(
        self, progress: Progress, market: Market, learned: ForecastParameters, tactics: Tactics
    ) -> _Allowance:
        parent = progress.parent
        filled = progress.filled_lots
        horizon_s = (parent.end_ns - parent.start_ns) / SECOND_NS
        remainder = parent.lots - filled
        line = self._schedule(progress, market)
        widest = planned_band(progress) or (
            1 if self._settings.schedule == "twap" else _TRACKING_BAND
        )
        band = min(leeway_s(learned) / horizon_s, widest)
        band_lots = band * parent.lots
        clip = max(tactics.clip_size / market.lot_size, 1)
        least_child = math.ceil(min(clip, band_lots, parent.lots / 2, remainder))  # so no crumb
        room = min(math.ceil((line + band) * parent.lots) - filled, remainder)
        slack = filled / parent.lots + band - line
        time_left_s = (parent.end_ns - market.now_ns) / SECOND_NS
        even_child = remainder / self._resting_children(learned, tactics, time_left_s)
        return _Allowance(
            room=room if room >= least_child else 0,
            overdue=max(math.ceil(-slack * parent.lots), least_child) if slack < 0 else 0,
            most_resting=math.ceil(min(max(even_child, _SMALLEST_CHILD * band_lots), band_lots)),
            time_s=min(time_left_s / max(remainder / clip, 1), slack * horizon_s),
        )

    def _fee_gap(self, learned: ForecastParameters) -> float:
        """How much more a taker pays than a maker, in typical spreads."""
        return max(self._venue.taker_fee_bps - self._venue.maker_fee_bps, 0) / learned.spread_bps

    def _resting_children(
        self, learned: ForecastParameters, tactics: Tactics, time_left_s: float
    ) -> float:
        """How many resting children can be counted on to fill, one after another."""
        fills = fmean(tactics.join.chance) * time_left_s / learned.step_s
        gap = self._fee_gap(learned)
        fills_per_child = _FILLS_PER_CHILD + _MORE_FILLS_IF_CROSSING_IS_DEAR * gap / (1 + gap)
        return max(fills / fills_per_child, 1)

    def _choose(
        self,
        progress: Progress,
        market: Market,
        outlook: Outlook,
        tactics: Tactics,
        allowance: _Allowance,
    ) -> Intent:
        """Every price here is in average spreads, from the forecast price."""
        assert market.bid is not None
        assert market.ask is not None
        learned = outlook.learned
        side = progress.parent.side
        assert learned is not None
        unit_bps = outlook.average_spread_bps
        spread_ticks = market.ask - market.bid
        tick = 2e4 / (market.ask + market.bid) / unit_bps
        spread = spread_ticks * tick
        adverse_move = side * outlook.move_bps / unit_bps
        cross_cost = spread / 2 - adverse_move
        state = 2 * bisect_left(tactics.cost_edges, cross_cost) + (spread_ticks > 1 and spread > 1)

        reservation = self._reservation(learned, tactics, progress)
        pace = min(max(outlook.pace, _SLOWEST_PACE), _FASTEST_PACE)  # a busy market offers more
        steps = allowance.time_s * pace / learned.step_s
        # Where crossing is dear, it rests as if time were short, and crosses as if it were ample.
        gap = self._fee_gap(learned)
        doubt = 1 + _DOUBT_PER_SPREAD * gap
        hurried = reservation.waiting_for(steps / doubt, state)
        patient = reservation.waiting_for(steps * doubt, state)
        effects = _NO_EFFECTS
        if market.disorder and self._settings.disorder != "ignore":
            effects = tactics.disorder
            chases = 1 if (market.disorder.side == "ask") == (side > 0) else -1
            reversal = chases * effects.reversal * min(allowance.time_s / REVERSAL_S, 1)
            hurried -= reversal
            patient -= reversal

        near, far_lots = (
            (market.bid, market.ask_lots) if side > 0 else (market.ask, market.bid_lots)
        )
        best_gain = 0.0
        waiting = patient  # with the help of a resting child, if there is to be one
        rest_ticks = 0
        rest_reason = ""
        places = ((tactics.join, "join"), (tactics.step_in, "step in"))
        for ticks, (place, reason) in enumerate(places[:spread_ticks]):
            price = near + side * ticks
            cost = place.cost[state] + place.cost_per_spread * spread + ticks * tick
            cost += self._venue.maker_fee_bps / unit_bps + effects.rest_cost
            cost -= _WORTH_OF_QUEUE * (price == progress.resting_ticks)
            chance = min(place.chance[state] * effects.rest_chance, 1)
            if (gain := chance * (hurried - cost)) > best_gain:
                best_gain = gain
                waiting = patient - chance * max(patient - cost, 0)
                rest_ticks = price
                rest_reason = reason
        if not (rest_reason or effects.rest_cost > 0) and progress.resting_ticks == near:
            rest_ticks = near  # a place in the queue is worth more than one bad moment costs
            rest_reason = "join"

        cross_cost += reservation.slippage[state] + self._venue.taker_fee_bps / unit_bps
        cross_cost += effects.cross_slippage
        # No forecast is trusted to repay a fee that dwarfs the spread.
        margin = gap**2 * learned.spread_bps / unit_bps
        # A replayed book goes on showing what we took. Taking it again would flatter the policy.
        available = max(min(allowance.room, far_lots - progress.taken_lots), 0)
        cross = available if cross_cost + margin < waiting else 0
        return Intent(
            cross_lots=cross,
            rest_lots=min(allowance.room - cross, allowance.most_resting) if rest_reason else 0,
            rest_ticks=rest_ticks,
            touch_only=True,
            cross_reason=_why_cross(adverse_move, spread),
            rest_reason=rest_reason,
        )

    def _reservation(
        self, learned: ForecastParameters, tactics: Tactics, progress: Progress
    ) -> Reservation:
        # Horizons within a few percent of each other share a solution.
        horizon_s = float(f"{(progress.parent.end_ns - progress.parent.start_ns) / SECOND_NS:.2g}")
        key = id(tactics), horizon_s  # the entry holds the tactics, so their id cannot be reused
        if key not in self._solutions:
            if len(self._solutions) >= _MOST_SOLUTIONS:
                self._solutions.clear()
            urgency = self._settings.urgency
            self._solutions[key] = tactics, solve(learned, tactics, self._venue, urgency, horizon_s)
        return self._solutions[key][1]


def leeway_s(learned: ForecastParameters) -> float:
    """How far a parent may stray from its schedule, in time."""
    return max(_LEEWAY_MID_LIVES * learned.mid_life_s, _LEAST_LEEWAY_S)


def _why_cross(adverse_move: float, spread: float) -> str:
    """What made crossing cheap enough: the forecast, the spread, or only the lack of time."""
    saved_by_spread = (1 - spread) / 2
    if max(adverse_move, saved_by_spread) < 0.1:
        return "little time"
    return "price leaving" if adverse_move >= saved_by_spread else "tight spread"
