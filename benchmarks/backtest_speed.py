"""A backtest's jobs as the rows grow, beside the bare engine, and beside those on the whole book.

Run `python -m benchmarks.backtest_speed [growth] [engine] [amzn]`. The deep book is synthetic.
It writes 1 GB of CSV.
LIQUIDITY_REGIME_DATA names the folder of test data.
"""

import json
import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.deep_book import HOURS, bench_folder, deep_book, timed_backtest
from benchmarks.jobs import trade_jobs
from benchmarks.timing import DATA, report
from liquidity_regime.execution.venue import VenueSettings
from liquidity_regime.feeds import ReadOptions, read_days
from liquidity_regime.nautilus.compat.runtime import native
from liquidity_regime.simulator.messages import batches, book_type, make_instrument
from liquidity_regime.study.config import Config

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


def further_s(run: dict) -> float:
    """The mean time of the jobs after the first, which also pays for what they all share."""
    return float(np.mean([job["s"] for job in run["jobs"][1:]]))


def with_ten_times_the_rows(folder: Path) -> None:
    one_side = DEEP | {"orders": DEEP["orders"] | {"sides": "buy"}}
    timed_backtest(one_side, deep_book(folder, 1))  # compile
    small, large = (
        timed_backtest(one_side, book) for book in (deep_book(folder, 272), deep_book(folder))
    )
    print(
        f"ten times the rows, {len(large['jobs'])} jobs: {large['s'] / small['s']:.1f}x the time "
        f"({large['s']:.0f} s; limit 10x), {large['mb'] / small['mb']:.2f}x the memory "
        f"({large['mb']:.0f} MB), {large['jobs'][0]['disk'] / 1e6:,.0f} MB of temporary disk",
        flush=True,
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
        "growth": with_ten_times_the_rows,
        "engine": against_the_bare_engine,
        "amzn": against_the_whole_book,
    }
    if not BINANCE.exists():
        sys.exit(f"No test data in {DATA}. Set LIQUIDITY_REGIME_DATA to its folder.")
    with bench_folder() as scratch:
        for part in sys.argv[1:] or parts:
            parts[part](scratch)
