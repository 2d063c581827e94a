"""A made-up market whose true regimes are known, for the demo and for tests."""

from liquidity_regime.feeds.synthetic.market import SYNTHETIC, SyntheticDay, SyntheticMarket

__all__ = ["SYNTHETIC", "SyntheticDay", "SyntheticMarket"]
