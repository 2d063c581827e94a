"""Nautilus against the batch path, and one Nautilus version against the other, on real days."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

import liquidity_regime as lr
from liquidity_regime.feeds import ReadOptions, read_days
from liquidity_regime.trades_through.extraction import extract
from tests.support.engine import changes_of, watch

OTHER_PYTHON = os.environ.get("LIQUIDITY_REGIME_OTHER_PYTHON")
ES = "databento/esh4-glbx-mdp3-20231225.mbo.dbn.zst"


def streamed(data_file, model_file):
    """The sweeps and regime changes of the actor in a backtest, as JSON values."""
    listener, sweeps = watch(read_days(data_file)[-1], lr.Model.load(model_file))
    return json.loads(json.dumps([sweeps, listener.changes]))


def test_an_amzn_day_is_the_same_in_batch_and_on_each_nautilus(real_data, tmp_path):
    first, second = sorted((real_data / "nasdaq-amzn-2014-11").iterdir())[3:5]
    model, events = lr.fit(lr.read_events(first)), lr.read_events(second)
    model.save(tmp_path / "model.json")
    expected = json.loads(json.dumps([events.rows.tolist(), changes_of(lr.detect(events, model))]))
    assert len(expected[1]) > 10
    assert streamed(second, tmp_path / "model.json") == expected
    if OTHER_PYTHON:
        command = [
            OTHER_PYTHON,
            "-m",
            "tests.nautilus.test_real_days",
            second,
            tmp_path / "model.json",
        ]
        other = subprocess.run(
            command, cwd=Path(__file__).parents[2], capture_output=True, check=True
        )
        assert json.loads(other.stdout) == expected


@pytest.mark.parametrize("name", [ES, "binance/usdm_btcusdt_20240808.gz"])
def test_l3_and_batched_feeds_are_the_same_in_batch_and_in_nautilus(real_data, name):
    day = read_days(real_data / name)[-1]
    events = extract(day)
    model, settings = (
        lr.fit(events, kernels=1),
        lr.DetectorSettings(up_threshold=3, down_threshold=3),
    )
    listener, sweeps = watch(day, model, settings)
    last_ns = day.span_ns[1]
    assert sweeps == [row for row in events.rows.tolist() if row[1] <= last_ns]
    changes = changes_of(lr.detect(events, model, settings))
    next_day = sum(
        s.ts_event >= day.session.close_ns for s in listener.signals if s.cause == "regime"
    )
    in_session = listener.changes[: len(listener.changes) - next_day]
    assert in_session == [change for change in changes if change[0] <= last_ns] != []


@pytest.mark.parametrize(
    ("name", "reading"),
    [("lean/aig", {}), ("uae/adib.parquet", {"session": "10:00-14:45", "tz": "Asia/Dubai"})],
)
def test_real_disorders_are_the_same_in_batch_and_in_nautilus(real_data, name, reading):
    *earlier, day = read_days(real_data / name, ReadOptions(**reading))[:3]
    model = lr.fit([extract(each) for each in earlier], kernels=1)
    settings = lr.DetectorSettings(disorder_alarms=10)
    listener, _ = watch(day, model, settings)
    starts = [s.disorder for s in listener.signals if s.cause == "disorder" and s.disorder]
    batch = lr.detect(extract(day), model, settings).disorders
    assert len(batch) > 3
    assert [(each.ts_ns, each.side, each.evidence) for each in starts] == [
        *batch[["ts_ns", "side", "evidence"]].itertuples(index=False, name=None)
    ]


if __name__ == "__main__":
    print(json.dumps(streamed(*sys.argv[1:])))
