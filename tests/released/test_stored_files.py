"""What each release stored opens whole. `make_files.py` says how the files were made."""

import datetime as dt
import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
import yaml

import liquidity_regime as lr
from tests.released import learning_actor
from tests.released.internals import Config, Detector, ReadOptions, load_config, read_days, validate
from tests.support.engine import V1
from tests.support.mock_venues import MockBinance, made_up_market
from tests.support.paper import PaperRun

NAUTILUS = "nautilus-1" if V1 else "nautilus-2"
SECOND_NS = 10**9

# What the files of each release hold.
FACTS = {
    "0.1": {
        "model version": 1,
        "events": 455,
        "branching ratio": 0.7112,
        "baseline ask, bin 2": [0.09783, 0.03979, 0.01984, 0.1758],
        "hours": "09:30-09:33 America/New_York",
        "rows": ["Book updates: 1,691", "Trades: 631"],
        "parents": 27,
    },
    "0.2": {
        "model version": 2,
        "events": 580,
        "branching ratio": 0.6134,
        "baseline ask, bin 2": [0.07616, 0.01807, 0.04075, 0.1116],
        "hours": "09:30-09:35 America/New_York",
        "rows": ["Book updates: 2,485", "Trades: 833"],
        "parents": 25,
    },
}


@pytest.fixture(params=FACTS)
def release(request):
    """Each release in turn, unless the test is marked with `only`."""
    return request.param


def only(release):
    return pytest.mark.parametrize("release", [release])


@pytest.fixture
def facts(release):
    return FACTS[release]


@pytest.fixture
def files(release, tmp_path):
    return Path(shutil.copytree(Path(__file__).with_name(release), tmp_path / "files"))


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
    """`table` has the columns of `stored`, with times that agree to a microsecond."""
    stored = stored.drop(columns="time", errors="ignore")  # it is `ts_ns` again, as text
    pd.testing.assert_frame_equal(table[list(stored)], stored, rtol=1e-7, check_dtype=False)
    times = [name for name in stored if name.endswith("_ns")]
    assert (table[times] - stored[times]).abs().max().max() <= 1000


def assert_same_file(path, stored_path):
    table = pd.read_csv(path)
    stored = pd.read_csv(stored_path)
    assert set(stored) <= set(table)
    assert_same_rows(table, stored)


def assert_model_is_kept_whole(path, version):
    """Return the model, once it has shown every stored value and has survived being saved."""
    stored = read_json(path)
    model = lr.Model.load(path)
    assert stored.pop("format_version") == version
    assert_holds(json.loads(model.to_json()), stored)
    model.save(path.with_name("again.json"))
    assert lr.Model.load(path.with_name("again.json")) == model
    return model


def restored_detector(path, model_path, threshold):
    """Return the detector, once it has shown every stored value."""
    stored = read_json(path)
    settings = lr.DetectorSettings(up_threshold=threshold, down_threshold=threshold)
    detector = Detector(lr.Model.load(model_path), settings)
    detector.restore(stored)
    assert stored.pop("format_version") == 1
    assert_holds(detector.state(), stored)
    return detector


# Models


def test_a_model_keeps_every_value_also_when_it_is_saved_again(files, facts):
    model = assert_model_is_kept_whole(files / "model.json", facts["model version"])
    assert (model.kernels, model.bins, model.estimate.n_events) == (2, 3, facts["events"])
    assert model.branching_ratio == pytest.approx(facts["branching ratio"], abs=5e-5)
    row = model.parameters().loc["baseline ask, bin 2"]
    assert row.tolist() == pytest.approx(facts["baseline ask, bin 2"], rel=1e-3)


@pytest.mark.parametrize("test", ["background", "intensity", "day-vs-day"])
def test_a_model_gives_the_signals_that_it_gave(cli, files, test):
    given = "--model", files / "model.json", "--test", test, "--false-alarms", 2
    assert cli("detect", files / "events.csv", *given, "--out", files / "now.csv").status == 0
    assert_same_file(files / "now.csv", files / f"{test}.csv")


@only("0.2")
def test_a_model_gives_the_forecasts_that_it_gave(cli, files):
    given = "--model", files / "model.json", "--horizon", 90
    assert cli("forecast", files / "market.tape", *given, "--out", files / "now.csv").status == 0
    assert_same_file(files / "now.csv", files / "forecasts.csv")
    forecasts = pd.read_csv(files / "now.csv")
    assert len(forecasts) == 120
    assert forecasts.notna().all().all()
    second = forecasts.loc[1, ["sweeps", "volume", "move_bps"]]
    assert second.tolist() == pytest.approx([30.0114, 9625.08, 0.4027], rel=1e-5)


