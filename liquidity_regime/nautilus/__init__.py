"""All that touches NautilusTrader. What differs between its versions is in `v1` and `v2`."""
