"""Samples to copy. They import only Nautilus and the public API of liquidity_regime."""
