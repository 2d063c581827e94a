"""How well a model describes sweeps, whether or not it was fitted on them."""

import numpy as np
from scipy import special

from liquidity_regime.core.arrays import Floats
from liquidity_regime.hawkes.intensity import Intensity
from liquidity_regime.hawkes.process import HawkesProcess
from liquidity_regime.hawkes.sample import SIDES, Sample
from liquidity_regime.trades_through.events import Events

LJUNG_BOX_LAGS = 20


def log_likelihood(model: HawkesProcess, events: Events) -> float:
    """The log-likelihood of the sweep times, without the marks' term or the constant T."""
    intensity = Intensity(model, Sample(events))
    return sum(intensity.log_likelihood(side) for side in SIDES)


def residuals(model: HawkesProcess, events: Events) -> list[Floats]:
    """The time-rescaled gaps of the bid and of the ask."""
    intensity = Intensity(model, Sample(events))
    return [intensity.residuals(side) for side in SIDES]


def ks_distance(gaps: Floats) -> float:
    """The largest difference between the distribution of `gaps` and Exp(1)."""
    excess = -np.expm1(-np.sort(gaps)) - np.arange(len(gaps)) / len(gaps)
    return float(max(excess.max(), 1 / len(gaps) - excess.min()))


def ks_pvalue(gaps: Floats) -> float:
    """The Kolmogorov-Smirnov test against Exp(1), with Vrbik's correction for a finite sample."""
    n = len(gaps)
    x = ks_distance(gaps) * np.sqrt(n)
    return float(special.kolmogorov(x + 1 / (6 * np.sqrt(n)) + (x - 1) / (4 * n)))


def ljung_box_pvalue(gaps: Floats) -> float:
    """The Ljung-Box test for autocorrelation, up to `LJUNG_BOX_LAGS`."""
    n = len(gaps)
    centred = gaps - gaps.mean()
    lags = np.arange(1, min(LJUNG_BOX_LAGS, n - 1) + 1)
    products = np.array([np.einsum("i,i", centred[lag:], centred[:-lag]) for lag in lags])
    correlations = products / (np.square(centred).sum() or np.inf)
    return float(special.chdtrc(len(lags), n * (n + 2) * (correlations**2 / (n - lags)).sum()))
