"""The book, trades and sweeps to what the next seconds and minutes will bring."""
