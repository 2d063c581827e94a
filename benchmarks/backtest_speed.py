"""A backtest's jobs beside the release's, the bare engine, and the same jobs on the whole book.

Run `python -m benchmarks.backtest_speed [release] [engine] [amzn]`. The deep book is synthetic.
It writes 1 GB of CSV. The release comes from git.
LIQUIDITY_REGIME_DATA names the folder of test data.
"""

import json
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.deep_book import HOURS, ROOT, bench_folder, deep_book, timed_backtest
from benchmarks.jobs import trade_jobs
from benchmarks.timing import DATA, report
from liquidity_regime.execution.venue import VenueSettings
from liquidity_regime.feeds import ReadOptions, read_days
from liquidity_regime.nautilus.compat.runtime import native
from liquidity_regime.simulator.messages import batches, book_type, make_instrument
from liquidity_regime.study.config import Config

RELEASE = "35c888b"
STRATEGIES = {"regime": {"stance": {"rest": True, "band": 0.3}, "adverse": {"lead": 0.2}}}
DEEP = {
    "data": HOURS,
    "reference": {"warm_up_minutes": 15},
    "orders": {"quantity": 500},
    "strategies": STRATEGIES,
}
CAPTURE = {
    "reference": {"warm_up_minutes": 1},
    "venue": {"latency_ms": 20},
    "orders": {"quantity": 1, "duration_s": 50, "every_s": 60, "first_s": 0},
    "strategies": STRATEGIES,
}
BINANCE = DATA / "binance" / "usdm_btcusdt_20240808.gz"


def released(folder: Path) -> Path:
    if not (target := folder / RELEASE).exists():
        command = ["git", "archive", RELEASE, "liquidity_regime"]
        archive = subprocess.run(command, cwd=ROOT, check=True, capture_output=True).stdout
        target.mkdir()
        subprocess.run(["tar", "-x", "-C", target], input=archive, check=True)
    return target


def further_s(run: dict) -> float:
    """The mean time of the jobs after the first, which also pays for what they all share."""
    return float(np.mean([job["s"] for job in run["jobs"][1:]]))


def against_the_release(folder: Path) -> None:
    release = released(folder)
    for package in (ROOT, release):  # compile
        timed_backtest(DEEP, deep_book(folder, 1), package=package)
    ours, theirs = (timed_backtest(CAPTURE, BINANCE, package=each) for each in (ROOT, release))
    report("a further job, Binance, against the release", further_s(ours), further_s(theirs), 6)
    _on_the_deep_book(folder, release)


def _on_the_deep_book(folder: Path, release: Path) -> None:
    one_side = DEEP | {"orders": DEEP["orders"] | {"sides": "buy"}}
    small, ours = (
        timed_backtest(one_side, book) for book in (deep_book(folder, 272), deep_book(folder))
    )
    print(
        f"ten times the rows, {len(ours['jobs'])} jobs: {ours['s'] / small['s']:.1f}x the time "
        f"({ours['s']:.0f} s; limit 12x), {ours['mb'] / small['mb']:.2f}x the memory "
        f"({ours['mb']:.0f} MB; limit 1,500 MB)",
        flush=True,
    )
    # The release keeps nothing of so large a day, so its one job costs what a further one would.
    (theirs,) = timed_backtest(one_side, deep_book(folder), package=release)["jobs"]
    note = f"our first job took {ours['jobs'][0]['s']:.1f} s"
    report("a further job, deep book, against the release", further_s(ours), theirs["s"], 6, note)
    disk = ours["jobs"][0]["disk"]
    print(
        f"temporary disk: {disk / 1e6:,.0f} MB against {theirs['disk'] / 1e6:,.0f} MB", flush=True
    )


def bare_engine_s(day) -> float:
    """The engine's runs alone: nobody subscribes, and making and loading messages is not timed."""
    instrument = make_instrument(day.instrument)
    seconds = 0.0
    engine = native.Engine(instrument, book_type(day), VenueSettings()).engine
    for messages in batches(day, instrument):
        engine.add_data(messages, validate=False)
        started = time.process_time()
        engine.run(streaming=True)
        seconds += time.process_time() - started
        engine.clear_data()
    engine.end()
    engine.dispose()
    return seconds


def job_seconds(jobs) -> tuple[list[float], list[str]]:
    seconds = []
    results = []
    for job in jobs:
        started = time.process_time()
        result = job()
        seconds.append(time.process_time() - started)
        results.append(json.dumps(result))
    return seconds, results


def against_the_bare_engine(folder: Path) -> None:
    for name, config, path in (
        ("Binance", CAPTURE, BINANCE),
        ("deep book", DEEP, deep_book(folder)),
    ):
        (day,) = read_days(path, ReadOptions(**config.get("data", {})))
        seconds, _ = job_seconds(trade_jobs(Config.model_validate(config), [day]))
        title = f"a further job, {name}, against the bare engine"
        report(title, np.mean(seconds[1:]), bare_engine_s(day), 0.5, f"{day.rows:,} rows")


def against_the_whole_book(_folder: Path) -> None:
    days = read_days(sorted((DATA / "nasdaq-amzn-2014-11").glob("*.mat"))[:6])
    given = {"orders": {"quantity": [200, 500, 1000]}, "venue": {"latency_ms": 100}}
    jobs = trade_jobs(Config.model_validate(given), days, pessimistic=True)
    job_seconds([jobs[-1], replace(jobs[-1], whole_book=True)])  # compile
    ours_s = theirs_s = count = 0
    for day in days[1:]:
        own = [job for job in jobs if job.plan.day is day]
        ours, results = job_seconds(own)
        theirs, expected = job_seconds(replace(job, whole_book=True) for job in own)
        assert results == expected
        ours_s = ours_s + sum(ours)
        theirs_s = theirs_s + sum(theirs)
        count = count + len(own)
    title = "the default line-up, five AMZN days, against the whole book"
    report(title, ours_s, theirs_s, 3, f"{count} jobs, with equal results")


if __name__ == "__main__":
    parts = {
        "release": against_the_release,
        "engine": against_the_bare_engine,
        "amzn": against_the_whole_book,
    }
    if not BINANCE.exists():
        sys.exit(f"No test data in {DATA}. Set LIQUIDITY_REGIME_DATA to its folder.")
    with bench_folder() as scratch:
        for part in sys.argv[1:] or parts:
            parts[part](scratch)
