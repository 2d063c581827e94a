"""Paper trading: a live node that records, fits, trades in a sandbox and keeps a journal."""
