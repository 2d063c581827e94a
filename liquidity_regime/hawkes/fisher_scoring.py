"""Maximum likelihood inside a box, by damped Fisher scoring.

The information is nearly the curvature, so this takes a tenth of the passes of a quasi-Newton
search, and it gives the standard errors too.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from liquidity_regime.core.arrays import Floats, Ints
from liquidity_regime.core.jit import compiled
from liquidity_regime.hawkes.likelihood import Evaluation

_MAX_STEPS = 400
_RIDGE = 1e-9


class Constraints(NamedTuple):
    """Per parameter: its bounds, its longest step, and a label that it shares with its equals."""

    low: Floats
    high: Floats
    reach: Floats
    ties: Ints


class Optimum(NamedTuple):
    """`covariance` is 0 for a parameter on a bound, and `n_free` counts tied parameters once."""

    vector: Floats
    value: float
    covariance: Floats
    n_free: int
    converged: bool


def maximise(
    likelihood: Callable[[Floats], Evaluation],
    start: Floats,
    constraints: Constraints,
    tolerance: float,
) -> Optimum:
    """Climb from `start` until a step promises less log-likelihood than `tolerance`."""
    _, first, expand = np.unique(constraints.ties, return_index=True, return_inverse=True)
    low = constraints.low[first]
    high = constraints.high[first]
    reach = constraints.reach[first]
    pairs = (expand[:, None] * len(first) + expand).ravel()

    def evaluate(point: Floats) -> Evaluation:
        value, gradient, information = likelihood(point[expand])
        folded = np.bincount(pairs, information.ravel()).reshape(len(first), -1)
        return Evaluation(value, np.asarray(np.bincount(expand, gradient), float), folded)

    point = np.clip(start[first], low, high)
    here = evaluate(point)
    damping = 1e-3
    converged = False
    for _ in range(_MAX_STEPS):
        room = np.maximum(low - point, -reach), np.minimum(high - point, reach)
        step = _step(here.gradient, here.information, damping, *room)
        promised = step @ here.gradient - step @ here.information @ step / 2
        if 0 <= promised < tolerance:
            # Heavy damping also promises little, so it must not pass for a summit.
            light = _step(here.gradient, here.information, 1e-3, *room)
            converged = abs(float(light @ here.gradient)) < 100 * tolerance
            break
        trial = np.clip(point + step, low, high)
        there = evaluate(trial)
        gained = there.value - here.value
        if gained > 0:
            point = trial
            here = there
        if not gained > 0.25 * abs(promised):
            damping = max(4 * damping, 1e-2)
        elif gained > 0.6 * promised:
            damping = max(damping / 5, _RIDGE)

    inside = (point - low > 1e-12 * abs(low)) & (point < high) & (np.diag(here.information) > 0)
    covariance = np.zeros_like(here.information)
    covariance[np.ix_(inside, inside)] = _solve(
        here.information, inside, _RIDGE, np.eye(inside.sum())
    )
    covariance = covariance[np.ix_(expand, expand)]
    return Optimum(point[expand], here.value, covariance, int((low < high).sum()), converged)


@compiled
def _step(
    gradient: Floats, information: Floats, damping: float, down: Floats, up: Floats
) -> Floats:
    """The scoring step, solved again each time that parameters run into their limits."""
    size = len(gradient)
    step = np.zeros(size)
    free = np.zeros(size, np.bool_)
    for k in range(size):
        free[k] = (up[k] > 0 if gradient[k] > 0 else down[k] < 0) and information[k, k] > 1e-100
    stopped = True
    while stopped:
        places = np.flatnonzero(free)
        stopped = False
        matrix = np.empty((len(places), len(places) + 1))
        scale = np.empty(len(places))
        for a, at in enumerate(places):
            scale[a] = math.sqrt(information[at, at])
        for a, at in enumerate(places):  # scaled to a unit diagonal, with the pull as a last column
            pull = gradient[at]
            for k in range(size):
                pull -= 0.0 if free[k] else information[at, k] * step[k]
            for b, other in enumerate(places):
                matrix[a, b] = information[at, other] / scale[a] / scale[b]
            matrix[a, a] += damping
            matrix[a, -1] = pull / scale[a]
        _eliminate(matrix)
        for a, at in enumerate(places):
            step[at] = matrix[a, -1] / scale[a]
            if step[at] < down[at] or step[at] > up[at]:
                step[at] = min(max(step[at], down[at]), up[at])
                free[at] = False
                stopped = True
    return step


@compiled
def _eliminate(matrix: Floats) -> None:
    """Solve in place for the last column. A positive definite matrix needs no pivots."""
    size = len(matrix)
    for a in range(size):
        for b in range(a + 1, size):
            factor = matrix[b, a] / matrix[a, a]
            for c in range(a + 1, size + 1):
                matrix[b, np.uint64(c)] -= factor * matrix[a, np.uint64(c)]
    for a in range(size - 1, -1, -1):
        for b in range(a + 1, size):
            matrix[a, size] -= matrix[a, b] * matrix[b, size]
        matrix[a, size] /= matrix[a, a]


def _solve(information: Floats, keep: NDArray[np.bool_], damping: float, right: Floats) -> Floats:
    """Solve (I + damping diag I) x = right over the kept parameters, scaled to a unit diagonal."""
    scale = np.sqrt(np.diag(information)[keep])[:, None]
    matrix = information[keep][:, keep] / scale / scale.T + damping * np.eye(len(scale))
    return np.asarray(np.linalg.solve(matrix, right / scale) / scale)
