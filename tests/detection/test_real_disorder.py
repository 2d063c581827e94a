"""The disorder alarm on real events."""

import pandas as pd
import pytest

import liquidity_regime as lr

DAY_NS = 86_400 * 10**9


@pytest.mark.filterwarnings("ignore::liquidity_regime.hawkes.FitWarning")
@pytest.mark.parametrize(
    ("name", "most_s"),
    [("BTS_2019-07-19_17.00", 10), ("QLC_2021-01-06_16.00", 10), ("GTO_2020-11-03_16.00", 120)],
)
def test_a_pump_is_caught_from_its_trades(name, most_s, real_data):
    events = lr.read_events(real_data / "pumps" / f"{name}.csv.xz")
    cut_ns = events.windows["start_ns"][0] + 7 * DAY_NS
    found = lr.detect(events.between(cut_ns, 2**62), lr.fit(events.between(0, cut_ns))).disorders
    label = pd.Timestamp(name.split("_", 1)[1].replace("_", " ").replace(".", ":"))
    delays_s = (found["ts_ns"] - label.value) / 1e9
    assert found["side"][delays_s.between(-60, most_s)].tolist()[:1] == ["ask"]
    assert (delays_s < -60).sum() <= 12  # in five days


@pytest.mark.parametrize(
    ("folder", "date"), [("nasdaq-amzn-2014-11", "2014-11-19"), ("lean/aig", "2013-10-09")]
)
def test_the_federal_reserves_minutes_are_caught_within_a_minute(folder, date, real_data):
    events = lr.read_events(real_data / folder)
    midnight_ns = pd.Timestamp(date).value
    model = lr.fit(events.between(0, midnight_ns))
    found = lr.detect(events.between(midnight_ns, midnight_ns + DAY_NS), model).disorders
    assert "14:00" in set(found["time"].dt.strftime("%H:%M"))
    assert len(found) <= 3
