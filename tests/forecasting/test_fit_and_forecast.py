"""`fit` and `forecast` as a user calls them. The markets are synthetic."""

import json
import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import liquidity_regime as lr
from liquidity_regime.detection.tracker import SignalState
from liquidity_regime.feeds.recording import Recorder
from liquidity_regime.feeds.synthetic import SyntheticMarket
from liquidity_regime.feeds.tape import ASK, BID
from liquidity_regime.forecasting.forecaster import Forecaster
from liquidity_regime.model import fit_model
from liquidity_regime.nautilus.compat.runtime import native
from liquidity_regime.simulator.messages import batches, make_instrument
from liquidity_regime.trades_through.extraction import extract
from liquidity_regime.trades_through.recorded import finding_records
from tests.support import shapes
from tests.support.scripted import ScriptedDay, at, day_of, snapshot

RELEASED = Path(__file__).parents[1] / "released" / "0.1"
MEASURES = ["sweeps", "volume", "volatility_bps", "spread_bps"]


def test_the_commands_write_what_python_gives(cli, files, model, tmp_path):
    fitted = cli("fit", *files[:2], "--kernels", 1, "--out", tmp_path / "m.json")
    assert lr.Model.load(tmp_path / "m.json") == model
    assert json.loads(model.to_json())["format_version"] == 3
    assert all(words in fitted.out for words in ("+ sweeps", "the mid's move", "volume, 1 to 5"))
    arguments = "--model", tmp_path / "m.json", "--horizon", 120, "--out", tmp_path / "f.csv"
    assert cli("forecast", files[2], *arguments).status == 0
    table = pd.read_csv(tmp_path / "f.csv")
    assert list(table)[:9] == ["ts_ns", *MEASURES, *(f"usual_{name}" for name in MEASURES)]
    assert set(np.diff(table["ts_ns"])) == {10**10}
    expected = lr.forecast(files[2], model, 120)
    assert pd.to_datetime(table.pop("time")).tolist() == expected.pop("time").tolist()
    pd.testing.assert_frame_equal(table, expected)


def test_the_forecasts_are_right_on_average_and_follow_a_surge(days, files, model):
    table = lr.forecast(files[2], model, 60).set_index("ts_ns")
    known_ns = extract(days[2]).rows["known_ns"]
    came = np.diff(np.searchsorted(known_ns, [table.index, table.index + 60 * 10**9]), axis=0)[0]
    assert table["sweeps"].mean() == pytest.approx(came.mean(), rel=0.15)
    errors = [np.mean((came - table[name]) ** 2) for name in ("sweeps", "usual_sweeps")]
    assert errors[0] < 0.9 * errors[1]
    assert table["spread_bps"].between(2.5, 4.5).all()  # its makers quote three cents at 100


def test_a_live_indicator_gives_the_numbers_of_the_batch_over_two_days(days, files, model):
    table = lr.forecast(files[2:], model, 300).set_index("ts_ns").drop(columns="time")
    indicator, asked_ns, live = lr.LiquidityRegimeIndicator(model), list(table.index[::7]), {}
    instrument = make_instrument(days[2].instrument)
    for message in (m for day in days[2:] for batch in batches(day, instrument) for m in batch):
        while asked_ns and asked_ns[0] < message.ts_init:
            indicator.advance(asked_ns.pop(0))
            forecast = indicator.forecast(300)
            live[forecast.ts_ns] = forecast[1:]
        is_trade = isinstance(message, native.TradeTick)
        (indicator.handle_trade_tick if is_trade else indicator.handle_deltas)(message)
    assert len(live) > 50
    np.testing.assert_allclose([*live.values()], table.loc[[*live]], rtol=1e-9, atol=1e-12)


def until(day, cut_ns):
    (tape,) = day.tapes()
    return tape[tape["ts_ns"] <= cut_ns]


def test_later_rows_change_no_forecast(days, files, model, tmp_path):

    with Recorder(tmp_path / "cut.tape", days[2].instrument, days[2].session.hours) as recorder:
        recorder.write(until(days[2], days[2].session.open_ns + 905 * 10**9))
    cut, whole = (lr.forecast(path, model, 300) for path in (tmp_path / "cut.tape", files[2]))
    assert len(cut) == 91
    pd.testing.assert_frame_equal(cut, whole[: len(cut)])


def test_a_warm_up_learns_nothing_from_the_rest_of_its_day(days, model):
    day, cut_ns = days[0], days[0].session.open_ns + 1200 * 10**9
    events, shortened = extract(day).between(0, cut_ns), ScriptedDay(until(day, cut_ns))
    shortened.session = day.session
    whole, short = (fit_model(events, [each]).learned for each in (day, shortened))
    assert whole == short != model.learned


