"""Regime, book and progress to orders. Nothing here reads a file or a clock."""
