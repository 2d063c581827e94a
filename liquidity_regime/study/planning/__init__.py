"""A config and its data to a plan: the days, what each may learn from, and their parents."""
