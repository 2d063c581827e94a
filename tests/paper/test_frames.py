"""Real frames through the real adapters. Every address in these configs is the loopback mock's."""

import signal

import numpy as np
import pytest

from liquidity_regime.feeds import read_days
from liquidity_regime.feeds.tape import TRADE
from liquidity_regime.trades_through.definition import Definition
from liquidity_regime.trades_through.extraction import extract
from tests.support.engine import V1
from tests.support.frames import RecordedBinance, RecordedBybit, RecordedCoinbase
from tests.support.paper import PaperRun, write_config

# A busy test machine spreads one order's trades out, so wait longer for them.
PATIENT = Definition(quiet_ms=400, book_wait_ms=2000)
VERSION_2 = pytest.mark.skipif(V1, reason="Nautilus 1.231 has no adapter for it")


def sweeps_of(day):
    return extract(day, PATIENT).rows[["side", "depth", "volume"]].tolist()


def trades_of(day):
    rows = np.concatenate(list(day.tapes()))
    trades = rows[rows["kind"] == TRADE]
    return np.sort(trades, order=["ts_event_ns", "price", "size"])[
        ["side", "price", "size"]
    ].tolist()


@pytest.mark.parametrize(
    "mock", [RecordedBinance, RecordedBybit, pytest.param(RecordedCoinbase, marks=VERSION_2)]
)
def test_an_adapter_gives_the_sweeps_that_its_frames_hold(real_data, tmp_path, mock):
    with mock(real_data / "frames") as venue:
        config = write_config(tmp_path, venue, orders={"quantity": venue.quantity})
        with PaperRun(config, tmp_path / "out") as run:
            run.until(lambda: venue.finished)
            run.until(lambda: run.records("signal", cause="feed")[-1]["stale"])
            run.stop(signal.SIGINT)
    live, direct = read_days(run.out / "feed")[0], venue.day()
    assert {method for method, _ in venue.requests} == {"GET"}
    assert sweeps_of(live) == sweeps_of(direct) != []
    assert trades_of(live)[-20:] == trades_of(direct)[-20:]
