"""The mid's expected move over the next seconds: a ridge regression on groups of inputs."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from liquidity_regime.core.arrays import Floats, Ints, Records
from liquidity_regime.forecasting.parameters import MOVE_INPUTS

FOLDS = 5
# Penalties per sample on standardised inputs. The last one keeps a group's prior weights.
_PENALTIES = (0.003, 0.03, 0.3, 3.0, 1e9)
# These are rare on a thin market, where they mostly add noise. They are left out unless their gain
# on the held-out stretches is at least its own standard error.
_ON_TRIAL = ("sweeps", "regimes")
_CLIP_DEVIATIONS = 4.0
_GROUPS = np.repeat(list(MOVE_INPUTS), list(MOVE_INPUTS.values()))
# Before any data: a lopsided touch moves the price by up to 0.4 ticks, most when it is extreme.
_PRIOR = np.pad([0.2, 0.2], (0, len(_GROUPS) - 2))


def move_inputs(readings: Records, regime_lean: Ints) -> Floats:
    """The inputs in the order of `MOVE_INPUTS`. The lean is the ask's regime less the bid's."""
    return np.concatenate([readings["inputs"], regime_lean[..., None]], axis=-1)


class MoveFit(NamedTuple):
    """The weights, and the share of the moves' variance that they explain on held-out stretches."""

    weights: Floats
    r_squared: float


class MoveRegression:
    """Fits any choice of groups to the same samples, which are in order of time.

    There is no intercept, since a drift of the reference days says nothing about the next.
    """

    def __init__(self, inputs: Floats, moves: Floats) -> None:
        limit = _CLIP_DEVIATIONS * np.sqrt(np.mean(moves**2))
        moves = moves.clip(-limit, limit)  # one jump on news must not set the weights
        folds = list(zip(np.array_split(inputs, FOLDS), np.array_split(moves, FOLDS), strict=True))
        self._grams = np.array([x.T @ x for x, _ in folds])
        self._moments = np.array([x.T @ y for x, y in folds])
        self._gram = self._grams.sum(axis=0)
        self._moment = self._moments.sum(axis=0)
        self._total = float(moves @ moves) or 1.0

    def fit(self, groups: Sequence[str]) -> MoveFit:
        """Add `groups` one by one, each with the penalty that then does best out of sample."""
        penalties = np.full(len(_GROUPS), _PENALTIES[-1])
        for group in groups:
            choices = [np.where(group == _GROUPS, p, penalties) for p in _PENALTIES[::-1]]
            best = max(choices, key=lambda choice: self._explained(choice).sum())
            gains = self._explained(best) - self._explained(penalties)
            if group not in _ON_TRIAL or gains.mean() >= gains.std(ddof=1) / math.sqrt(FOLDS):
                penalties = best
        weights = self._solve(self._gram, self._moment, penalties)
        return MoveFit(weights, float(self._explained(penalties).sum()) / self._total)

    def _solve(self, gram: Floats, moment: Floats, penalties: Floats) -> Floats:
        ridge = np.diag(penalties * (np.diag(self._gram) + 1e-9))
        change = np.linalg.solve(gram + ridge, moment - gram @ _PRIOR)
        return np.where(penalties < _PENALTIES[-1], _PRIOR + change, _PRIOR)

    def _explained(self, penalties: Floats) -> Floats:
        """The squared moves of each stretch that weights from the other stretches account for."""
        explained = []
        for gram, moment in zip(self._grams, self._moments, strict=True):
            weights = self._solve(self._gram - gram, self._moment - moment, penalties)
            explained.append(2 * weights @ moment - weights @ gram @ weights)
        return np.array(explained)
