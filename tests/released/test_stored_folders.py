"""Paper runs and actors go on from the folders that each release left."""

import datetime as dt
import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import liquidity_regime as lr
from tests.released import learning_actor
from tests.released.internals import Detector, ReadOptions, read_days
from tests.released.stored import (
    assert_holds,
    assert_model_is_kept_whole,
    assert_same_file,
    assert_same_rows,
    only,
    read_json,
)
from tests.support.mock_venues import MockBinance, made_up_market
from tests.support.paper import PaperRun

SECOND_NS = 10**9


def restored_detector(path, model_path, threshold):
    """Return the detector, once it has shown every stored value."""
    stored = read_json(path)
    settings = lr.DetectorSettings(up_threshold=threshold, down_threshold=threshold)
    detector = Detector(lr.Model.load(model_path), settings)
    detector.restore(stored)
    assert stored.pop("format_version") == 1
    assert_holds(detector.state(), stored)
    return detector


@only("0.1")
def test_a_saved_detector_is_restored_whole(files):
    path = files / "paper" / "detector.json"
    detector = restored_detector(path, files / "paper-model.json", threshold=8)
    bid = detector.reading(read_json(path)["known_ns"], "bid")
    assert (bid.regime, bid.alarm_ns) == (lr.Regime.SURGE, 1797745003833000000)
    assert (bid.up, bid.down, bid.bid_intensity) == pytest.approx((7.58705, 0.15293, 1.31345), 1e-4)


@only("0.2")
@pytest.mark.parametrize("folder", ["paper", "state/SYNTH.SIM"])
def test_the_models_detector_and_feed_of_a_folder_that_learns_open_whole(files, folder):
    folder = files / folder
    warm_up_path, session_path = sorted((folder / "models").iterdir())
    for path in (warm_up_path, session_path):
        model = assert_model_is_kept_whole(path, version=2)
        assert model.days == (dt.date(2024, 1, 2),)
        assert model.learned is not None

    detector = restored_detector(folder / "detector.json", session_path, threshold=4)
    bid = detector.reading(read_json(folder / "detector.json")["known_ns"], "bid")
    assert (bid.regime, bid.alarm_ns) == (lr.Regime.SURGE, 1704292473227592556)

    recorded = lr.read_events(folder / "feed" / "2024-01-03.tape").to_frame()
    stored = pd.read_csv(files / "events.csv")
    stored = stored[stored["time"].str.startswith("2024-01-03")]
    assert_same_rows(recorded, stored.reset_index(drop=True))


@only("0.2")
def test_an_actor_goes_on_from_its_folder_without_a_warm_up(files):
    third_day = read_days([files / "market.tape"], ReadOptions())[2]
    signals = learning_actor.play([third_day], files / "state")

    forecasts = [signal for signal in signals if signal.cause == "forecast"]
    assert forecasts[0].ts_init <= third_day.session.open_ns + 60 * SECOND_NS
    assert forecasts[0].volume > 0
    newest = lr.Model.load(max((files / "state" / "SYNTH.SIM" / "models").iterdir()))
    assert newest.days == (dt.date(2024, 1, 2), dt.date(2024, 1, 3))


@pytest.mark.slow
@only("0.1")
def test_a_paper_run_goes_on_from_its_journal_recording_and_state(files):
    out = files / "paper"
    journal = (out / "journal.jsonl").read_text()
    with MockBinance(made_up_market()) as venue:
        with (files / "paper.yaml").open("a") as config:
            config.write(f"live: {json.dumps(venue.live)}\n")
        with PaperRun(files / "paper.yaml", out, "--duration", 0.5) as run:
            assert run.process.wait(240) == 0, run.printed
    assert "Restored the detector" in run.printed
    assert (out / "journal.jsonl").read_text().startswith(journal)

    records = pd.DataFrame(map(json.loads, journal.splitlines()), dtype=object)
    fills, stored = pd.read_csv(out / "fills.csv"), records[records["kind"] == "fill"]
    columns = ["ts_ns", "price", "quantity", "fee"]
    fills = fills[fills["start_ns"] == 1797745008000000000].sort_values("ts_ns")
    assert fills[columns].astype(object).to_numpy().tolist() == stored[columns].to_numpy().tolist()
    assert fills["liquidity"].tolist() == ["maker"] * 4
    orders = pd.read_csv(out / "orders.csv").query("start_ns == 1797745008000000000")
    assert (
        orders[["filled", "arrival_mid", "outcome"]].to_numpy().tolist()
        == [[0.004, 60000, "filled"]] * 2
    )
    # Each rested a tick of 0.1 from the mid, and paid a fee of 2 bps.
    assert orders["shortfall_bps"].tolist() == pytest.approx([2 - 1e3 / 60000] * 2, abs=1e-4)
    surges = records.query("kind == 'signal' and regime == 'surge'")["ts_ns"]
    assert len(surges) == 3
    assert set(surges) <= set(pd.read_csv(out / "signals.csv")["ts_ns"])


@only("0.2")
def test_a_paper_folder_gives_its_results_again_also_of_a_day_whose_recording_is_gone(cli, files):
    out = files / "paper"
    old = Path(shutil.copytree(out, files / "old"))
    for name in ("orders.csv", "fills.csv", "signals.csv", "summary.json"):
        (out / name).unlink()
    played = old / "feed" / "2024-01-03.tape"
    outcome = cli("paper", files / "paper.yaml", "--replay", played, "--out", out)
    assert outcome.status == 0, outcome.err
    assert "played all of this data" in outcome.err  # so no node was started

    for name in ("orders.csv", "fills.csv", "signals.csv"):
        assert_same_file(out / name, old / name)
    orders = pd.read_csv(out / "orders.csv")
    assert orders["day"].tolist() == ["2024-01-02"] * 2 + ["2024-01-03"] * 6
    assert orders["shortfall_bps"][:2].tolist() == pytest.approx([-1.502802, 0.9996], abs=1e-6)
    assert set(read_json(old / "summary.json")) <= set(read_json(out / "summary.json"))


@pytest.mark.slow
@only("0.2")
def test_a_paper_replay_goes_on_with_its_own_models_and_keeps_its_past(files):
    out = files / "paper"
    journal = (out / "journal.jsonl").read_text()
    past = {name: pd.read_csv(out / name) for name in ("orders.csv", "fills.csv")}
    replay = "--replay", files / "market.tape", "--speed", 2000
    with PaperRun(files / "paper.yaml", out, *replay) as run:
        assert run.process.wait(240) == 0, run.printed
    assert "Restored the detector" in run.printed
    assert (out / "journal.jsonl").read_text().startswith(journal)
    assert len(run.records("model", first=True)) == 1  # so there was no second warm-up

    for name, stored in past.items():
        table = pd.read_csv(out / name)
        assert_same_rows(table[table["day"] <= "2024-01-03"], stored)
    assert pd.read_csv(out / "orders.csv")["day"].max() == "2024-01-05"
