"""The configs, under the path that a saved importable config may spell."""

from liquidity_regime.nautilus.runtime import RegimeActorConfig, RegimeExecutionAlgorithmConfig

__all__ = ["RegimeActorConfig", "RegimeExecutionAlgorithmConfig"]
