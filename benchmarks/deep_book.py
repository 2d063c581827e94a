"""Large markets as files, and the cost of a command that reads them.

They are written to the folder that LIQUIDITY_REGIME_BENCH names, where later runs find them again,
or else to a temporary one.
"""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pyarrow as pa
from pyarrow import csv

from liquidity_regime.feeds.synthetic import SyntheticMarket
from liquidity_regime.feeds.tape import CLEAR, TRADE, Tape

ROOT = Path(__file__).resolve().parents[1]
RELEASE = "230ef24"
HOURS = {"session": "09:30-11:30", "tz": "America/New_York"}
DEEP_QUOTES_PER_S = 2760  # 20 million rows in those hours


@contextmanager
def bench_folder() -> Iterator[Path]:
    if kept := os.environ.get("LIQUIDITY_REGIME_BENCH"):
        Path(kept).mkdir(parents=True, exist_ok=True)
        yield Path(kept)
    else:
        with tempfile.TemporaryDirectory() as scratch:
            yield Path(scratch)


def deep_book(folder: Path, quotes_per_s: float = DEEP_QUOTES_PER_S) -> Path:
    """One synthetic session with 1,000 levels a side, nearly every row a message of its own."""
    path = folder / f"deep-{quotes_per_s:g}.csv"
    if not path.exists():
        with ProcessPoolExecutor(1) as elsewhere:  # a command inherits this process's peak memory
            elsewhere.submit(_write_deep_book, path, quotes_per_s).result()
    return path


def _write_deep_book(path: Path, quotes_per_s: float) -> None:
    (day,) = SyntheticMarket(days=1, levels=1000, quotes_per_s=quotes_per_s, **HOURS).generate()
    write_table(path, day.tapes())


def write_table(path: Path, tapes: Iterable[Tape], times: Iterable[str] = ("ts_ns",)) -> None:
    """Write L2 rows and trades as a plain table."""
    with (part := path.with_suffix(".part")).open("wb") as file:
        for k, tape in enumerate(tapes):
            tape = tape[tape["kind"] < CLEAR]
            table = {name: tape[name].copy() for name in (*times, "price", "size")}
            table["type"] = np.where(tape["kind"] == TRADE, "trade", "book")
            table["side"] = np.array(["bid", "ask"])[tape["side"]]
            csv.write_csv(pa.table(table), file, csv.WriteOptions(include_header=not k))
    part.rename(path)


def released(folder: Path) -> Path:
    """A folder that holds the package of the release, from git."""
    if not (target := folder / RELEASE).exists():
        command = ["git", "archive", RELEASE, "liquidity_regime"]
        archive = subprocess.run(command, cwd=ROOT, check=True, capture_output=True).stdout
        target.mkdir()
        subprocess.run(["tar", "-x", "-C", target], input=archive, check=True)
    return target


def with_released_jobs(config: dict) -> dict:
    """The config under which a backtest runs no more jobs than the release does."""
    return config | {"sensitivity": {"other_baselines": False}}


def timed_backtest(config: dict, *data: Path, package: Path = ROOT, **variables: str) -> dict:
    """What `timed_backtest.py` prints, for the `liquidity_regime` in the folder `package`."""
    with tempfile.TemporaryDirectory() as scratch:
        (path := Path(scratch, "config.yaml")).write_text(json.dumps(config))
        script = ROOT / "benchmarks" / "timed_backtest.py"
        command = [sys.executable, script, path, "--data", *data, "--out", Path(scratch, "out")]
        variables = os.environ | variables | {"PYTHONPATH": str(package), "TMPDIR": scratch}
        done = subprocess.run(command, env=variables, capture_output=True, text=True, check=False)
    if done.returncode:
        sys.exit(done.stderr)
    return json.loads(done.stdout.splitlines()[-1])


def cost(*arguments: object) -> tuple[float, float]:
    """A command's CPU seconds and peak megabytes."""
    command = [Path(sys.executable).with_name("liquidity-regime"), *map(str, arguments)]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{arguments[0]} failed")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024
