"""Events to a model: a marked bivariate Hawkes process, its fit, diagnostics and simulation."""

from liquidity_regime.hawkes.diagnostics import log_likelihood
from liquidity_regime.hawkes.fitting import FitWarning, fit
from liquidity_regime.hawkes.model import Model
from liquidity_regime.hawkes.settings import FitSettings
from liquidity_regime.hawkes.simulation import simulate

__all__ = ["FitSettings", "FitWarning", "Model", "fit", "log_likelihood", "simulate"]
