"""A fit beside a replay, and two workers beside one, on the real AMZN days.

Run `python -m benchmarks.study_speed`. LIQUIDITY_REGIME_DATA names the folder of test data.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import liquidity_regime as lr
from benchmarks.timing import DATA, best_times, compare, report
from liquidity_regime.detection import DetectorSettings, calibrate
from liquidity_regime.execution.venue import VenueSettings
from liquidity_regime.feeds import read_days
from liquidity_regime.simulator.engine import Backtest

CONFIG = Path(__file__).parents[1] / "configs" / "amzn.yaml"


def fit_against_replay(path: Path) -> None:
    events = lr.read_events(path)
    seeds = iter(range(100))

    def fit() -> None:
        calibrate(lr.fit(events), DetectorSettings(seed=next(seeds)))  # a new seed, so no memo

    def replay() -> None:
        (day,) = read_days(path)
        Backtest(day, VenueSettings()).run()

    compare("fit and calibration of a day, against reading and replaying it", fit, replay, target=1)


def two_workers_against_one(paths: list[Path]) -> None:
    def backtest(jobs: int) -> None:
        with tempfile.TemporaryDirectory() as out:
            command = [Path(sys.executable).with_name("liquidity-regime"), "backtest", CONFIG]
            options = ["--data", *paths, "--from", "2014-11-01", "--out", out, "--jobs", str(jobs)]
            subprocess.run(command + options, check=True, capture_output=True)

    times = best_times(lambda: backtest(2), lambda: backtest(1), repeats=1, clock=time.perf_counter)
    report(f"comparison of {len(paths) - 1} days, 2 workers against 1", *times, target=1.7)


if __name__ == "__main__":
    days = sorted((DATA / "nasdaq-amzn-2014-11").glob("*.mat"))
    if not days:
        sys.exit(f"No AMZN days in {DATA}. Set LIQUIDITY_REGIME_DATA to the folder of test data.")
    fit_against_replay(days[0])
    two_workers_against_one(days[:9])
