"""Liquidity-regime detection and regime-aware execution for NautilusTrader."""
