"""A plan to tables of orders and fills: the jobs, and the workers that run them."""
