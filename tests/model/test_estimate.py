"""`estimate` from Python and the terminal, on a synthetic market."""

import json
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import liquidity_regime as lr
from liquidity_regime.feeds.synthetic import SyntheticMarket
from liquidity_regime.hawkes import FitSettings
from liquidity_regime.hawkes.process import FitStatistics
from liquidity_regime.model import fit_model
from liquidity_regime.trades_through.extraction import extract

(DAY,) = SyntheticMarket(session="10:00-11:00", tz="UTC", days=1, plain_days=1).generate()
RELEASED = Path(__file__).parents[1] / "released"
COLUMNS = ["duration_s", "participation", "spread_bps", "impact_bps", "cost_bps", "deviation_bps"]


@pytest.fixture(scope="module")
def model():
    return fit_model(extract(DAY), [DAY], FitSettings(kernels=1))


@pytest.fixture(scope="module")
def volume(model):
    return model.learned.impact.day.volume


def flat(model, session="10:00-11:00"):
    """The model with a day in which each ten seconds trade 100 and have a variance of 4."""
    keys = json.loads(model.to_json())
    hours = lr.TradingHours.parse(session)
    keys["hours"] |= {"open_s": hours.open_s, "close_s": hours.close_s, "breaks_s": hours.breaks_s}
    keys["learned"] |= {"usual": [[each] * 60 for each in (1, 100, 4, 2)], "impact": None}
    return lr.Model.model_validate(keys)


def test_the_figures_of_a_flat_day_have_closed_forms(model):
    """Its volatility is the root of 360 times 4, and 360 is the law's benchmark parent."""
    durations_s = [3600 / 13, 1800]
    table = flat(model).estimate("buy", 360, durations_s=durations_s)
    assert table["participation"].tolist() == pytest.approx([0.13, 0.02])
    assert table["deviation_bps"].tolist() == pytest.approx(np.sqrt(0.4 * table["duration_s"] / 3))
    assert table["impact_bps"][0] == pytest.approx(2 / 3 * 0.75 * 1440**0.5 * 0.1, rel=1e-3)
    assert table["impact_bps"][1] < table["impact_bps"][0]


def test_the_parts_sum_to_the_cost_and_longer_is_cheaper_and_riskier(model, volume):
    table = model.estimate("sell", 0.01 * volume, maker_fee_bps=1, taker_fee_bps=2)
    parts = table[["spread_bps", "fees_bps", "impact_bps"]]
    assert parts.sum(axis=1).tolist() == pytest.approx(table["cost_bps"].tolist())
    assert table["fees_bps"].between(1, 2).all()
    assert table["impact_bps"].is_monotonic_decreasing
    assert table["deviation_bps"].is_monotonic_increasing
    assert table["duration_s"].iloc[[0, -1]].tolist() == [30, 3540]


def test_more_urgency_or_less_size_recommends_less_time(model, volume):
    def recommended_s(share, urgency):
        table = model.estimate("buy", share * volume, urgency=urgency)
        (row,) = table[table["recommended"]].itertuples()
        assert row.supported
        return row.duration_s

    assert recommended_s(0.02, 0) == 3540
    assert recommended_s(0.02, 0) > recommended_s(0.02, 100) > recommended_s(0.0001, 100)


def test_a_size_beyond_the_data_is_warned_of_and_gets_the_longest_time(model, volume):
    with pytest.warns(UserWarning, match="50.0% of a usual day's volume.*does not support"):
        table = model.estimate("buy", volume / 2)
    assert not table["supported"].any()
    assert table["recommended"].iloc[-1]
    with warnings.catch_warnings(action="error"):
        model.estimate("buy", volume / 100)


def test_a_model_of_a_few_minutes_is_warned_of():
    events = extract(DAY).between(DAY.session.open_ns, DAY.session.open_ns + 1200 * 10**9)
    with pytest.warns(UserWarning, match="less than half a day"):
        fit_model(events, [DAY], FitSettings(kernels=1)).estimate("buy", 10)


def test_a_flow_that_the_market_never_had_is_not_supported(model):
    impact = model.learned.impact
    slowest = impact.measurement.largest_flows[-1]
    assert impact.has_seen(slowest / 10, 3000)
    assert not impact.has_seen(2 * slowest, 3000)


def test_durations_count_open_time_and_end_at_the_close(model):
    with pytest.warns(UserWarning, match="closes in 900 s"):
        table = flat(model, "10:00-10:20,10:50-11:00").estimate(
            "buy", 90, start="10:15", durations_s=5000
        )
    assert table[["duration_s", "participation"]].to_numpy().tolist() == [
        pytest.approx([900, 0.01])
    ]


