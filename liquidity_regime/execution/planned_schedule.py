"""The schedule that is planned from the impact, the forecast liquidity and the urgency."""

from dataclasses import dataclass

import numpy as np

from liquidity_regime.core.arrays import Floats
from liquidity_regime.core.hours import SECOND_NS
from liquidity_regime.execution.policy import Market, Progress, elapsed_share
from liquidity_regime.execution.reservation import RISK_CHARGE
from liquidity_regime.impact.liquidity import Slices, slices_ahead
from liquidity_regime.impact.parameters import Impact, impact_for
from liquidity_regime.impact.planning import best_shares, spread_over_impact, without_a_late_rush

_MOST_SLICES = 24
_SHORTEST_SLICE_S = 60
# Straying from the plan lets a tactic save on the spread, and adds to the impact by its square. So
# the band that it may stray within is as wide as the spread is against the impact, times this.
_BAND_PER_SPREAD = 0.25
_NARROWEST_BAND = 0.1


@dataclass(frozen=True, eq=False)
class _Plan:
    """The shares of a parent's slices, as they were planned when the `current` one began."""

    current: int
    shares: Floats
    slices: Slices
    band: float

    def due(self, place: float) -> float:
        """The share that is due after so many slices."""
        within = place - self.current
        return float(self.shares[: self.current].sum() + within * self.shares[self.current])


@dataclass(frozen=True)
class Planned:
    """Plans the rest of a parent again as each slice of its time begins.

    A parent goes at an even pace if it is less than `least_share` of a usual day's volume, or
    while there are no forecasts. After a restart, the plan goes on from what has been filled.
    """

    urgency: float
    least_share: float = 0.0

    def takes_on(self, quantity: float, impact: Impact) -> bool:
        """Whether a parent of this size is planned."""
        return quantity >= self.least_share * impact.day.volume

    def __call__(self, progress: Progress, market: Market) -> float:
        parent = progress.parent
        horizon_ns = parent.end_ns - parent.start_ns
        elapsed = elapsed_share(parent, market.now_ns)
        count = min(horizon_ns // (_SHORTEST_SLICE_S * SECOND_NS), _MOST_SLICES)
        outlook = market.forecast
        if count < 2 or not (outlook and outlook.learned):
            return elapsed
        current = min(int(elapsed * count), count - 1)
        plan: _Plan | None = progress.notes.get(self)
        if self not in progress.notes or (plan and plan.current != current):
            quantity = parent.lots * market.lot_size
            impact = impact_for(outlook)
            if impact and (plan or self.takes_on(quantity, impact)):
                length_s = horizon_ns / SECOND_NS / count
                ahead = slices_ahead(outlook.expectation, market.now_ns, length_s, count - current)
                done, slices = _with_the_past(ahead, current, plan, progress)
                shares = best_shares(impact, quantity, slices, RISK_CHARGE * self.urgency, done)
                shares = without_a_late_rush(shares, slices.volume, current)
                band = _BAND_PER_SPREAD * spread_over_impact(impact, quantity, slices, shares)
                plan = _Plan(current, shares, slices, min(max(band, _NARROWEST_BAND), 1.0))
            progress.notes[self] = plan
        return plan.due(elapsed * count) if plan else elapsed


def planned_band(progress: Progress) -> float | None:
    """How far the parent may stray from its plan, as a share of itself, or None without a plan."""
    return next((note.band for note in progress.notes.values() if isinstance(note, _Plan)), None)


def _with_the_past(
    ahead: Slices, passed: int, plan: _Plan | None, progress: Progress
) -> tuple[Floats, Slices]:
    """The shares of the slices that have `passed`, and all of the slices."""
    if plan:
        done = plan.shares[:passed]
        past = [values[:passed] for values in plan.slices[1:]]
    else:
        done = np.full(passed, progress.filled_lots / progress.parent.lots / max(passed, 1))
        past = [np.full(passed, values[0]) for values in ahead[1:]]
    return done, Slices(ahead.length_s, *map(np.append, past, ahead[1:]))