@only("0.2")
def test_a_model_keeps_its_peak_and_its_weekend_level(cli, files):
    model = assert_model_is_kept_whole(files / "peaks-model.json", version=2)
    (peak,) = model.peaks
    assert (peak.start_s, peak.length_s, peak.every_s) == (1800, 60, None)
    assert peak.factor == pytest.approx(11.72396)
    assert model.day_factor(dt.date(2024, 2, 2)) == 1
    assert model.day_factor(dt.date(2024, 2, 3)) == pytest.approx(0.4247933)

    given = "--model", files / "peaks-model.json", "--out", files / "now.csv"
    assert cli("detect", files / "peaks-events.csv", *given).status == 0
    assert_same_file(files / "now.csv", files / "peaks-signals.csv")


@only("0.2")
def test_fit_prints_the_keys_that_it_printed(cli, files):
    given = "--out", files / "now.json", "--kernels", 2, "--bins", 3, "--json"
    printed = json.loads(cli("fit", files / "market.tape", *given).out)
    stored = read_json(files / "printed-by-fit.json")
    assert set(stored) <= set(printed)
    assert_holds(printed, {key: stored[key] for key in ("n_events", "kernels", "bins", "days")})


# Events and market data


@pytest.mark.filterwarnings("error")
def test_events_open_with_all_that_their_meta_file_says(files, facts):
    events = lr.read_events(files / "events.csv")
    meta = read_json(files / "events.csv.meta.json")
    assert len(events) == facts["events"]
    assert_same_rows(events.to_frame(), pd.read_csv(files / "events.csv"))
    assert (events.symbol, str(events.hours)) == ("SYNTH", facts["hours"])
    assert [list(window) for window in events.windows.tolist()] == meta["windows"]
    assert_holds(events.definition.model_dump(mode="json"), meta["definition"])


def test_a_recording_gives_all_its_rows_and_the_events_that_it_gave(cli, files, facts):
    outcome = cli("events", files / "market.tape", "--out", files / "now.csv")
    said = " ".join(outcome.err.split())
    for fact in ("SYNTH on SIM", "tick size 0.01", *facts["rows"]):
        assert fact in said
    assert_same_file(files / "now.csv", files / "events.csv")


@only("0.2")
@pytest.mark.parametrize("writer", ["nautilus-1", "nautilus-2"])
def test_a_converted_day_gives_the_events_of_its_recording(files, facts, writer):
    events = lr.read_events(files / f"market-{writer}")
    stored = pd.read_csv(files / "events.csv")
    assert (events.symbol, str(events.hours)) == ("SYNTH", facts["hours"])
    assert_same_rows(events.to_frame(), stored[stored["time"].str.startswith("2024-01-02")])


# Configs and results


def test_a_config_means_what_it_meant_down_to_its_defaults(files):
    meant = read_json(files / "result" / "summary.json")["config"]
    assert_holds(meant["venue"], {"latency_ms": 2, "maker_fee_bps": -0.1, "taker_fee_bps": 0.4})
    for config in (load_config(files / "config.yaml", Config), validate(meant, Config, "summary")):
        assert_holds(config.model_dump(mode="json"), meant)


def test_a_tuned_config_keeps_its_choices_and_trades_only_later_days(cli, files):
    stored = yaml.safe_load((files / "tuned.yaml").read_text())
    assert_holds(load_config(files / "tuned.yaml", Config).model_dump(mode="json"), stored)
    assert cli("backtest", files / "tuned.yaml", "--out", files / "now", "--jobs", 1).status == 0
    assert set(pd.read_csv(files / "now" / "orders.csv")["day"]) == {"2024-01-05"}


@only("0.2")
@pytest.mark.parametrize(
    ("folder", "quantities"),
    [("chosen", [84] * 28), ("chosen-for-blotter", [100, 200, 100, 200, 100])],
)
def test_a_config_that_a_backtest_chose_runs_as_it_was_saved(files, folder, quantities):
    result = lr.backtest(files / folder / "config.yaml")
    stored = yaml.safe_load((files / folder / "config.yaml").read_text())
    for section in ("reference", "venue", "interval_ms", "strategies"):
        assert_holds(result.details["config"][section], stored[section], section)
    for strategy in ("twap", "resting", "taker", "adaptive", "adaptive_twin"):
        parents = result.orders[result.orders["strategy"] == strategy].sort_values("start_ns")
        assert parents["quantity"].tolist() == quantities


