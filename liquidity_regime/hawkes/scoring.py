"""Maximum likelihood inside a box, by damped Fisher scoring.

The information is nearly the curvature, so this takes a tenth of the passes of a quasi-Newton
search, and it gives the standard errors too.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from liquidity_regime.hawkes.likelihood import Evaluation
from liquidity_regime.hawkes.model import Floats, Ints

_MAX_STEPS = 400
_RIDGE = 1e-9


class Space(NamedTuple):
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
    likelihood: Callable[[Floats], Evaluation], start: Floats, space: Space, tolerance: float
) -> Optimum:
    """Climb from `start` until a step promises less log-likelihood than `tolerance`."""
    _, first, expand = np.unique(space.ties, return_index=True, return_inverse=True)
    low, high, reach = space.low[first], space.high[first], space.reach[first]
    pairs = (expand[:, None] * len(first) + expand).ravel()

    def evaluate(point: Floats) -> Evaluation:
        value, gradient, information = likelihood(point[expand])
        folded = np.bincount(pairs, information.ravel()).reshape(len(first), -1)
        return Evaluation(value, np.asarray(np.bincount(expand, gradient), float), folded)

    point = np.clip(start[first], low, high)
    here, damping, converged = evaluate(point), 1e-3, False
    for _ in range(_MAX_STEPS):
        room = np.maximum(low - point, -reach), np.minimum(high - point, reach)
        step = _step(here, damping, *room)
        promised = step @ here.gradient - step @ here.information @ step / 2
        if 0 <= promised < tolerance:
            # Heavy damping also promises little, so it must not pass for a summit.
            converged = abs(float(_step(here, 1e-3, *room) @ here.gradient)) < 100 * tolerance
            break
        trial = np.clip(point + step, low, high)
        there = evaluate(trial)
        gained = there.value - here.value
        if gained > 0:
            point, here = trial, there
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


def _step(here: Evaluation, damping: float, down: Floats, up: Floats) -> Floats:
    """The scoring step, solved again each time that parameters run into their limits."""
    gradient, information = here.gradient, here.information
    free = np.where(gradient > 0, up > 0, down < 0) & (np.diag(information) > 1e-100)
    step = np.zeros(len(gradient))
    while free.any():
        pull = gradient - information @ np.where(free, 0, step)
        step[free] = _solve(information, free, damping, pull[free, None])[:, 0]
        stopped = (step < down) | (step > up)
        if not stopped.any():
            break
        step, free = np.clip(step, down, up), free & ~stopped
    return step


def _solve(information: Floats, keep: NDArray[np.bool_], damping: float, right: Floats) -> Floats:
    """Solve (I + damping diag I) x = right over the kept parameters, scaled to a unit diagonal."""
    scale = np.sqrt(np.diag(information)[keep])[:, None]
    matrix = information[keep][:, keep] / scale / scale.T + damping * np.eye(len(scale))
    return np.asarray(np.linalg.solve(matrix, right / scale) / scale)
