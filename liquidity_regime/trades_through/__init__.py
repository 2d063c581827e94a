"""Tapes to sweeps, the orders that empty price levels. The literature calls them trades-through."""
