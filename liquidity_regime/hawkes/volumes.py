"""The marks: how volumes are distributed, and how much each one excites."""

import math

import numpy as np
from scipy import special

from liquidity_regime.core.arrays import Floats

_STRATA = 64


class Marks:
    """One side's volumes. E[v^eta] comes from the sample, or from an `exponential` law."""

    def __init__(self, volumes: Floats, exponential: bool) -> None:
        self._volumes = volumes
        self._logs = np.log(volumes)
        self._exponential = exponential
        self._latest: tuple[float, Floats] | None = None

    def norm(self, exponent: float) -> float:
        """E[v^eta]."""
        if self._exponential:
            return float(self._volumes.mean() ** exponent * math.gamma(1 + exponent))
        return float(np.exp(exponent * self._logs).mean()) if exponent else 1.0

    def impacts(self, exponent: float) -> Floats:
        """Two rows: g = v^eta / E[v^eta], and its derivative in eta."""
        if self._latest is None or self._latest[0] != exponent:
            g = np.exp(exponent * self._logs) if exponent else np.ones(len(self._logs))
            g /= self.norm(exponent) if self._exponential else g.mean()
            if self._exponential:
                centre = math.log(self._volumes.mean()) + special.digamma(1 + exponent)
            else:
                centre = (g * self._logs).mean()
            self._latest = exponent, np.array([g, g * (self._logs - centre)])
        return self._latest[1]

    def strata(self) -> list[float]:
        """Equally likely volumes that stand for the distribution in a simulation."""
        if self._exponential:
            beyond = np.linspace(1, 0, _STRATA + 1)
            tail_means = beyond - special.xlogy(beyond, beyond)
            means = -np.diff(tail_means) * _STRATA * self._volumes.mean()
        else:
            ordered = np.sort(self._volumes)
            if len(ordered) < _STRATA:
                ordered = np.repeat(ordered, _STRATA)
            cuts = np.arange(_STRATA + 1) * len(ordered) // _STRATA
            means = np.add.reduceat(ordered, cuts[:-1]) / np.diff(cuts)
        return [float(f"{mean:.6g}") for mean in means]


def survival_curves(volumes: Floats, at: Floats) -> dict[str, Floats]:
    """P(volume >= `at`) in the sample, and under three laws fitted by maximum likelihood."""
    smallest = volumes.min()
    tiny = np.finfo(float).eps
    tail_index = 1 / max(np.log(volumes / smallest).mean(), tiny)
    return {
        "observed": 1 - np.searchsorted(np.sort(volumes), at) / len(volumes),
        "exponential": np.exp(-at / volumes.mean()),
        "Pareto": np.minimum(smallest / at, 1) ** tail_index,
        "normal": special.ndtr((volumes.mean() - at) / max(volumes.std(), tiny)),
    }
