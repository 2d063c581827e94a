"""What followed an alarm, on scripted days whose answers can be worked out by hand."""

from dataclasses import replace

import numpy as np
import pytest

from liquidity_regime.detection.aftermath import aftermath
from liquidity_regime.feeds.tape import ASK, BID
from liquidity_regime.trades_through.events import join
from liquidity_regime.trades_through.extraction import extract
from tests.support.scripted import HOURS, at, day_of, snapshot, trade

DAY_NS = 86_400 * 10**9
SPANS = {"disorder": np.array([[at(1000.5), at(1100)]])}


def market(*, shocked):
    """A buyer takes 10 every 10 s. A shock widens and thins the book, then lifts it 4 bps."""
    messages = []
    for second in range(0, 3600, 10):
        is_wide = shocked and 1000 <= second < 1400
        mid = 100.04 if shocked and second >= 1200 else 100
        half, size = (0.03, 50) if is_wide else (0.01, 200)
        messages.append(snapshot(second, (BID, mid - half, size), (ASK, mid + half, size)))
        messages.append(trade(second + 5, ASK, mid + half, 10))
    return day_of(*messages)


def next_day(day):
    rows = day.rows.copy()
    rows["ts_ns"] += DAY_NS
    rows["ts_event_ns"] += DAY_NS
    later = replace(day, rows=rows)
    later.session = HOURS.session_at(at(0) + DAY_NS)
    return later


@pytest.mark.parametrize("other_days", [0, 1])
def test_the_outcomes_are_those_worked_out_by_hand(other_days):
    days = [market(shocked=True), next_day(market(shocked=False))][: 1 + other_days]
    table = aftermath(join([extract(day) for day in days]), SPANS).set_index("outcome")
    # Six of the thirty trades come within a minute before the lift, and each loses 4 bps to it.
    expected = {"spread_bps": 6, "depth": 50, "volatility_bps": 4, "makers_earned_bps": 3 - 0.8}
    ordinary = {"spread_bps": 2, "depth": 200, "volatility_bps": 0, "makers_earned_bps": 1}
    assert table["mean"].to_dict() == pytest.approx(expected, rel=1e-3)
    assert table["ordinary"].to_dict() == pytest.approx(ordinary, rel=1e-3)
    assert table["low"].isna().all()


def test_a_time_in_another_alarm_is_not_ordinary():
    days = [market(shocked=True), next_day(market(shocked=True))]
    spans = SPANS | {"surge": SPANS["disorder"] + DAY_NS}
    table = aftermath(join([extract(day) for day in days]), spans)
    spreads = table[table["outcome"] == "spread_bps"]
    assert spreads["after"].tolist() == ["disorder", "surge"]
    assert spreads["ordinary"].tolist() == pytest.approx([2, 2], rel=1e-3)
