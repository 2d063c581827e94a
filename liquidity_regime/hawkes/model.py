"""A released import path of `Model`, which lives in `model/`."""

from liquidity_regime.core.moved import forward

__getattr__ = forward(__name__, "Model")
