"""The shares of a parent to trade in each slice of its time, for the least cost and risk."""

from collections.abc import Callable

import numpy as np

from liquidity_regime.core.arrays import Floats
from liquidity_regime.impact.liquidity import Slices
from liquidity_regime.impact.parameters import Impact

# A child pays about half a spread, and this many spreads more for each unit of participation, as it
# can wait less and goes deeper into the book. That tempers the bursts that the impact favours.
_SPREADS_PER_PARTICIPATION = 3.0
_MOST_STEPS = 300
_SETTLED = 1e-5  # of an even share
_REMEMBERED = 10


def variance_of(shares: Floats, variances: Floats) -> float:
    """That of the parent's cost, from the price's in each slice and from what is left by then."""
    after = 1 - np.cumsum(shares)
    return float(variances @ (after**2 + after * shares + shares**2 / 3))


def _variance_gradient(shares: Floats, variances: Floats) -> Floats:
    after = 1 - np.cumsum(shares)
    through_after = np.cumsum((variances * (2 * after + shares))[::-1])[::-1]
    return np.asarray(variances * (after + 2 * shares / 3) - through_after)


def spread_over_impact(impact: Impact, quantity: float, slices: Slices, shares: Floats) -> float:
    """Which matters more to a parent that trades these shares."""
    impact_bps = impact.cost_in(slices, quantity).bps(shares)
    return float(slices.spread_bps @ shares) / max(impact_bps, 1e-12)


def best_shares(
    impact: Impact, quantity: float, slices: Slices, risk_charge: float, done: Floats
) -> Floats:
    """The shares that minimise the expected cost plus `risk_charge` times its deviation.

    The first slices are `done`. They stay in both sums, since their flow still holds the price, and
    so that planning again changes nothing unless the forecasts have changed.
    """
    count = len(slices.volume) - len(done)
    left = max(1 - float(done.sum()), 0.0)
    even = np.full(count, left / count)
    if count == 1 or left < 1e-9:
        return np.append(done, even)
    if not all(np.all(values > 0) for values in (slices.volume, slices.variance)):
        return np.append(done, even)
    cost = impact.cost_in(slices, quantity)
    variances = slices.variance * impact.day.variance_ratio
    half_spreads = slices.spread_bps / 2
    crowding = _SPREADS_PER_PARTICIPATION * slices.spread_bps * quantity / slices.volume

    def objective(rest: Floats) -> tuple[float, Floats]:
        shares = np.append(done, rest)
        deviation = np.sqrt(variance_of(shares, variances))
        value = cost.bps(shares) + (half_spreads + crowding * shares) @ shares
        gradient = cost.gradient(shares) + half_spreads + 2 * crowding * shares
        gradient += risk_charge * _variance_gradient(shares, variances) / (2 * deviation)
        return float(value + risk_charge * deviation), gradient[len(done) :]

    # Rounded, so that a processor's last digits do not decide an order.
    paces = (_descend(objective, even) * count / left).round(2)
    return np.append(done, paces * left / paces.sum())


def without_a_late_rush(shares: Floats, volume: Floats, passed: int) -> Floats:
    """The shares, brought forward wherever they leave more to do than a TWAP and a VWAP both would.

    The impact favours a burst at the end, since no later trade pays for it. But if the book then
    proves too thin, no time is left to finish in. A parent that is already behind after the slices
    that have `passed` catches up evenly.
    """
    left = 1 - np.append(0, np.cumsum(shares))[passed:]
    most_left = np.zeros_like(left)
    for weights in (np.ones_like(volume), volume):
        if np.all(weights > 0):
            to_come = np.append(np.cumsum(weights[::-1])[::-1], 0)
            pace = max(1 / to_come[0], left[0] / to_come[passed])
            most_left = np.maximum(most_left, pace * to_come[passed:])
    return np.append(shares[:passed], -np.diff(np.minimum(left, most_left)))


def _descend(objective: Callable[[Floats], tuple[float, Floats]], start: Floats) -> Floats:
    """The lowest point that has the sum of `start` and nothing negative, by projected gradients.

    The steps are Barzilai and Borwein's. SciPy's solvers wake the threads of its BLAS, which on a
    busy machine held a node up for half a second.
    """
    point = start
    value, gradient = objective(point)
    values = [value]
    rate = start[0] / max(float(np.ptp(gradient)), 1e-12)
    for _ in range(_MOST_STEPS):
        step = _nearest(point - rate * gradient, float(start.sum())) - point
        while (tried := objective(point + step))[0] > max(values[-_REMEMBERED:]):
            step = step / 2
        point = point + step
        if not np.abs(step).max() > _SETTLED * start[0]:
            break
        curvature = float(step @ (tried[1] - gradient))
        rate = float(step @ step) / curvature if curvature > 0 else 2 * rate
        value, gradient = tried
        values.append(value)
    return point


def _nearest(point: Floats, total: float) -> Floats:
    """The nearest point that sums to `total` and has nothing negative."""
    largest_first = np.sort(point)[::-1]
    excess = (np.cumsum(largest_first) - total) / np.arange(1, len(point) + 1)
    return np.asarray(np.maximum(point - excess.max(), 0))
