"""Configs, runs over days and strategies, paired statistics and tuning."""
