"""NautilusTrader 1 and 2 under one set of names, which `runtime.native` holds."""
