"""How long configs/tardis.yaml takes over a day at the pace of BTCUSDT.

Run `python -m benchmarks.crypto_day [HOURS]`. It repeats the six minutes of the Binance capture,
by default for a whole day, which is 8 GB of CSV. The costs of such a market mean nothing.
"""

import sys
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import yaml

from benchmarks.backtest_speed import BINANCE, further_s
from benchmarks.deep_book import ROOT, bench_folder, timed_backtest, write_table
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


if __name__ == "__main__":
    hours = float(sys.argv[1]) if sys.argv[1:] else 24
    config = yaml.safe_load((ROOT / "configs" / "tardis.yaml").read_text())
    config |= {"reference": {"warm_up_minutes": min(60, 5 * hours)}, "orders": {"quantity": 1}}
    with bench_folder() as folder:
        if not (data := folder / f"crypto-{hours:g}.csv").exists():
            with ProcessPoolExecutor(1) as elsewhere:
                elsewhere.submit(write, data, hours).result()
        run = timed_backtest(config, data)
    jobs_s = [job["s"] for job in run["jobs"]]
    print(
        f"{hours:g} hours: {run['s'] - sum(jobs_s):.0f} s outside the {len(jobs_s)} jobs, "
        f"{jobs_s[0]:.1f} s for the first and {further_s(run):.1f} s for each further one; "
        f"{run['s'] / 60:.1f} minutes in all, {run['mb']:.0f} MB of memory, "
        f"{run['jobs'][0]['disk'] / 1e6:.0f} MB of disk"
    )