def test_too_short_a_warm_up_says_that_nothing_was_learned():
    days = SyntheticMarket(days=1, session="10:00-10:05", sweeps_per_s=3).generate()
    events = extract(days[0]).between(0, days[0].session.open_ns + 60 * 10**9)
    with pytest.warns(UserWarning, match="too little time"):
        assert fit_model(events, days).learned is None


def test_a_model_of_the_first_release_forecasts_sweeps_and_says_what_it_cannot():
    old = lr.Model.load(RELEASED / "model.json")
    with pytest.warns(UserWarning, match="not the mid's move, volume"):
        table = lr.forecast(lr.simulate(old), old, math.inf)
    assert table["usual_sweeps"].iloc[0] == pytest.approx(old.events_per_session)
    assert (table["sweeps"] > 0).all()
    assert table[[*MEASURES[1:], "move_bps"]].isna().all(axis=None)
    assert "only sweeps" in " ".join(old.summary().split())


def test_events_alone_give_the_same_sweeps_and_nothing_else(files, model):
    with pytest.warns(UserWarning, match="Pass the market data"):
        table = lr.forecast(lr.read_events(files[2]), model, 300)
    assert table["sweeps"].tolist() == lr.forecast(files[2], model, 300)["sweeps"].tolist()
    assert table["volume"].isna().all()


@pytest.mark.parametrize("horizon", [0, -5, "nan"])
def test_a_horizon_that_is_no_time_is_refused(cli, files, model, tmp_path, horizon):
    model.save(tmp_path / "m.json")
    arguments = "--model", tmp_path / "m.json", "--horizon", horizon, "--out", tmp_path / "f.csv"
    outcome = cli("forecast", files[2], *arguments)
    assert (outcome.status, "positive number of seconds" in outcome.err) == (2, True)


@pytest.mark.parametrize("table", ["move", "activity", "tactics"])
def test_a_model_file_with_a_table_cut_short_is_refused(model, tmp_path, table):
    content = json.loads(model.to_json())
    rows = content["learned"]["full"][table]
    (rows["cross_cost"] if table == "tactics" else rows).pop()
    (tmp_path / "m.json").write_text(json.dumps(content))
    with pytest.raises(lr.InputError, match=r"learned\.full"):
        lr.Model.load(tmp_path / "m.json")


def test_the_twins_forecasts_do_not_depend_on_sweeps(days, model):

    events, now_ns = extract(days[2]), days[2].session.open_ns + 1000 * 10**9
    cases = (
        (events, SignalState(*[lr.Regime.SURGE] * 2)),
        (replace(events, rows=events.rows[:0]), SignalState()),
    )

    def told(own, signal, sweeps):
        outlook = Forecaster(model, days[2].tapes(), finding_records(own)).read(
            now_ns, signal, sweeps=sweeps
        )
        return outlook.over(300), outlook.pace

    assert told(*cases[0], False) == told(*cases[1], False)
    assert told(*cases[0], True) != told(*cases[1], True)


def test_the_longer_queue_pushes_the_forecast_away(model):
    weights = (0.3, 0.2, 0.1) + (0.0,) * 27
    learned = model.learned.model_copy(
        update={"full": model.learned.full.model_copy(update={"move": weights})}
    )

    def outlook(bid_size):
        day = day_of(snapshot(0, (BID, 99.98, bid_size), (ASK, 100.02, 100)))
        return Forecaster(model.model_copy(update={"learned": learned}), day.tapes()).read(
            at(5), SignalState()
        )

    assert outlook(900).move_bps > 0 > outlook(50).move_bps


@pytest.mark.parametrize(("fitted_on_quotes", "warnings"), [(False, 1), (True, 0)])
def test_best_quotes_under_a_model_of_a_deeper_book_warn_once(
    days, model, fitted_on_quotes, warnings
):
    learned = model.learned.model_copy(update={"best_quotes_only": fitted_on_quotes})
    indicator, said = lr.LiquidityRegimeIndicator(model.model_copy(update={"learned": learned})), []
    indicator.on_warning = said.append
    for message in shapes.as_quotes(days[1], make_instrument(days[1].instrument)):
        is_trade = isinstance(message, native.TradeTick)
        (indicator.handle_trade_tick if is_trade else indicator.handle_quote_tick)(message)
    assert ["Only best quotes" in text for text in said] == [True] * warnings
