import numpy as np
import pandas as pd
import pytest

import liquidity_regime as lr
from liquidity_regime.hawkes.diagnostics import residuals
from liquidity_regime.model.fitness import fitness

HOURS = lr.TradingHours.parse("09:30-10:30", "America/New_York")
TRUTH = lr.Model(
    hours=HOURS, baseline=([0.1], [0.2]), weights=[[[0.4, 0], [0, 0.4]]], decays=[[[2, 2], [2, 2]]]
)
EVENTS = lr.simulate(TRUTH, changes=[(2400, 3.0)])
FIXED = {"up_threshold": 8, "down_threshold": 8}


def test_a_file_a_frame_and_events_give_the_same_model_and_regimes(tmp_path):
    frame, hours = EVENTS.to_frame(), {"session": HOURS.span, "tz": HOURS.tz}
    frame.to_csv(tmp_path / "e.csv", index=False)
    model, changes = lr.fit(EVENTS, kernels=1), lr.detect(EVENTS, TRUTH, **FIXED)
    assert "surge" in set(changes["regime"])
    for data in (frame, [frame[:500], frame[500:]], frame.set_index("ts_ns"), tmp_path / "e.csv"):
        assert lr.fit(data, kernels=1, **hours).weights == model.weights
        pd.testing.assert_frame_equal(lr.detect(data, TRUTH, **FIXED), changes)


def test_a_frame_of_market_data_is_read_by_its_index():
    rows = [("BID", 9.9, 5), ("ASK", 10.0, 5), ("TRADE", 10.0, 5), ("ASK", 10.1, 5)]
    times = pd.Timestamp("2024-01-03 09:31", tz=HOURS.tz) + pd.to_timedelta([0, 0, 9, 9], "ms")
    frame = pd.DataFrame(rows, index=times, columns=["type", "price", "size"])
    table = TRUTH.residuals(frame)
    assert table[["side", "time"]].to_numpy().tolist() == [["ask", times[2]]]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (pd.DataFrame({"a": [1], "b": [2]}), "^DataFrame is not"),
        (pd.DataFrame(), "is empty"),
        (pd.DataFrame({"a": [1, "x"]}), "values of one type"),
        (42, "Cannot read a"),
        (None, "Cannot read a"),
    ],
)
def test_unusable_data_is_named(data, message):
    for call in (lr.fit, lambda data: lr.detect(data, TRUTH)):
        with pytest.raises(lr.InputError, match=message):
            call(data)


def test_a_detection_is_a_dataframe_that_shows_its_day():
    changes = lr.detect(EVENTS, TRUTH, **FIXED)
    assert isinstance(changes, pd.DataFrame)
    assert type(changes.query("scope == 'both'")) is pd.DataFrame
    assert changes["time"].iloc[0].value == changes["ts_ns"].iloc[0]
    assert f"{len(EVENTS):,}" in changes.summary()
    assert f"{len(EVENTS):,}" in changes._repr_html_()
    traces = {trace.name: trace for trace in changes.plot().data}
    surges = changes.query("scope == 'both' and regime == 'surge'")
    assert len(traces["surge alarm"].x) == len(surges) > 0
    assert list(changes.plot(x="ts_ns", y="up", backend="plotly").data[0].y) == list(changes["up"])


def test_the_intensity_is_the_sum_in_the_manual():
    path, rows = TRUTH.intensity(EVENTS, step_s=300), EVENTS.rows
    assert len(path) == 12
    for side, name in enumerate(("bid", "ask")):
        lags_s = (path["ts_ns"].to_numpy()[:, None] - rows["ts_ns"][rows["side"] == side]) / 1e9
        excited = np.where(lags_s > 0, 0.4 * 2 * np.exp(-2 * abs(lags_s)), 0).sum(axis=1)
        expected = TRUTH.baseline[side][0] + excited
        assert path[f"{name}_intensity"].tolist() == pytest.approx(expected)
    assert len(TRUTH.plot(EVENTS).data[0].y) == 360
    assert TRUTH.plot().data[1].y[0] == pytest.approx(12)


def test_residuals_have_a_mean_of_one_until_the_rate_triples():
    table = TRUTH.residuals(EVENTS)
    late = table["time"].dt.strftime("%H:%M") >= "10:10"
    assert table["residual"][~late].mean() == pytest.approx(1, abs=0.1)
    assert table["residual"][late].mean() < 0.7


def test_a_model_of_another_market_is_not_fit_to_use():
    own = lr.simulate(TRUTH, days=2, seed=1)
    model, busier = lr.fit(own, kernels=1), lr.simulate(TRUTH, changes=[(0, 8.0)])
    verdict, checks = fitness(model, residuals(model, own))
    assert verdict.startswith("This model is fit to use, with care. It detects regimes, but")
    assert checks["result"].tolist() == ["passed"] * 6 + ["caution"]
    assert fitness(model, residuals(model, busier))[0].startswith("This model is not fit to use.")
    assert "fit to use" in model._repr_html_()
