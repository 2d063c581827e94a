"""Fits the forecasts of the next minutes: a Poisson regression, pulled towards prior weights."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from liquidity_regime.core.arrays import Floats, Ints
from liquidity_regime.core.curves import UsualCurve
from liquidity_regime.core.hours import Session
from liquidity_regime.forecasting.activity import (
    BAR_S,
    OWN_PAST,
    REGIME,
    SWEEPS,
    SWEEPS_PAST,
    Bars,
    RecentBars,
    bins_of,
    inputs_of,
    multiples,
    prior_weights,
)
from liquidity_regime.forecasting.move import FOLDS
from liquidity_regime.forecasting.parameters import ACTIVITY_INPUTS, MEASURES, STRETCH_ENDS_S, Skill

_EVERY_BARS = 6  # neighbouring bars say nearly the same
_PRIOR_STRETCHES = 100.0  # the prior counts as much as this many independent stretches of data
_SKILL_STRETCH = 1
_ITERATIONS = 6


class BarsOfDay(NamedTuple):
    """A reference day's bars, and the regime at the end of each as +1, 0 or -1."""

    session: Session
    bars: Bars
    regime: Ints


class ActivityFit:
    """The usual curves of some days, and the weights that forecast departures from them.

    Attributes
    ----------
    usual, typical_bar
        By bin and measure, and by measure.
    """

    def __init__(self, days: Sequence[BarsOfDay]) -> None:
        bins = max(days[0].session.hours.length_s // 60, 1)
        places = [bins_of(day.bars, day.session, bins) for day in days]
        known = [day.bars.watched[:, None] & np.isfinite(day.bars.values) for day in days]
        values = [np.where(ok, day.bars.values, 0.0) for day, ok in zip(days, known, strict=True)]

        def by_bin(columns: Sequence[NDArray[np.generic]], k: int) -> Floats:
            pairs = zip(places, columns, strict=True)
            return np.array([np.bincount(at, x[:, k].astype(float), bins) for at, x in pairs])

        curves = [UsualCurve(by_bin(values, k), by_bin(known, k)) for k in range(len(MEASURES))]
        self.usual = np.column_stack([curve.rates() for curve in curves])
        every = np.concatenate(values)
        self.typical_bar = every.sum(axis=0) / np.maximum(np.count_nonzero(every, axis=0), 1)
        self.typical_bar[self.typical_bar == 0] = 1.0

        inputs = []
        seen = []
        expected = []
        for n, day in enumerate(days):
            # A day is measured against the other days' curve, as tomorrow will be.
            usual = np.column_stack([curve.rates(without_day=n) for curve in curves])[places[n]]
            log_ratios = RecentBars(self.typical_bar).add(day.bars, usual)
            at = np.flatnonzero(day.bars.watched)[::_EVERY_BARS]
            inputs.append(inputs_of(log_ratios[at], day.regime[at]))
            seen.append(_sums_ahead(values[n], at))
            expected.append(_sums_ahead(usual * known[n], at))
        self._inputs, self._seen, self._expected = map(np.concatenate, (inputs, seen, expected))

    def weights(self, *, sweeps: bool) -> Floats:
        """By measure, stretch and input. Without `sweeps`, the regimes are left out too."""
        weights = np.zeros_like(prior_weights())
        everything = np.ones(len(self._seen), np.bool_)
        for measure, stretch in np.ndindex(weights.shape[:2]):
            used = _columns(measure, sweeps=sweeps, regimes=sweeps)
            weights[measure, stretch] = self._fit(measure, stretch, used, everything)
        return weights

    def skill(self) -> Iterator[Skill]:
        """How much of the usual curve's error each set of inputs removes on held-out stretches."""
        folds = np.arange(len(self._seen)) * FOLDS // max(len(self._seen), 1)
        start_s, end_s = STRETCH_ENDS_S[_SKILL_STRETCH - 1 : _SKILL_STRETCH + 1]
        sets = {"own past": (False, False), "+ sweeps": (True, False), "+ regimes": (True, True)}
        for measure, name in enumerate(MEASURES):
            seen, expected = (x[:, _SKILL_STRETCH, measure] for x in (self._seen, self._expected))
            for label, (sweeps, regimes) in sets.items():
                used = _columns(measure, sweeps=sweeps, regimes=regimes)
                forecast = expected.copy()
                if not used.any() or not (before := _deviance(seen, expected)):
                    continue
                for fold in range(FOLDS):
                    weights = self._fit(measure, _SKILL_STRETCH, used, folds != fold)
                    forecast[folds == fold] *= multiples(
                        self._inputs[folds == fold, measure] @ weights
                    )
                outcome = f"{name}, {start_s // 60} to {end_s // 60} min ahead"
                yield Skill(
                    outcome=outcome,
                    inputs=label,
                    explained=round(1 - _deviance(seen, forecast) / before, 4),
                )

    def _fit(
        self, measure: int, stretch: int, used: NDArray[np.bool_], rows: NDArray[np.bool_]
    ) -> Floats:
        prior: Floats = prior_weights()[measure, stretch] * used
        seen = self._seen[rows, stretch, measure]
        expected = self._expected[rows, stretch, measure]
        if not (used.any() and (total := expected.sum())):
            return prior
        x = self._inputs[rows, measure][:, used]
        weights = prior[used]
        sampled_s = np.count_nonzero(expected) * _EVERY_BARS * BAR_S
        pull = _PRIOR_STRETCHES * max(STRETCH_ENDS_S[stretch], 300) / sampled_s
        for _ in range(_ITERATIONS):  # Newton's method
            mean = expected * multiples(x @ weights) / total
            slope = x.T @ (seen / total - mean) - pull * (weights - prior[used])
            weights += np.linalg.solve((x.T * mean) @ x + pull * np.eye(len(weights)), slope)
        prior[used] = weights
        return prior


def _columns(measure: int, *, sweeps: bool, regimes: bool) -> NDArray[np.bool_]:
    used = np.zeros(ACTIVITY_INPUTS, np.bool_)
    used[0] = used[OWN_PAST] = sweeps or measure != SWEEPS
    used[SWEEPS_PAST] = sweeps and measure != SWEEPS
    used[REGIME] = regimes
    return used


def _sums_ahead(values: Floats, at: Ints) -> Floats:
    """The sums over each stretch after the bars `at`, by bar, stretch and measure."""
    totals: Floats = np.cumsum(values, axis=0)
    edges = np.minimum(at[:, None] + np.array([0, *STRETCH_ENDS_S]) // BAR_S, len(values) - 1)
    return np.asarray(totals[edges[:, 1:]] - totals[edges[:, :-1]])


def _deviance(seen: Floats, mean: Floats) -> float:
    return float(np.sum(special.kl_div(seen[mean > 0], mean[mean > 0])))
