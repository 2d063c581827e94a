"""`disorder: wait`, on a parent of 1,000 lots and 1,000 s that is asked every second."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from liquidity_regime import Disorder, Market, Progress
from liquidity_regime.detection.disorder.record import PastDisorder
from liquidity_regime.execution.policies import make_policy
from liquidity_regime.execution.policy import Parent
from liquidity_regime.execution.schedules import Vwap
from liquidity_regime.execution.settings import PolicySettings
from liquidity_regime.execution.venue import VenueSettings
from tests.support.scripted import HOURS, at

PARENT = Parent(1, 1000, at(0), at(1000))
SCHEDULES = ["twap", "vwap", "adaptive_vwap", "pov", "almgren_chriss"]


def market_at(second, start_s, end_s):
    current = Disorder(at(start_s), "ask", "sweeps", at(start_s), 9, 5.0)
    return Market(
        at(second),
        99,
        101,
        traded_lots=10 * second,
        disorder=current if start_s <= second < end_s else None,
        last_disorder=PastDisorder(at(start_s), at(end_s)) if second >= end_s else None,
    )


def policy_of(**settings):
    return make_policy(
        PolicySettings(**settings), VenueSettings(), Vwap(HOURS, np.arange(60.0, 0, -1))
    )


def crossed(start_s, end_s, **settings):
    """The lots that are crossed in each second."""
    policy = policy_of(**settings)
    lots = np.zeros(1000, int)
    last_fill_ns = at(0)
    for second in range(1000):
        progress = Progress(PARENT, lots.sum(), last_fill_ns)
        lots[second] = policy.decide(progress, market_at(second, start_s, end_s)).cross_lots
        last_fill_ns = at(second) if lots[second] else last_fill_ns
    return lots


@pytest.mark.parametrize("schedule", SCHEDULES)
def test_every_schedule_waits_and_then_catches_up_gradually(schedule):
    keys = {"schedule": schedule, "stance": {"slices": 50}}
    usual = crossed(200, 400, **keys)
    waiting = crossed(200, 400, disorder="wait", **keys)
    assert usual[200:400].sum() > 150
    assert (waiting[:200] == usual[:200]).all()
    assert not waiting[200:400].any()
    assert 0 < waiting[400:420].sum() <= 60
    assert waiting[400:600].sum() <= 2 * 200 + 20
    assert waiting[:900].sum() == usual[:900].sum()


@given(start_s=st.integers(-100, 1000), length_s=st.integers(1, 1500), slices=st.integers(1, 40))
def test_it_crosses_in_a_disorder_only_when_the_deadline_demands_it(start_s, length_s, slices):
    lots = crossed(start_s, start_s + length_s, disorder="wait", stance={"slices": slices})
    left = 1000 - (lots.cumsum() - lots)
    seconds = np.flatnonzero(lots)
    during = seconds[(start_s <= seconds) & (seconds < start_s + length_s)]
    assert (left[during] >= 5 * (1000 - during) - 1e-6).all()
    assert lots.sum() >= 995


def test_a_disorder_before_the_parent_changes_nothing():
    assert (crossed(-300, -10, disorder="wait") == crossed(-300, -10)).all()


def test_a_policy_that_rests_goes_on_resting():
    policy = policy_of(disorder="wait", stance={"rest": True})
    intent = policy.decide(Progress(PARENT, 100, at(0)), market_at(100, 50, 150))
    assert (intent.cross_lots, intent.rest_lots, intent.rest_ticks) == (0, 100, 99)
