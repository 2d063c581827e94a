"""A user's own fills, priced like a backtest's and set beside replays of the same parents."""
