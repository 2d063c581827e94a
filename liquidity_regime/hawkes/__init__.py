"""A marked bivariate Hawkes process: its parameters, fit, diagnostics and simulation."""

from liquidity_regime.core.moved import forward
from liquidity_regime.hawkes.diagnostics import log_likelihood
from liquidity_regime.hawkes.fitting import FitWarning, fit_process
from liquidity_regime.hawkes.process import HawkesProcess
from liquidity_regime.hawkes.settings import FitSettings
from liquidity_regime.hawkes.simulation import simulate

__all__ = [
    "FitSettings",
    "FitWarning",
    "HawkesProcess",
    "fit_process",
    "log_likelihood",
    "simulate",
]

__getattr__ = forward(__name__, "Model", "fit")
__all__ += ["Model", "fit"]
