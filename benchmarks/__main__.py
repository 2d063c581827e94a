"""Every benchmark but the soak, each in a process of its own."""

import subprocess
import sys

NAMES = (
    "hawkes_speed",
    "detector_speed",
    "replay_speed",
    "backtest_speed",
    "resting_policy",
    "tardis_speed",
    "amzn_day",
    "crypto_day",
    "study_speed",
    "streaming_quotes",
)

statuses = [subprocess.call([sys.executable, "-m", f"benchmarks.{name}"]) for name in NAMES]
sys.exit(any(statuses))