def test_a_market_that_never_closes_has_a_day_left_at_midnight(model):
    table = flat(model, "00:00-24:00").estimate("buy", 8634, start="23:59")
    assert table.iloc[-1][["duration_s", "participation"]].tolist() == pytest.approx([86_340, 0.01])


def test_the_field_still_holds_the_fits_statistics(model, tmp_path):
    model.save(tmp_path / "model.json")
    loaded = lr.Model.load(tmp_path / "model.json")
    assert loaded == model
    assert loaded.estimate == model.estimate == FitStatistics(**model.model_dump()["estimate"])
    assert loaded.estimate.n_events > 100
    assert lr.Model(**{name: getattr(model, name) for name in lr.Model.model_fields}) == model
    assert loaded.estimate("buy", 100).equals(model.estimate("buy", 100))
    with pytest.raises(lr.InputError, match="needs forecasts"):
        model.model_copy(update={"learned": None}).estimate("buy", 100)


def test_a_released_model_estimates_by_the_law(cli, tmp_path):
    page = tmp_path / "estimate.html"
    model = RELEASED / "0.2" / "model.json"
    outcome = cli(
        "estimate", "--model", model, "--side", "buy", "--quantity", 100, "--report", page
    )
    assert outcome.status == 0, outcome.err
    assert "the square-root law alone" in page.read_text()


def test_the_command_answers_first_and_writes_the_table_of_the_function(cli, model, tmp_path):
    model.save(tmp_path / "model.json")
    outcome = cli(
        *("estimate", "--model", tmp_path / "model.json", "--side", "SELL", "--quantity", 400),
        *("--start", "10:30", "--duration", 600, "--duration", 120, "--out", tmp_path / "e.csv"),
    )
    expected = model.estimate("sell", 400, start="10:30", durations_s=[120, 600])
    written = pd.read_csv(tmp_path / "e.csv")
    pd.testing.assert_frame_equal(written[COLUMNS], expected[COLUMNS], check_dtype=False)
    best = expected[expected["recommended"]].iloc[0]
    assert outcome.out.startswith(
        f"To sell 400 SYNTH from 10:30 on a usual day, take {best.duration_s / 60:.0f} min. "
        f"Expect it to cost {best.cost_bps:z.1f} bps before fees"
    )


@pytest.mark.parametrize(
    ("days", "text"), [(12.34, "1230%"), (0.0123, "1.23%"), (1e-7, "0.00001%")]
)
def test_a_share_of_the_day_is_written_out(cli, model, tmp_path, days, text):
    model.save(tmp_path / "model.json")
    quantity = days * model.learned.impact.day.volume
    outcome = cli(
        "estimate", "--model", tmp_path / "model.json", "--side", "buy", "--quantity", quantity
    )
    assert f"That is {text} of a day's volume" in outcome.out
    assert ("The data does not support" in outcome.err) == (days > 1)


@pytest.mark.parametrize(("symbol", "is_labelled"), [("SYNTH", True), ("AMZN", False)])
def test_an_estimate_says_when_its_market_is_synthetic(cli, model, tmp_path, symbol, is_labelled):
    model.model_copy(update={"symbol": symbol}).save(tmp_path / "model.json")
    outcome = cli(
        *("estimate", "--model", tmp_path / "model.json", "--side", "buy", "--quantity", 400),
        *("--report", tmp_path / "page.html"),
    )
    for text in outcome.out, (tmp_path / "page.html").read_text():
        assert ("The market is synthetic." in text) == is_labelled


def test_a_symbol_stays_text_in_the_report(model, tmp_path):
    named = model.model_copy(update={"symbol": "<b>X"})
    named.estimate("buy", 100, report=tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text()
    assert "&lt;b&gt;X" in page
    assert "<b>X" not in page


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"side": "long"}, "Pass buy or sell"),
        ({"quantity": 0}, "The quantity is 0"),
        ({"quantity": float("nan")}, "The quantity is nan"),
        ({"durations_s": [60, -1]}, "The duration is -1"),
        ({"durations_s": "soon"}, "The duration is soon"),
        ({"urgency": -1}, "from 0 to 100"),
        ({"start": "2pm"}, "Write it as HH:MM"),
        ({"start": "11:00"}, "closed at 11:00"),
        ({"taker_fee_bps": 1e9}, "taker_fee_bps"),
    ],
)
def test_a_bad_question_is_refused_with_the_remedy(model, changes, message):
    with pytest.raises(lr.InputError, match=message):
        model.estimate(**{"side": "buy", "quantity": 100} | changes)
