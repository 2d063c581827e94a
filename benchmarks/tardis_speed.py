"""Reading gzipped Tardis files into a tape, beside pyarrow's own read of them.

Run `python -m benchmarks.tardis_speed [HOURS]`. The rows are those of `crypto_day`, by default for
an hour. pyarrow only makes a table. The tape also has a checked book, closures, grids and a hash.
"""

import gzip
import sys
import time
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa
from pyarrow import csv

from benchmarks.crypto_day import repeated
from benchmarks.deep_book import bench_folder
from benchmarks.timing import best_times, report
from liquidity_regime.feeds import read_days
from liquidity_regime.feeds.tape import LEVEL, SNAPSHOT, TRADE, Tape

KINDS = {"incremental_book_L2": LEVEL, "trades": TRADE}


def table_of(rows: Tape, kind: int, first_id: int, may_restate: bool) -> pa.Table:
    columns = {
        "exchange": pa.repeat("binance-futures", len(rows)),
        "symbol": pa.repeat("BTCUSDT", len(rows)),
        "timestamp": rows["ts_event_ns"] // 1000,
        "local_timestamp": rows["ts_ns"] // 1000,
    }
    if kind == TRADE:
        columns["id"] = first_id + np.arange(len(rows))
    else:
        columns["is_snapshot"] = (rows["flags"] & SNAPSHOT != 0) & may_restate
    columns["side"] = np.array(["sell", "buy"] if kind == TRADE else ["bid", "ask"])[rows["side"]]
    return pa.table(columns | {"price": rows["price"].copy(), "amount": rows["size"].copy()})


def write(folder: Path, hours: float) -> None:
    folder.mkdir()
    with ExitStack() as stack:
        paths = {kind: folder / f"{name}_2024-08-08_BTCUSDT.csv.gz" for name, kind in KINDS.items()}
        files = {
            kind: stack.enter_context(gzip.open(path, "wb", 6)) for kind, path in paths.items()
        }
        for k, tape in enumerate(repeated(hours)):
            options = csv.WriteOptions(
                include_header=not k, quoting_style="none", quoting_header="none"
            )
            for kind, file in files.items():
                rows = tape[tape["kind"] == kind]
                csv.write_csv(table_of(rows, kind, 1 + k * len(tape), not k), file, options)


def main(folder: Path) -> None:
    def theirs(use_threads: bool) -> None:
        for path in folder.iterdir():
            csv.read_csv(path, csv.ReadOptions(use_threads=use_threads))

    works = partial(read_days, folder), partial(theirs, False), partial(theirs, True)
    note = f"{read_days(folder)[0].rows:,} rows"
    for name, clock in ("CPU time", time.process_time), ("the wait", time.perf_counter):
        ours_s, *theirs_s = best_times(*works, repeats=3, clock=clock)
        report(f"reading Tardis files, {name}, against pyarrow", ours_s, min(theirs_s), 0.5, note)


if __name__ == "__main__":
    hours = float(sys.argv[1]) if sys.argv[1:] else 1
    with bench_folder() as scratch:
        if not (data := scratch / f"tardis-{hours:g}").exists():
            write(data, hours)
        main(data)
