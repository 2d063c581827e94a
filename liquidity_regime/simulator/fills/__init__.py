"""The fill rules: what an order would have traded in the recorded book."""
