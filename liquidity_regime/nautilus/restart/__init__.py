"""How an algorithm's parents outlive its process."""
