"""Import paths that saved configs of NautilusTrader 1 may spell. The code is in `compat`."""
