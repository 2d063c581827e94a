"""Time and peak memory of reading and backtesting 2 and 20 million synthetic book updates.

Run `python -m benchmarks.streaming`. It writes 1 GB of CSV to the temporary folder.
"""

import json
import os
import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pyarrow as pa
from pyarrow import csv

from liquidity_regime.feeds.synthetic import SyntheticMarket
from liquidity_regime.feeds.tape import CLEAR, TRADE

CONFIG = {
    "data": {"session": "09:30-11:30", "tz": "America/New_York"},
    "reference": {"warm_up_minutes": 30},
    "orders": {"quantity": 500, "sides": "buy"},
    "strategies": {"regime": {"stance": {"rest": True, "band": 0.3}, "adverse": {"lead": 0.2}}},
}


def write_day(path: Path, quotes_per_s: float) -> int:
    """One session as a plain table. Returns its number of book updates."""
    (day,), updates = SyntheticMarket(days=1, quotes_per_s=quotes_per_s).generate(), 0
    with path.open("wb") as file:
        for tape in day.tapes():
            tape = tape[tape["kind"] != CLEAR]
            table = {name: tape[name].copy() for name in ("ts_ns", "price", "size")}
            table["type"] = np.where(tape["kind"] == TRADE, "trade", "book")
            table["side"] = np.array(["bid", "ask"])[tape["side"]]
            csv.write_csv(pa.table(table), file, csv.WriteOptions(include_header=not updates))
            updates += int((tape["kind"] != TRADE).sum())
    return updates


def cost(*arguments: object) -> tuple[float, float]:
    """A command's CPU seconds and peak megabytes."""
    command = [Path(sys.executable).with_name("liquidity-regime"), *map(str, arguments)]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{arguments[0]} failed")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def measure(folder: Path, quotes_per_s: float) -> tuple[int, dict[str, tuple[float, float]]]:
    data, config = folder / "day.csv", folder / "config.yaml"
    with ProcessPoolExecutor(1) as elsewhere:  # a command inherits this process's peak memory
        updates = elsewhere.submit(write_day, data, quotes_per_s).result()
    config.write_text(json.dumps(CONFIG))
    return updates, {
        "events": cost("events", data, "--out", folder / "events.csv"),
        "backtest": cost("backtest", config, "--data", data, "--out", folder / "out", "--jobs", 1),
    }


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        _, (few, small), (many, large) = (measure(Path(scratch), rate) for rate in (1, 250, 2700))
    for name in small:
        (small_s, small_mb), (large_s, large_mb) = small[name], large[name]
        print(
            f"{name}, {many:,} against {few:,} updates: {large_s / small_s:.1f}x the time "
            f"({large_s:.0f} s; limit 12x), {large_mb / small_mb:.2f}x the memory "
            f"({large_mb:.0f} MB; limits 1.5x and 1,500 MB)"
        )
