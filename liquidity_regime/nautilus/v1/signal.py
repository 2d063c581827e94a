"""The signal, under the path that a saved data config may spell."""

from liquidity_regime.nautilus.runtime import RegimeSignal

__all__ = ["RegimeSignal"]
