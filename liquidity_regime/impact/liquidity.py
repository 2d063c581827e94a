"""The forecast liquidity: in the slices of a parent's time, and through a recorded day."""

import math
from typing import NamedTuple

import numpy as np

from liquidity_regime.core.arrays import Floats
from liquidity_regime.core.hours import SECOND_NS, Session
from liquidity_regime.forecasting.activity import (
    BAR_S,
    SPREAD,
    VARIANCE,
    VOLUME,
    Bars,
    Expectation,
    RecentBars,
    UsualDay,
    bins_of,
    inputs_of,
    multiples,
)
from liquidity_regime.forecasting.parameters import STRETCH_ENDS_S, ForecastParameters

_NEXT_MINUTES = 1  # the stretch from one minute ahead to five


class Slices(NamedTuple):
    """What is forecast for equal slices of open time. The variance is that of ten-second moves."""

    length_s: float
    volume: Floats
    variance: Floats
    spread_bps: Floats


def slices_ahead(expectation: Expectation, now_ns: int, length_s: float, count: int) -> Slices:
    """From now on, or from the open if that is still to come.

    Any time after the close is taken to be an average one, for markets that never really close.
    """
    session = expectation.usual.session
    clock = session.clock
    start_ns = min(max(now_ns, session.open_ns), session.close_ns)
    left_s = clock.between_ns(start_ns, session.close_ns) / SECOND_NS
    edges_s = length_s * np.arange(count + 1)
    knots_s = np.union1d(edges_s, np.minimum(STRETCH_ENDS_S[:-1], edges_s[-1]))
    knots_ns = [clock.after_ns(start_ns, round(min(s, left_s) * SECOND_NS)) for s in knots_s]
    usual = expectation.usual.between(np.array(knots_ns))
    after_close_s = np.diff(np.maximum(knots_s - left_s, 0))
    usual += np.outer(after_close_s / BAR_S, expectation.usual.per_bar.mean(axis=0))
    stretches = np.searchsorted([*STRETCH_ENDS_S[:-1], math.inf], knots_s[1:])
    expected = usual * expectation.multiples[stretches]
    sums = np.add.reduceat(expected, np.searchsorted(knots_s, edges_s[:-1]))
    return Slices(length_s, sums[:, VOLUME], sums[:, VARIANCE], sums[:, SPREAD] * BAR_S / length_s)


def expected_bars(forecasts: ForecastParameters, bars: Bars, session: Session) -> Floats:
    """What each bar was expected to hold as it began, by measure. Sweeps have no say in it."""
    per_bar = UsualDay.of(forecasts, session).per_bar
    usual = per_bar[bins_of(bars, session, len(per_bar))]
    after_each = RecentBars(np.array(forecasts.typical_bar)).add(bars, usual)
    before_each = np.concatenate([np.zeros_like(after_each[:1]), after_each[:-1]])
    inputs = inputs_of(before_each, np.zeros(len(usual), np.int64))
    weights = np.array(forecasts.without_sweeps.activity)[:, _NEXT_MINUTES]
    return np.asarray(usual * multiples(np.einsum("mi,bmi->bm", weights, inputs)))
