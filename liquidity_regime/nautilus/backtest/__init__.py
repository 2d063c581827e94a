"""A recorded day through the Nautilus backtest engine."""
