"""The stored model: the bundle of its parts, its file, its views, and the fit of all its parts."""

from liquidity_regime.model.bundle import Model
from liquidity_regime.model.fitting import fit_model

__all__ = ["Model", "fit_model"]
