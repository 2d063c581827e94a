"""Regime, book and progress to orders, and the cost of the result. Pure: no I/O, no clock."""
