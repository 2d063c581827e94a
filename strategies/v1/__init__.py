"""The same samples for NautilusTrader 1.231."""
