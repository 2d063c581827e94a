"""The whole command on LOBSTER's AMZN day, beside the release, with and without compiled code.

Run `python -m benchmarks.amzn_day`. The config is the one that the release chooses for that day.
"""

import tempfile
from pathlib import Path

from benchmarks.deep_book import ROOT, released, timed_backtest, with_released_jobs
from benchmarks.timing import DATA, report

AMZN = DATA / "lobster" / "LOBSTER_SampleFile_AMZN_2012-06-21_5.zip"
CONFIG = {
    "reference": {"warm_up_minutes": 60},
    "venue": {"latency_ms": 1, "taker_fee_bps": 0.3},
    "orders": {"quantity": 170, "duration_s": 120, "every_s": 130, "first_s": 120},
    "strategies": {
        "twap": {},
        "resting": {"stance": {"band": 1, "slices": 3, "rest": True, "offset_ticks": 1}},
        "taker": {"stance": {"band": 1, "slices": 5, "take_tight": True}},
        "adaptive": {"tactic": "adaptive"},
    },
}


def first_and_later_s(config: dict, package: Path) -> list[float]:
    """Both decode the data. The first compiles too."""
    with tempfile.TemporaryDirectory() as compiled:
        return [
            timed_backtest(config, AMZN, package=package, NUMBA_CACHE_DIR=compiled)["s"]
            for _ in range(2)
        ]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        their_first_s, their_s = first_and_later_s(CONFIG, released(Path(folder)))
    first_s, later_s = first_and_later_s(with_released_jobs(CONFIG), ROOT)
    report("the AMZN day, against the release", later_s, their_s, 1.5)
    report("compiling, against the release", first_s - later_s, their_first_s - their_s, 2)
