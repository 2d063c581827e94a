"""Files to tapes: one reader per format, and the synthetic market."""
