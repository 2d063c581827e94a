"""Progress within a long day."""

import time
from dataclasses import dataclass

import pytest

from liquidity_regime.feeds import decoder, read_days
from liquidity_regime.study.running.result_cache import ResultCache
from liquidity_regime.study.running.row_counts import note_rows
from liquidity_regime.study.running.workers import Workers

pytestmark = pytest.mark.slow


@dataclass
class Halfway:
    """Stops halfway through its rows, until that has been reported."""

    reported: object
    day, storable, rows = None, False, 2_000_000

    def identity(self):
        return 0

    def __call__(self):
        note_rows(1_000_000)
        for _ in range(3000):
            if self.reported.exists():
                break
            time.sleep(0.01)
        return {}


@pytest.mark.parametrize("jobs", [1, 2])
def test_rows_are_reported_while_a_job_runs(jobs, tmp_path):
    told, reported = [], tmp_path / "reported"

    def progress(stage, done, total):
        if stage == "Trading, rows" and done:
            told.append((done, total))
            reported.touch()

    with Workers(ResultCache(tmp_path), jobs, progress=progress) as workers:
        workers.run("Trading", [Halfway(reported)])
    assert (told[0], told[-1]) == ((1_000_000, 2_000_000), (2_000_000, 2_000_000))


def test_reading_a_long_day_estimates_its_rows(tmp_path, monkeypatch):
    monkeypatch.setattr(decoder, "LONG_DAY_ROWS", 100)
    midnight_s = 1_704_153_600
    lines = [f"{(midnight_s + 108 * k) * 10**9},book,bid,99,{k + 1}" for k in range(400)]
    (tmp_path / "half.csv").write_text("\n".join(["ts_ns,type,side,price,size", *lines, ""]))
    told = []
    read_days(tmp_path / "half.csv", progress=lambda *call: told.append(call))
    counts = [(done, total) for stage, done, total in told if stage.endswith("rows")]
    assert counts[0][1] == pytest.approx(800, abs=5)
    assert counts[-1] == (400, 400)
