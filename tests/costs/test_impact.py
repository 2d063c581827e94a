"""What a backtest's parents are charged for their impact. Here 100 units move the price by 1 bp."""

import numpy as np
import pandas as pd
import pytest

from liquidity_regime.core.hours import TradingHours
from liquidity_regime.costs.impact import DayImpact
from liquidity_regime.impact.parameters import DayScale, Impact
from liquidity_regime.impact.response import Term
from liquidity_regime.study.running.impacts import DayImpacts
from tests.support.scripted import SESSION, at

IMPACT = Impact(
    day=DayScale(open_s=3600, volume=1, variance=1),
    terms=[Term(half_life_s=30, size=1e8, bps=1e6)],
)


def charges(*parents, session=SESSION, dearness=(1.0, 1.0)):
    """Each parent is its start, end, quantity and fills, and maybe what else sets it apart."""
    orders = []
    fills = []
    for start_s, end_s, quantity, own, *changes in parents:
        name = {"day": "d", "strategy": "a", "side": "buy", "start_ns": at(start_s)} | dict(changes)
        filled = sum(size for _, size in own)
        orders.append(name | {"end_ns": at(end_s), "quantity": quantity, "filled": filled})
        fills += [name | {"ts_ns": at(ts_s), "quantity": size} for ts_s, size in own]
    day = DayImpact(IMPACT, session, np.array([at(0), at(3600)]), np.array(dearness))
    table = pd.DataFrame(orders).assign(fitted_impact_bps=np.nan)
    columns = ["day", "strategy", "side", "start_ns", "ts_ns", "quantity"]
    charged = DayImpacts({"d": day}).charged(table, pd.DataFrame(fills, columns=columns))
    return charged["fitted_impact_bps"].tolist()


def test_a_fill_pays_for_earlier_fills_and_half_of_its_own_and_so_does_a_remainder():
    fills = [(1, 100), (31, 100)]
    assert charges((0, 60, 200, fills)) == pytest.approx([(0.5 + 1.0) / 2])
    assert charges((0, 60, 300, fills)) == pytest.approx([(0.5 + 1.0 + 2.0) / 3])
    assert charges((0, 60, 300, [])) == pytest.approx([1.5])


def test_parents_that_overlap_pay_together_what_one_would():
    together = charges((0, 60, 200, [(1, 100), (31, 100)]), (10, 70, 200, [(20, 100), (61, 100)]))
    (whole,) = charges((0, 70, 400, [(1, 100), (20, 100), (31, 100), (61, 100)]))
    assert np.mean(together) == pytest.approx(whole)
    assert together[0] > 0.75


@pytest.mark.parametrize(
    "other",
    [
        (0, 20, 100, [(19, 100)]),
        (10, 60, 100, [(19, 100)], ("side", "sell")),
        (10, 60, 100, [(19, 100)], ("strategy", "b")),
    ],
    ids=["earlier", "the other side", "another strategy"],
)
def test_other_parents_are_separate_trials(other):
    assert charges((20, 60, 100, [(21, 100)]), other) == pytest.approx([0.5, 0.5])


def test_the_charge_follows_the_days_liquidity_and_nothing_fades_in_a_break():
    assert charges((0, 3000, 100, [(1800, 100)]), dearness=(4, 1)) == pytest.approx([1.0])
    session = TradingHours.parse("10:00-10:20,10:40-11:00").session_on(SESSION.day)
    across = (0, 3000, 200, [(1190, 100), (2420, 100)])
    assert charges(across, session=session) == pytest.approx([0.75])


def test_a_day_without_an_impact_is_not_charged():
    assert np.isnan(charges((0, 60, 100, [(1, 100)], ("day", "another")))).all()
