"""Import paths that saved configs of NautilusTrader 2 may spell. The code is in `compat`."""
