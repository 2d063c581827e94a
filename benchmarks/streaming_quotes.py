"""Peak memory of reading 0.5 and 5 million synthetic best quotes, in each format that has them.

Run `python -m benchmarks.streaming_quotes`. It writes 0.5 GB of CSV to the temporary folder.
"""

import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pyarrow as pa
from pyarrow import csv

from benchmarks.deep_book import cost

FORMATS = "ticks", "plain", "lean", "binance-archive"
MIDNIGHT_MS = 1_730_696_400_000  # 2024-11-04 in New York
OPEN_MS = 34_200_000
LENGTH_MS = 23_400_000


def write(path: Path, columns: dict[str, np.ndarray], *, header: bool = True) -> None:
    csv.write_csv(pa.table(columns), path, csv.WriteOptions(include_header=header))


def write_day(folder: Path, name: str, count: int) -> None:
    """A one-tick market in which a trade takes the ask before each rise."""
    random = np.random.default_rng(0)
    ms = OPEN_MS + np.arange(count) * LENGTH_MS // count
    bid = 10_000 + np.cumsum(random.choice([-1, 0, 1], count, p=[0.02, 0.96, 0.02]))
    size = random.integers(1, 900, count)
    rises = np.flatnonzero(np.diff(bid) > 0)
    time = MIDNIGHT_MS + ms
    serial = np.arange(count)
    quotes = {"bid": bid / 100, "bid_size": size, "ask": (bid + 1) / 100, "ask_size": size}
    trades = {"price": quotes["ask"][rises], "size": size[rises]}
    if name == "plain":
        write(folder / "quotes.csv", {"ts": time, **quotes})
        write(folder / "trades.csv", {"ts": time[rises + 1], **trades})
    elif name == "ticks":
        times = np.concatenate([time[rises + 1], time, time])
        columns = {
            "ts": times,
            "type": np.repeat(["TRADE", "BID", "ASK"], [len(rises), count, count]),
            "price": np.concatenate([trades["price"], quotes["bid"], quotes["ask"]]),
            "size": np.concatenate([trades["size"], size, size]),
        }
        order = np.argsort(times, kind="stable")
        write(folder / "ticks.csv", {key: column[order] for key, column in columns.items()})
    elif name == "lean":
        rest = {"exchange": np.full(count, "N"), "condition": size * 0 + 1, "suspicious": size * 0}
        quotes |= {"bid": bid * 100, "ask": bid * 100 + 100}
        write(folder / "20241104_x_Quote_Tick.csv", {"ms": ms, **quotes, **rest}, header=False)
        trades = {"ms": ms[rises + 1], "price": quotes["ask"][rises], "size": size[rises]}
        trades |= {key: column[rises] for key, column in rest.items()}
        write(folder / "20241104_x_Trade_Tick.csv", trades, header=False)
    else:
        mixed = serial.reshape(2, -1).T.ravel()  # the day's two halves in turn, as Binance has it
        quotes = {"id": serial, **quotes, "time": time, "event_time": time}
        quotes = {key: column[mixed] for key, column in quotes.items()}
        write(folder / "X-bookTicker-2024-11-04.csv", quotes, header=False)
        trades = {
            "id": rises,
            **trades,
            "value": rises,
            "time": time[rises + 1],
            "maker": rises < 0,
        }
        write(folder / "X-trades-2024-11-04.csv", trades, header=False)


def measure(name: str, count: int) -> tuple[float, float]:
    with tempfile.TemporaryDirectory() as scratch:
        (data := Path(scratch, "data")).mkdir()
        with ProcessPoolExecutor(1) as elsewhere:  # a command inherits this process's peak memory
            elsewhere.submit(write_day, data, name, count).result()
        return cost("events", data, "--out", Path(scratch, "events.csv"))


if __name__ == "__main__":
    for name in FORMATS:
        _, (_, small_mb), (seconds, large_mb) = (
            measure(name, n) for n in (2000, 500_000, 5_000_000)
        )
        print(
            f"{name}: {large_mb / small_mb:.2f}x the memory for ten times the quotes "
            f"({large_mb:.0f} MB, {seconds:.0f} s; limit 1.5x)"
        )
