"""A paper run on a loopback mock that loops the real Binance capture at ten times its pace.

Run `python -m benchmarks.soak [MINUTES]`; it stops by itself, after ten by default. Latency is
measured in the node, from the adapter's receipt of a message.
"""

import multiprocessing
import sys
import tempfile
import time
from array import array
from contextlib import closing
from pathlib import Path

import numpy as np

from benchmarks.timing import DATA
from liquidity_regime.core.yaml_config import load_config
from liquidity_regime.nautilus.indicator import LiquidityRegimeIndicator
from liquidity_regime.paper.journal import Journal
from liquidity_regime.paper.run import paper_setup, run_paper
from liquidity_regime.study.config import Config
from liquidity_regime.trades_through.extractor import SWEEP
from tests.support.mock_venues import MockBinance, captured_market
from tests.support.paper import write_config

CAPTURE = DATA / "binance" / "usdm_btcusdt_20240808.gz"
BINS_MS = np.geomspace(0.01, 60_000, 800)


def serve(folder: Path, ready, seconds: float) -> None:
    orders = {"quantity": 0.05, "duration_s": 10, "every_s": 20, "first_s": 0}
    with MockBinance(captured_market(CAPTURE, speed=10)) as venue:
        write_config(folder, venue, rate=0.6, orders=orders, detector={})
        ready.set()
        time.sleep(seconds)


class Meter:
    """Histograms of delays, which take no more memory as the run goes on."""

    def __init__(self) -> None:
        self.handled = array("d")
        self.signalled = array("d")
        self.totals = np.zeros((2, len(BINS_MS) - 1))
        self.minutes: list[tuple[float, float, int]] = []
        self._due_s = 0.0

    def attach(self) -> None:
        def timed(handle):
            def handler(indicator, message):
                handle(indicator, message)
                self.handled.append((time.time_ns() - message.ts_init) / 1e6)

            return handler

        def absorb(indicator, findings, now_ns, absorb=LiquidityRegimeIndicator._absorb):
            absorb(indicator, findings, now_ns)
            self.signalled.extend(
                (time.time_ns() - f.known_ns) / 1e6 for f in findings if f.kind == SWEEP
            )

        LiquidityRegimeIndicator.handle_deltas = timed(LiquidityRegimeIndicator.handle_deltas)
        LiquidityRegimeIndicator.handle_trade_tick = timed(
            LiquidityRegimeIndicator.handle_trade_tick
        )
        LiquidityRegimeIndicator._absorb = absorb

    def tick(self, _status) -> None:
        self._due_s = self._due_s or time.monotonic() + 60
        if time.monotonic() >= self._due_s:
            self._due_s += 60
            megabytes = int(Path("/proc/self/statm").read_text().split()[1]) * 4096 / 2**20
            self.minutes.append((megabytes, float(np.median(self.handled)), len(self.handled)))
            for total, delays in zip(self.totals, (self.handled, self.signalled), strict=True):
                total += np.histogram(np.clip(delays, BINS_MS[0], BINS_MS[-1]), BINS_MS)[0]
                del delays[:]

    def print(self) -> None:
        for minute, (megabytes, median_ms, count) in enumerate(self.minutes, 1):
            print(
                f"minute {minute}: {count:,} messages, {megabytes:.0f} MB, delay {median_ms:.2f} ms"
            )
        names = "message to updated indicator", "sweep knowable to signal published"
        for name, total in zip(names, self.totals, strict=True):
            median, tail = BINS_MS[1 + np.searchsorted(total.cumsum() / total.sum(), [0.5, 0.99])]
            print(f"{name}: median {median:.2f} ms, 99th percentile {tail:.2f} ms")


def main(minutes: int) -> None:
    if not CAPTURE.exists():
        sys.exit(f"{CAPTURE} is missing. Set LIQUIDITY_REGIME_DATA to the folder of test data.")
    seconds = 60 * minutes + 1
    meter = Meter()
    processes = multiprocessing.get_context("spawn")
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        ready = processes.Event()
        venue = processes.Process(target=serve, args=(folder, ready, seconds + 120), daemon=True)
        venue.start()
        if not ready.wait(60):
            sys.exit("The mock venue did not start.")
        setup = paper_setup(
            load_config(folder / "paper.yaml", Config), folder, folder / "out", [], 1.0
        )
        meter.attach()
        with closing(Journal(setup.out / "journal.jsonl")) as journal:
            run_paper(setup, journal, seconds, meter.tick, print)
            print(f"{sum(record['kind'] == 'fill' for record in journal.records())} fills")
        venue.kill()
    meter.print()


if __name__ == "__main__":
    main(min(int(sys.argv[1]), 60) if sys.argv[1:] else 10)
