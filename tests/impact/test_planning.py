"""The planned schedule, against closed forms, a simulation and another solver."""

import numpy as np
import pytest
from scipy.optimize import minimize

from liquidity_regime import Market, Progress
from liquidity_regime.core.hours import TradingHours
from liquidity_regime.execution.planned_schedule import Planned, planned_band
from liquidity_regime.execution.policy import Parent
from liquidity_regime.execution.schedules import schedule_of
from liquidity_regime.execution.settings import PolicySettings
from liquidity_regime.forecasting.activity import VOLUME, Expectation, UsualDay
from liquidity_regime.forecasting.outlook import Outlook
from liquidity_regime.forecasting.parameters import ForecastParameters
from liquidity_regime.impact.liquidity import Slices, slices_ahead
from liquidity_regime.impact.parameters import DayScale, Impact
from liquidity_regime.impact.planning import best_shares, variance_of, without_a_late_rush
from liquidity_regime.impact.response import SlicedCost, Term
from liquidity_regime.nautilus.instructions import overridden
from tests.support.scripted import SESSION, at

DAY = DayScale(open_s=2400, volume=24_000, variance=2400)
EVEN = Slices(100, np.full(24, 1000.0), np.full(24, 100.0), np.zeros(24))
NOTHING_DONE = np.zeros(0)


def linear(half_life_s):
    return Impact(day=DAY, terms=[Term(half_life_s=half_life_s, size=1e9, bps=1e9)])


def test_the_variance_is_that_of_simulated_prices():
    random = np.random.default_rng(1)
    shares = random.dirichlet(np.ones(5))
    variances = random.uniform(1, 9, 5)
    prices = np.cumsum(random.normal(size=(20_000, 250)) * np.repeat(variances / 50, 50) ** 0.5, 1)
    costs = prices @ np.repeat(shares / 50, 50)
    assert variance_of(shares, variances) == pytest.approx(costs.var(), rel=0.04)


def test_an_impact_without_memory_gives_almgren_and_chriss():
    """The cost is eta times the sum of squared shares, so kappa squared is risk over that."""
    impact = linear(half_life_s=0.1)
    shares = best_shares(impact, 10_000, EVEN, 0.2, NOTHING_DONE)
    eta = 10_000 * 0.1 / np.log(2) / 100
    kappa = np.sqrt(0.2 / (2 * np.sqrt(variance_of(shares, EVEN.variance))) * 100 / eta)
    left = np.sinh(kappa * np.arange(23, -1, -1)) / np.sinh(kappa * 24)
    assert 1 - np.cumsum(shares) == pytest.approx(left, abs=0.003)
    assert shares[0] > 4 * shares[-1]


def test_an_impact_that_fades_slowly_gives_obizhaeva_and_wangs_two_blocks():
    shares = best_shares(linear(half_life_s=600), 1000, EVEN, 0, NOTHING_DONE)
    block = 1 / (2 + 2400 * np.log(2) / 600)
    pace = (1 - 2 * block) / 24
    assert (shares[:4].sum(), shares[-4:].sum()) == pytest.approx([block + 4 * pace] * 2, abs=0.01)


@pytest.mark.parametrize("seed", range(5))
def test_scipy_finds_no_better_plan(seed):
    random = np.random.default_rng(seed)
    slices = Slices(100, *(usual * random.lognormal(0, 0.5, 24) for usual in EVEN[1:]))
    impact = Impact.by_law(DAY)
    cost = SlicedCost(impact.terms, 1000, 100, DAY.dearness(slices.variance, slices.volume))

    def score(shares):
        return cost.bps(shares) + 0.1 * variance_of(shares, slices.variance) ** 0.5

    whole = {"type": "eq", "fun": lambda shares: shares.sum() - 1}
    theirs = minimize(score, np.full(24, 1 / 24), bounds=[(0, 1)] * 24, constraints=whole)
    assert score(best_shares(impact, 1000, slices, 0.1, NOTHING_DONE)) <= 1.001 * theirs.fun


def test_it_trades_more_where_more_will_trade():
    slices = EVEN._replace(volume=np.repeat([500.0, 2000.0], 12), spread_bps=np.full(24, 2.0))
    assert best_shares(Impact.by_law(DAY), 1000, slices, 0, NOTHING_DONE)[12:].sum() > 0.65


def test_planning_again_on_the_same_forecasts_changes_nothing():
    impact = Impact.by_law(DAY)
    slices = EVEN._replace(spread_bps=np.full(24, 2.0))
    shares = best_shares(impact, 1000, slices, 0.1, NOTHING_DONE)
    assert best_shares(impact, 1000, slices, 0.1, shares[:9]) == pytest.approx(shares, abs=1e-3)


