"""The public classes that are written once per NautilusTrader, as the installed one has them."""

from liquidity_regime.nautilus.compat.runtime import native

RegimeActorConfig = native.RegimeActorConfig
RegimeExecutionAlgorithmConfig = native.RegimeExecutionAlgorithmConfig
RegimeSignal = native.RegimeSignal

__all__ = ["RegimeActorConfig", "RegimeExecutionAlgorithmConfig", "RegimeSignal"]
