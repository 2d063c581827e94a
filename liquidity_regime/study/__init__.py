"""A config to a comparison: the plan of days, its jobs and their workers, and tuning."""