@pytest.mark.parametrize(
    ("shares", "volume", "passed", "expected"),
    [
        ([0.4, 0.05, 0.05, 0.5], [1, 1, 1, 1], 0, [0.4, 0.1, 0.25, 0.25]),
        ([0.4, 0.05, 0.05, 0.5], [1, 1, 1, 2], 0, [0.4, 0.05, 0.15, 0.4]),
        ([0.25, 0.25, 0.25, 0.25], [9, 1, 1, 1], 0, [0.25, 0.25, 0.25, 0.25]),
        ([0.1, 0.0, 0.0, 0.9], [1, 1, 1, 1], 1, [0.1, 0.3, 0.3, 0.3]),
        ([0.0, 0.0, 0.0, 1.0], [1, 0, np.nan, 1], 0, [0.25, 0.25, 0.25, 0.25]),
    ],
    ids=["even", "busy close", "busy open", "already behind", "no forecast"],
)
def test_a_late_rush_is_brought_forward(shares, volume, passed, expected):
    found = without_a_late_rush(np.array(shares), np.array(volume, float), passed)
    assert found == pytest.approx(expected)


def test_slices_skip_a_break_follow_each_stretch_and_go_on_after_the_close():
    session = TradingHours.parse("10:00-10:20,10:40-11:00").session_on(SESSION.day)
    per_bar = np.repeat([1.0, 2.0, 3.0], 20)[:, None] * np.ones(4)
    multiples = np.array([5.0, 1, 1, 1])[:, None] * np.ones(4)
    slices = slices_ahead(Expectation(multiples, UsualDay(per_bar, session)), at(600), 600, 4)
    assert slices.volume == pytest.approx([6 * 5 + 54, 180, 180, 120])


def market(now_s, later_volume=1.0):
    """A usual hour trades 36,000."""
    multiples = np.ones((4, 4))
    multiples[2:, VOLUME] = later_volume
    usual = UsualDay(np.tile([1.0, 100.0, 4.0, 2.0], (60, 1)), SESSION)
    learned = ForecastParameters.model_construct()
    outlook = Outlook(at(now_s), 0, 2, 1, Expectation(multiples, usual), learned, None)
    return Market(at(now_s), 9999, 10_001, forecast=outlook)


def progress(lots=1000, filled=0):
    return Progress(Parent(1, lots, at(0), at(2400)), filled, at(0))


def line(schedule, own, later_volume=lambda now_s: 1.0):
    return np.array([schedule(own, market(s, later_volume(s))) for s in range(0, 2401, 20)])


def test_a_new_forecast_bends_the_rest_of_the_line_and_leaves_its_past():
    steady = line(Planned(2), progress())
    drying = line(Planned(2), progress(), lambda now_s: 1.0 if now_s < 600 else 0.2)
    assert (drying[:31] == steady[:31]).all()
    assert drying[45] > steady[45] + 0.03
    for each in (steady, drying):
        assert (each[0], each[-1]) == pytest.approx((0, 1))
        assert (np.diff(each) >= 0).all()


def test_a_patient_plan_for_an_even_day_never_falls_behind_a_twap():
    ahead = line(Planned(0), progress()) - np.linspace(0, 1, 121)
    assert ahead.min() > -1e-9
    assert ahead.max() > 0.02


def test_more_urgency_is_further_ahead():
    halfway = [line(Planned(urgency), progress())[60] for urgency in (0, 2, 10)]
    assert halfway[0] + 0.03 < halfway[1] < halfway[2] - 0.03


def test_a_parent_may_stray_further_the_less_its_impact_matters():
    parents = [progress(lots) for lots in (1, 300, 30_000)]
    for own in parents:
        Planned(2)(own, market(0))
    widest, middle, narrowest = map(planned_band, parents)
    assert 1 == widest > middle > narrowest == 0.1


def test_after_a_restart_the_plan_goes_on_from_what_was_filled():
    assert Planned(2)(progress(filled=200), market(1200)) == pytest.approx(0.2)


@pytest.mark.parametrize(
    ("keys", "overrides", "lots", "planned"),
    [
        ({"tactic": "adaptive"}, {}, 180, True),
        ({"tactic": "adaptive"}, {}, 179, False),
        ({"tactic": "adaptive"}, {"urgency": 5}, 1000, True),
        ({"tactic": "adaptive", "plan_from": None}, {}, 1000, False),
        ({"tactic": "adaptive", "schedule": "twap"}, {}, 1000, False),
        ({"tactic": "adaptive", "plan_from": 0}, {"schedule": "twap"}, 1000, False),
        ({}, {}, 1000, False),
        ({}, {"schedule": "planned"}, 1, True),
    ],
)
def test_only_a_large_parent_without_a_chosen_schedule_is_planned(keys, overrides, lots, planned):
    own = progress(lots)
    due = line(schedule_of(overridden(PolicySettings(**keys), overrides), None), own)
    assert (planned_band(own) is not None) == planned
    assert (due == pytest.approx(np.linspace(0, 1, len(due)))) != planned
