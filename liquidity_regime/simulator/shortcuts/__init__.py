"""What only makes a backtest faster. The whole-book path gives the same results without it."""
