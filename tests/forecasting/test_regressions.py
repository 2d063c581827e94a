"""The fits recover what was planted in synthetic samples, and find nothing in noise."""

import datetime as dt

import numpy as np
import pytest

from liquidity_regime.core.curves import UsualCurve
from liquidity_regime.core.hours import TradingHours
from liquidity_regime.forecasting.activity import (
    OWN_PAST,
    SWEEPS,
    SWEEPS_PAST,
    VOLUME,
    Bars,
    Expectation,
    UsualDay,
    bar_edges_ns,
)
from liquidity_regime.forecasting.activity_fit import ActivityFit, BarsOfDay
from liquidity_regime.forecasting.move import MoveRegression
from liquidity_regime.forecasting.parameters import MOVE_INPUTS

GROUPS = np.repeat(list(MOVE_INPUTS), list(MOVE_INPUTS.values()))
SESSION = TradingHours.parse("10:00-16:00").session_on(dt.date(2024, 1, 2))


def test_the_move_recovers_planted_weights_and_their_share():
    random = np.random.default_rng(0)
    inputs, weights = random.normal(size=(20_000, len(GROUPS))), np.zeros(len(GROUPS))
    weights[[0, 1, np.argmax(GROUPS == "sweeps")]] = 0.3, 0.1, -0.2
    regression = MoveRegression(inputs, inputs @ weights + random.normal(size=len(inputs)))
    full, twin = regression.fit([*MOVE_INPUTS]), regression.fit(["queues", "quotes", "trades"])
    assert full.weights == pytest.approx(weights, abs=0.03)
    assert (full.r_squared, twin.r_squared) == pytest.approx((0.14 / 1.14, 0.1 / 1.14), abs=0.01)
    assert not twin.weights[np.isin(GROUPS, ["sweeps", "regimes"])].any()


def test_sweeps_that_say_nothing_are_mostly_left_out():
    kept = 0
    for seed in range(40):
        random = np.random.default_rng(seed)
        fit = MoveRegression(random.normal(size=(500, len(GROUPS))), random.normal(size=500))
        kept += fit.fit([*MOVE_INPUTS]).weights[GROUPS == "sweeps"].any()
    assert kept <= 10


def test_a_curve_keeps_the_closing_rush_and_smooths_the_noise():
    minutes = np.arange(390)
    truth = 20 + 40 * np.exp(-minutes / 20) + 150 * np.exp((minutes - 389) / 4)
    days = np.random.default_rng(0).gamma(3, truth / 3, (5, 390))
    curve = UsualCurve(days, np.ones_like(days)).rates()
    assert curve.sum() == pytest.approx(days.mean(axis=0).sum())
    assert np.std(curve / truth) < 0.4 * np.std(days.mean(axis=0) / truth)
    assert curve[-3:].sum() == pytest.approx(truth[-3:].sum(), rel=0.25)


def test_time_that_was_never_watched_gets_the_mean():
    exposure = np.array([[1.0] * 30 + [0.0] * 360])
    assert UsualCurve(5 * exposure, exposure).rates() == pytest.approx(np.full(390, 5))


def bars_of_days(persistence):
    """Volume follows a slow level of its own, or not. Sweeps never do."""
    random, ends_ns = np.random.default_rng(1), bar_edges_ns(SESSION.open_ns + 1, SESSION.close_ns)
    for _ in range(20):
        level = np.exp(persistence * random.normal(size=6).repeat(len(ends_ns) // 6))
        values = random.poisson(3.0, (len(ends_ns), 4)).astype(float)
        values[:, VOLUME] = random.poisson(3 * level)
        bars = Bars(ends_ns, values, np.ones(len(ends_ns), bool))
        yield BarsOfDay(SESSION, bars, np.zeros(len(ends_ns), int))


@pytest.mark.parametrize(("persistence", "low", "high"), [(0, -0.25, 0.01), (0.7, 0.7, 1)])
def test_activity_is_forecast_only_where_it_persists(persistence, low, high):
    fit = ActivityFit(list(bars_of_days(persistence)))
    (skill,) = (s for s in fit.skill() if s.outcome.startswith("volume") and s.inputs == "own past")
    assert low < skill.explained < high
    twin = fit.weights(sweeps=False)
    assert twin[VOLUME, :, OWN_PAST].any()
    assert not twin[SWEEPS].any()
    assert not twin[:, :, SWEEPS_PAST.start :].any()


@pytest.mark.parametrize(
    ("before_close_s", "horizon_s", "expected", "usual"),
    [
        (9000, 30, 3 * 4, 3),
        (9000, 600, 6 * 4 + 24 * 3 + 30 * 2, 60),
        (9000, np.inf, 6 * 4 + 24 * 3 + 150 * 2 + 720 * 1, 900),
        (100, 600, 6 * 4 + 4 * 3, 10),
    ],
)
def test_a_horizon_adds_up_its_stretches_until_the_close(
    before_close_s, horizon_s, expected, usual
):
    multiples = np.array([[4.0], [3], [2], [1]]).repeat(4, axis=1)
    expectation = Expectation(multiples, UsualDay(np.ones((360, 4)), SESSION))
    sums = expectation.sums(SESSION.close_ns - before_close_s * 10**9, horizon_s)
    assert (sums[0][0], sums[1][0], sums[2]) == pytest.approx((expected, usual, usual))
