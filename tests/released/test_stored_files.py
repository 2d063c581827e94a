"""What release 0.1 stored opens whole. `make_files.py` says how the files were made."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
import yaml

import liquidity_regime as lr
from tests.released.internals import Config, Detector, load_config, validate
from tests.support.engine import V1
from tests.support.mock_venues import MockBinance, made_up_market
from tests.support.paper import PaperRun


@pytest.fixture
def files(tmp_path):
    return Path(shutil.copytree(Path(__file__).with_name("0.1"), tmp_path / "files"))


def read_json(path):
    return json.loads(path.read_text())


def assert_holds(whole, part, path=""):
    """`whole` has every value of `part`, and may have more keys."""
    if isinstance(part, dict):
        for key, value in part.items():
            assert key in whole, f"{path}.{key}"
            assert_holds(whole[key], value, f"{path}.{key}")
    else:
        assert whole == part, path


def assert_same_rows(table, stored):
    pd.testing.assert_frame_equal(table[list(stored)], stored, rtol=1e-7, check_dtype=False)
    times = [name for name in stored if name.endswith("_ns")]
    assert (table[times] - stored[times]).abs().max().max() <= 1000


def test_a_model_keeps_every_value_also_when_it_is_saved_again(files):
    stored, model = read_json(files / "model.json"), lr.Model.load(files / "model.json")
    assert stored.pop("format_version") == 1
    assert_holds(json.loads(model.to_json()), stored)
    assert (model.kernels, model.bins, model.estimate.n_events) == (2, 3, 455)
    assert model.branching_ratio == pytest.approx(0.7112, abs=5e-5)
    row = model.parameters().loc["baseline ask, bin 2"]
    assert row.tolist() == pytest.approx([0.09783, 0.03979, 0.01984, 0.1758], rel=1e-3)
    model.save(files / "again.json")
    assert lr.Model.load(files / "again.json") == model


@pytest.mark.parametrize("test", ["background", "intensity", "day-vs-day"])
def test_a_model_gives_the_signals_that_it_gave(cli, files, test):
    given = "--model", files / "model.json", "--test", test, "--false-alarms", 2
    assert cli("detect", files / "events.csv", *given, "--out", files / "now.csv").status == 0
    assert_same_rows(pd.read_csv(files / "now.csv"), pd.read_csv(files / f"{test}.csv"))


@pytest.mark.filterwarnings("error")
def test_events_open_with_all_that_their_meta_file_says(files):
    events, meta = lr.read_events(files / "events.csv"), read_json(files / "events.csv.meta.json")
    assert len(events) == 455
    assert_same_rows(events.to_frame(), pd.read_csv(files / "events.csv"))
    assert (events.symbol, str(events.hours)) == ("SYNTH", "09:30-09:33 America/New_York")
    assert [list(window) for window in events.windows.tolist()] == meta["windows"]
    assert_holds(events.definition.model_dump(mode="json"), meta["definition"])


def test_a_recording_gives_all_its_rows_and_the_events_that_it_gave(cli, files):
    outcome = cli("events", files / "market.tape", "--out", files / "now.csv")
    said = " ".join(outcome.err.split())
    for fact in ("SYNTH on SIM", "tick size 0.01", "Book updates: 1,691", "Trades: 631"):
        assert fact in said
    assert_same_rows(pd.read_csv(files / "now.csv"), pd.read_csv(files / "events.csv"))


def test_a_config_means_what_it_meant_down_to_its_defaults(files):
    meant = read_json(files / "result" / "summary.json")["config"]
    assert meant["venue"] == {"latency_ms": 2, "maker_fee_bps": -0.1, "taker_fee_bps": 0.4}
    for config in (load_config(files / "config.yaml", Config), validate(meant, Config, "summary")):
        assert_holds(config.model_dump(mode="json"), meant)


def test_a_tuned_config_keeps_its_choices_and_trades_only_later_days(cli, files):
    stored = yaml.safe_load((files / "tuned.yaml").read_text())
    assert_holds(load_config(files / "tuned.yaml", Config).model_dump(mode="json"), stored)
    assert cli("backtest", files / "tuned.yaml", "--out", files / "now", "--jobs", 1).status == 0
    assert set(pd.read_csv(files / "now" / "orders.csv")["day"]) == {"2024-01-05"}


def test_a_result_folder_can_be_run_into_again_and_keeps_its_columns_and_keys(cli, files):
    """Costs are not compared, since a later release may correct them."""
    old, new = Path(shutil.copytree(files / "result", files / "old")), files / "result"
    outcome = cli("backtest", files / "config.yaml", "--out", new, "--jobs", 1)
    assert outcome.status == 0, outcome.err
    assert "Reused" not in outcome.err  # other software computed what the cache holds

    assert_same_rows(pd.read_csv(new / "signals.csv"), pd.read_csv(old / "signals.csv"))
    for name in ("orders.csv", "fills.csv"):
        assert set(pd.read_csv(old / name)) <= set(pd.read_csv(new / name))
    parents = ["strategy", "day", "start_ns", "side", "quantity", "arrival_mid", "regime"]
    before, after = (pd.read_csv(f / "orders.csv")[parents].to_numpy().tolist() for f in (old, new))
    assert len(before) == 27
    assert [parent for parent in before if parent not in after] == []

    before, after = read_json(old / "summary.json"), read_json(new / "summary.json")
    assert set(before) <= set(after)
    assert set(before["strategies"]["regime"]) <= set(after["strategies"]["regime"])
    assert set(before["comparisons"][0]) <= set(after["comparisons"][0])
    assert before["comparisons"][0]["verdict"] in (old / "report.html").read_text()


def test_a_saved_detector_is_restored_whole(files):
    stored = read_json(files / "paper" / "detector.json")
    settings = lr.DetectorSettings(up_threshold=8, down_threshold=8)
    detector = Detector(lr.Model.load(files / "paper-model.json"), settings)
    detector.restore(stored)
    assert stored.pop("format_version") == 1
    assert_holds(detector.state(), stored)
    bid = detector.reading(stored["known_ns"], "bid")
    assert (bid.regime, bid.alarm_ns) == (lr.Regime.SURGE, 1797745003833000000)
    assert (bid.up, bid.down, bid.bid_intensity) == pytest.approx((7.58705, 0.15293, 1.31345), 1e-4)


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


def test_signals_come_out_of_a_catalog_of_this_nautilus(files):
    signal_class = lr.RegimeSignal  # importing it registers it with Nautilus
    if V1:
        from nautilus_trader.persistence.catalog import ParquetDataCatalog

        found = ParquetDataCatalog(str(files / "catalog-nautilus-1")).query(signal_class)
    else:
        from nautilus_trader.model import NautilusDataType
        from nautilus_trader.persistence import ParquetDataCatalog

        catalog = ParquetDataCatalog(str(files / "catalog-nautilus-2"))
        found = catalog.query_custom_data(NautilusDataType.Custom("RegimeSignal"))
    first, second = (each.data for each in found)
    both = {"instrument_id": "SYNTH.SIM", "change_ns": 1704205800 * 10**9, "ratio": 2.25}
    both |= {"up": 7.5, "down": 0.125, "up_threshold": 7.75, "down_threshold": 6.5}
    both |= {"bid_intensity": 0.25, "ask_intensity": 0.75, "pressure": 0.5}
    assert_holds(first.to_dict(), both | {"scope": "both", "cause": "regime", "stale": False})
    assert_holds(second.to_dict(), both | {"scope": "bid", "cause": "feed", "stale": True})
    assert (first.regime, second.regime) == (lr.Regime.SURGE, lr.Regime.CALM)
    assert (first.ts_event, second.ts_init) == (1704205860_000000001, 1704205861_000000502)
