"""Fills to cost tables, paired statistics and verdicts. Nothing here knows of Nautilus."""
