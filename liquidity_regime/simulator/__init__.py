"""A backtest's venue: a recorded day, played through the Nautilus backtest engine."""