def test_a_result_folder_can_be_run_into_again_and_keeps_its_columns_and_keys(cli, files, facts):
    """Costs are not compared, since a later release may correct them."""
    new = files / "result"
    old = Path(shutil.copytree(new, files / "old"))
    outcome = cli("backtest", files / "config.yaml", "--out", new, "--jobs", 1)
    assert outcome.status == 0, outcome.err
    assert "Reused" not in outcome.err  # other software computed what the cache holds

    assert_same_file(new / "signals.csv", old / "signals.csv")
    for name in ("orders.csv", "fills.csv"):
        assert set(pd.read_csv(old / name)) <= set(pd.read_csv(new / name))
    parents = ["strategy", "day", "start_ns", "side", "quantity", "arrival_mid", "regime"]
    before, after = (pd.read_csv(f / "orders.csv")[parents].to_numpy().tolist() for f in (old, new))
    assert len(before) == facts["parents"]
    assert [parent for parent in before if parent not in after] == []

    before, after = (read_json(folder / "summary.json") for folder in (old, new))
    assert set(before) <= set(after)
    assert set(before["strategies"]["regime"]) <= set(after["strategies"]["regime"])
    for rows in ("comparisons", "sensitivity", "days"):
        assert set(before[rows][0]) <= set(after[rows][0]), rows
    assert before["comparisons"][0]["verdict"] in (old / "report.html").read_text()


@only("0.2")
def test_the_results_in_python_keep_their_tables_and_columns(files, monkeypatch):
    monkeypatch.chdir(files)
    results = {
        "backtest": lr.backtest("config.yaml"),
        "tune": lr.tune("config.yaml", until="2024-01-04"),
    }
    for function, tables in read_json(files / "columns.json").items():
        for table, columns in tables.items():
            assert set(columns) <= set(getattr(results[function], table)), f"{function}: {table}"
    assert results["backtest"].details["subject"] == "regime"
    assert results["backtest"].config["orders"]["file"] == "blotter.csv"
    assert results["tune"].config["tuning"]["tuned_until"] == "2024-01-04"


# The folders of paper runs and of actors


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


# Catalogs of signals

FORECAST = {
    "horizon_s": 300,
    "sweeps": 40.5,
    "volume": 9000,
    "volatility_bps": 12.5,
    "spread_bps": 3.25,
    "usual_sweeps": 20.25,
    "usual_volume": 6000,
    "usual_volatility_bps": 8.5,
    "usual_spread_bps": 2.75,
    "move_bps": -0.375,
}
NO_FORECAST = dict.fromkeys(FORECAST)


def stored_signals(files):
    signal_class = lr.RegimeSignal  # importing it registers it with Nautilus
    path = str(files / f"catalog-{NAUTILUS}")
    if V1:
        from nautilus_trader.persistence.catalog import ParquetDataCatalog

        found = ParquetDataCatalog(path).query(signal_class)
    else:
        from nautilus_trader.model import NautilusDataType
        from nautilus_trader.persistence import ParquetDataCatalog

        found = ParquetDataCatalog(path).query_custom_data(NautilusDataType.Custom("RegimeSignal"))
    return [each.data for each in found]


def test_signals_come_out_of_a_catalog_of_this_nautilus(files):
    first, second = stored_signals(files)[:2]
    both = {"instrument_id": "SYNTH.SIM", "change_ns": 1704205800 * 10**9, "ratio": 2.25}
    both |= {"up": 7.5, "down": 0.125, "up_threshold": 7.75, "down_threshold": 6.5}
    both |= {"bid_intensity": 0.25, "ask_intensity": 0.75, "pressure": 0.5}
    assert_holds(first.to_dict(), both | {"scope": "both", "cause": "regime", "stale": False})
    assert_holds(second.to_dict(), both | {"scope": "bid", "cause": "feed", "stale": True})
    assert (first.regime, second.regime) == (lr.Regime.SURGE, lr.Regime.CALM)
    assert (first.ts_event, second.ts_init) == (1704205860_000000001, 1704205861_000000502)


@pytest.mark.parametrize(
    ("release", "forecasts"),
    [
        ("0.1", [NO_FORECAST, NO_FORECAST]),
        (
            "0.2",
            [
                FORECAST,
                NO_FORECAST,
                NO_FORECAST | {"horizon_s": 60, "sweeps": 4.5, "usual_sweeps": 4.25},
            ],
        ),
    ],
)
def test_stored_signals_have_the_forecasts_that_they_had(files, forecasts):
    found = [{name: getattr(signal, name) for name in FORECAST} for signal in stored_signals(files)]
    assert found == forecasts
