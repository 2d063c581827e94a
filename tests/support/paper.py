"""A paper run in a process of its own, watched through its journal."""

import datetime as dt
import json
import subprocess
import sys
import time
from pathlib import Path

from liquidity_regime.core.hours import TradingHours
from liquidity_regime.model import Model
from liquidity_regime.trades_through.definition import Definition

# A day-long session that is half over, so that no test meets its end.
_HOUR = (dt.datetime.now(dt.UTC).hour + 12) % 24
SESSION = f"{_HOUR:02}:00-{_HOUR:02}:00"


def write_config(folder, venue, rate=1.0, **sections):
    """A config for a mock venue, with a model that expects `rate` sweeps a second a side."""
    Model(
        hours=TradingHours.parse(SESSION),
        definition=Definition(source="trades", stale_after_s=1),
        baseline=([rate], [rate]),
        weights=[[[0.1, 0], [0, 0.1]]],
        decays=[[[1, 1], [1, 1]]],
    ).save(folder / "model.json")
    config = {
        "live": venue.live,
        "data": {"session": SESSION},
        "reference": {"model": "model.json"},
        "detector": {"up_threshold": 8, "down_threshold": 8},
        "venue": {"latency_ms": 5, "maker_fee_bps": 2, "taker_fee_bps": 5},
        "orders": {"quantity": 0.004, "duration_s": 2, "every_s": 12, "first_s": 0},
        "interval_ms": 100,
        "strategies": {
            "regime": {"stance": {"rest": True, "band": 0.5, "slices": 2}, "surge": {"lead": 0.1}}
        },
    }
    (folder / "paper.yaml").write_text(json.dumps(config | sections))
    return folder / "paper.yaml"


class PaperRun:
    def __init__(self, config, out, *more, **options):
        self.out, self._log = out, out.with_suffix(".log")
        command = [
            Path(sys.executable).parent / "liquidity-regime",
            "paper",
            config,
            "--out",
            out,
            *more,
        ]
        with self._log.open("w") as log:
            self.process = subprocess.Popen(
                list(map(str, command)), stdout=log, stderr=log, **options
            )

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()

    @property
    def printed(self):
        return self._log.read_text()

    def records(self, kind, **wanted):
        path = self.out / "journal.jsonl"
        lines = path.read_text().split("\n")[:-1] if path.exists() else []
        records = (record for record in map(json.loads, lines) if record["kind"] == kind)
        return [record for record in records if wanted.items() <= record.items()]

    def until(self, condition, seconds=120):
        deadline = time.monotonic() + seconds
        while not (found := condition()):
            assert self.process.poll() is None, self.printed
            assert time.monotonic() < deadline, self.printed
            time.sleep(0.05)
        return found

    def stop(self, signal):
        self.process.send_signal(signal)
        assert self.process.wait(90) == 0, self.printed
