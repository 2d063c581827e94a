"""Tapes to events: the orders that empty price levels."""
