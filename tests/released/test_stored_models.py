"""Each release's models open whole, and give what they gave."""

import datetime as dt
import json

import pandas as pd
import pytest

from tests.released.stored import (
    assert_holds,
    assert_model_is_kept_whole,
    assert_same_file,
    only,
    read_json,
)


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


def test_a_model_says_that_disorders_need_a_refit(cli, files):
    given = (
        "detect",
        files / "events.csv",
        "--model",
        files / "model.json",
        "--out",
        files / "r.csv",
    )
    assert "needs a refit" in cli(*given).out
    refused = cli(*given, "--disorders", files / "d.csv")
    assert (refused.status, "needs a refit" in refused.err) == (2, True)
    assert not (files / "d.csv").exists()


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
