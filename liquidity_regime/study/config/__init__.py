"""What a user's config says, and how one is written and described."""

from liquidity_regime.study.config.sections import Config

__all__ = ["Config"]
