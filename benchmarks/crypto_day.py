"""How long configs/tardis.yaml takes over a day at the pace of BTCUSDT, beside the release.

Run `python -m benchmarks.crypto_day [HOURS]`. It repeats the six minutes of the Binance capture,
by default for a whole day, which is 8 GB of CSV. The costs of such a market mean nothing.
"""

import sys
import tempfile
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import yaml

from benchmarks.backtest_speed import BINANCE, further_s
from benchmarks.deep_book import (
    ROOT,
    bench_folder,
    released,
    timed_backtest,
    with_released_jobs,
    write_table,
)
from benchmarks.timing import report
from liquidity_regime.feeds import read_days
from liquidity_regime.feeds.book import Book
from liquidity_regime.feeds.tape import Tape

TIMES = "ts_ns", "ts_event_ns"  # without the exchange's, each fill of an order would be a sweep


def repeated(hours: float) -> Iterator[Tape]:
    """The capture again and again from midnight on. Each copy ends by removing its levels."""
    (day,) = read_days(BINANCE)
    book = Book()
    tape = np.concatenate(list(day.tapes()))
    (first_ns, last_ns) = day.span_ns
    book.apply(tape)
    removals = book.snapshot(last_ns + 1, int(tape["ts_event_ns"].max()))
    removals["size"] = 0
    tape = np.concatenate([tape, removals])
    length_ns = last_ns + 2 - first_ns
    shift_ns = day.session.open_ns + 10**9 - first_ns
    for _ in range(int(hours * 3600e9 / length_ns)):
        for name in TIMES:
            tape[name] += shift_ns
        yield tape
        shift_ns = length_ns


def write(path: Path, hours: float) -> None:
    write_table(path, repeated(hours), TIMES)


def day_of(folder: Path, hours: float) -> Path:
    if not (path := folder / f"crypto-{hours:g}.csv").exists():
        with ProcessPoolExecutor(1) as elsewhere:
            elsewhere.submit(write, path, hours).result()
    return path


def describe(run: dict) -> str:
    jobs_s = [job["s"] for job in run["jobs"]]
    return (
        f"{run['s'] - sum(jobs_s):.0f} s outside the {len(jobs_s)} jobs, {jobs_s[0]:.1f} s for the "
        f"first and {further_s(run):.1f} s for each further one; {run['mb']:.0f} MB of memory, "
        f"{run['jobs'][0]['disk'] / 1e6:.0f} MB of disk"
    )


def later_runs(config: dict) -> dict[str, dict]:
    """Each differs from the first run in one thing, and has as many jobs."""
    fees = config["venue"] | {"maker_fee_bps": 1, "taker_fee_bps": 4}
    blind = {"stance": {"rest": True, "band": 0.3, "slices": 8}}
    return {
        "with other fees": config | {"venue": fees},
        "with other orders": config | {"orders": {"quantity": 2}},
        "with other strategies": config | {"strategies": config["strategies"] | {"blind": blind}},
    }


def main(folder: Path, hours: float) -> None:
    config = yaml.safe_load((ROOT / "configs" / "tardis.yaml").read_text())
    config |= {"reference": {"warm_up_minutes": min(60, 5 * hours)}, "orders": {"quantity": 1}}
    release = released(folder)
    toy = config | {"reference": {"warm_up_minutes": 5}}
    for package in ROOT, release:  # compile
        timed_backtest(toy, day_of(folder, 0.5), package=package)
    data = day_of(folder, hours)
    with tempfile.TemporaryDirectory() as cache:
        for name, own in ({"a first run": config} | later_runs(config)).items():
            theirs = timed_backtest(own, data, package=release)
            print(f"the release, {name}: {describe(theirs)}", flush=True)
            run = timed_backtest(with_released_jobs(own), data, LIQUIDITY_REGIME_CACHE=cache)
            target = 3 if own is config else 5
            report(f"{name}, against the release", run["s"], theirs["s"], target, describe(run))


if __name__ == "__main__":
    with bench_folder() as scratch:
        main(scratch, float(sys.argv[1]) if sys.argv[1:] else 24)
