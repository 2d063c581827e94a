"""The adaptive policy on tactics that are written by hand. The mid is 10,000 ticks, a tick 1 bp."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from liquidity_regime import Disorder, InputError, Market, Progress
from liquidity_regime.core.hours import SECOND_NS as S
from liquidity_regime.core.yaml_config import validate
from liquidity_regime.execution.disorder_effects import DisorderEffects
from liquidity_regime.execution.policies import make_policy
from liquidity_regime.execution.policy import Parent
from liquidity_regime.execution.reservation import solve
from liquidity_regime.execution.schedules import adaptive_vwap, schedule_of
from liquidity_regime.execution.settings import PolicySettings
from liquidity_regime.execution.tactics import RestingOutcome, Tactics, WeightsWithTactics
from liquidity_regime.execution.venue import VenueSettings
from liquidity_regime.forecasting.activity import Expectation, UsualDay
from liquidity_regime.forecasting.outlook import Outlook
from liquidity_regime.forecasting.parameters import ForecastParameters
from tests.support.scripted import SESSION, at

FREE = VenueSettings(latency_ms=0, maker_fee_bps=0, taker_fee_bps=0)
LEARNED = ForecastParameters.model_construct(step_s=1, mid_life_s=1, spread_bps=4, volatility_bps=1)
EXPECTATION = Expectation(np.ones((4, 4)), UsualDay(np.full((60, 4), 10.0), SESSION))


def place(chance, cost):
    return RestingOutcome(chance=[chance] * 2, possible=[1, 1], cost=[cost] * 2, cost_per_spread=0)


def tactics(join=(0.02, 0.1), step_in=(0, 0), slippage=0):
    """One state that matters, in which crossing costs half a spread."""
    return Tactics(
        cost_edges=[],
        transitions=[[1, 0], [1, 0]],
        cross_cost=[0.5, 0.5],
        spread=[1, 1],
        tick=[0.25, 0.25],
        cross_chance=[[1, 1]] * 3,
        cross_slippage=[[0, 0], [slippage] * 2, [slippage] * 2],
        join=place(*join),
        step_in=place(*step_in),
        clip_size=100,
    )


def decide(
    now_s=0,
    move_bps=0.0,
    side=1,
    spread=4,
    *,
    length_s=100,
    lots=100,
    venue=FREE,
    own=None,
    pace=1,
    far_lots=500,
    settings=None,
    disorder=None,
    **progress,
):
    weights = WeightsWithTactics.model_construct(tactics=own or tactics())
    outlook = Outlook(at(now_s), move_bps, 4, pace, EXPECTATION, LEARNED, weights)
    sizes = (500, far_lots)[::side]
    market = Market(
        at(now_s),
        10_000 - spread // 2,
        10_000 + (spread + 1) // 2,
        *sizes,
        forecast=outlook,
        disorder=disorder,
    )
    policy = make_policy(PolicySettings(tactic="adaptive", **settings or {}), venue)
    parent = Parent(side, lots, at(0), at(length_s))
    return policy.decide(
        Progress(parent, progress.pop("filled_lots", 0), at(0), **progress), market
    )


def test_the_cost_of_waiting_has_its_closed_form():
    """Resting fills with chance p at cost c, and each step is charged r: a geometric series."""
    p, c, r = 0.02, 0.1, 0.05 * 2 * (1 / 4) / 100**0.5
    level = c + r / p
    expected = level + (0.5 + r - level) * (1 - p) ** np.arange(101)
    assert np.array(solve(LEARNED, tactics(), FREE, 2, 100).waiting)[:, 0] == pytest.approx(
        expected
    )


def test_the_cost_of_waiting_is_what_a_simulated_order_pays():
    """Crossing is cheap in a state that comes and goes. The order follows the solution's rule."""
    own = tactics(join=(0, 0)).model_copy(
        update={"transitions": [[0.9, 0.1], [0.5, 0.5]], "cross_cost": [0.6, 0.1]}
    )
    waiting, random, paid = solve(LEARNED, own, FREE, 0, 10).waiting, np.random.default_rng(0), []
    for _ in range(4000):
        state = 0
        for left in range(10, -1, -1):
            state = int(random.random() < own.transitions[state][1])
            if not left or own.cross_cost[state] < waiting[left - 1][state]:
                paid.append(own.cross_cost[state])
                break
    assert np.mean(paid) == pytest.approx(waiting[10][0], abs=0.01)


@pytest.mark.parametrize("side", [1, -1])
def test_it_rests_until_the_price_is_about_to_leave(side):
    quiet, leaving = decide(side=side), decide(move_bps=1.5 * side, side=side)
    assert (quiet.cross_lots, quiet.rest_lots, quiet.rest_reason) == (0, 30, "join")
    assert quiet.rest_ticks == 10_000 - 2 * side
    assert (leaving.cross_lots, leaving.touch_only, leaving.cross_reason) == (
        100,
        True,
        "price leaving",
    )


def test_it_takes_a_tight_spread_and_settles_for_less_as_time_runs_out():
    assert (decide(spread=1).cross_lots, decide(spread=1).cross_reason) == (100, "tight spread")
    assert [decide(now_s, move_bps=0.3).cross_lots for now_s in (0, 99)] == [0, 100]


def test_it_steps_in_where_that_fills_much_more_often_and_stands_back_where_resting_loses():
    stepping = decide(own=tactics(join=(0.001, 0), step_in=(0.005, -0.1)))
    assert (stepping.rest_ticks, stepping.rest_reason) == (9999, "step in")
    assert decide(own=tactics(join=(0.02, 0.9)), spread=6).rest_lots == 0


@pytest.mark.parametrize(
    "change",
    [
        {"venue": FREE.model_copy(update={"taker_fee_bps": 1})},
        {"venue": FREE.model_copy(update={"latency_ms": 100}), "own": tactics(slippage=0.2)},
        {"settings": {"urgency": 0}},
        {"pace": 2},
    ],
    ids=["a fee", "latency", "no urgency", "a busy market"],
)
def test_what_makes_it_wait(change):
    assert decide(20, move_bps=0.9).cross_lots == 100
    assert decide(20, move_bps=0.9, **change).cross_lots == 0


def test_a_resting_child_grows_as_the_fills_that_it_can_still_expect_run_out():
    """Two are expected in the whole time, and a child counts on 0.6 of one."""
    own = tactics(join=(0.02, -1))
    assert [decide(now_s, own=own).rest_lots for now_s in (0, 50, 80)] == [30, 60, 100]
    assert decide(own=tactics(join=(0.9, -1))).rest_lots == 15


def test_it_keeps_its_place_at_the_touch_through_a_bad_moment():
    terms = {"own": tactics(join=(0.02, 0.9)), "spread": 6}
    assert decide(resting_ticks=9997, **terms).rest_ticks == 9997
    assert decide(resting_ticks=9996, **terms).rest_lots == 0


@pytest.mark.parametrize("now_s", [0, 50, 99])
def test_where_the_takers_fee_dwarfs_the_spread_it_only_rests(now_s):
    venue = FREE.model_copy(update={"maker_fee_bps": 20, "taker_fee_bps": 50})
    intent = decide(now_s, move_bps=25, venue=venue)
    assert (intent.cross_lots, intent.rest_lots >= 90) == (0, True)


def test_a_fee_that_both_sides_pay_changes_nothing():
    venue = FREE.model_copy(update={"maker_fee_bps": 10, "taker_fee_bps": 10})
    for move_bps in (0, 0.6, 1.5):
        assert decide(20, move_bps, venue=venue) == decide(20, move_bps)


def test_a_large_rest_makes_it_less_choosy():
    assert [decide(move_bps=0.6, lots=lots).cross_lots for lots in (100, 1000)] == [0, 500]


def test_it_does_not_take_again_what_a_replay_still_shows():
    assert decide(move_bps=2, far_lots=80, taken_lots=60, filled_lots=60).cross_lots == 20


@given(
    now_s=st.integers(0, 2999),
    filled=st.integers(0, 9999),
    move_bps=st.floats(-3, 3),
    schedule=st.sampled_from(["twap", "almgren_chriss", "pov", "adaptive_vwap"]),
)
def test_a_long_parent_keeps_to_its_schedule(now_s, filled, move_bps, schedule):
    rules = {"length_s": 3000, "lots": 10_000, "settings": {"schedule": schedule}}
    intent = decide(now_s, move_bps, filled_lots=filled, **rules)
    outlook = Outlook(at(now_s), 0, 4, 1, EXPECTATION, None, None)
    market = Market(at(now_s), 9998, 10002, forecast=outlook)
    due = 10_000 * schedule_of(PolicySettings(schedule=schedule), None)(
        Progress(Parent(1, 10_000, at(0), at(3000)), 0, 0), market
    )
    leeway = 10_000 * 120 / 3000
    assert filled + intent.cross_lots >= due - leeway - 1e-6
    assert filled + intent.cross_lots + intent.rest_lots <= max(
        min(due + leeway + 1, 10_000), filled
    )


def test_without_a_model_it_rests_near_its_schedule_and_says_so():
    policy = make_policy(PolicySettings(tactic="adaptive"), FREE)
    progress = Progress(Parent(1, 100, 0, 100 * S), 0, 0)
    early, late = (policy.decide(progress, Market(t * S, 99, 101, 5, 5)) for t in (0, 50))
    assert (early.cross_lots, early.rest_lots, early.rest_reason) == (0, 10, "no model")
    assert (late.cross_lots, late.cross_reason) == (10, "no model")


def test_a_stance_beside_the_adaptive_tactic_is_refused():
    with pytest.raises(InputError, match="chooses its own stance"):
        validate({"tactic": "adaptive", "surge": {"lead": 0.1}}, PolicySettings, "policy")


def test_adaptive_vwap_is_the_share_of_the_expected_volume_that_has_traded():
    """A unit a second is expected for the last 600 s, which is 1,200 lots, and 400 have traded."""
    outlook = Outlook(at(400), 0, 4, 1, EXPECTATION, None, None)
    parent, rules = Parent(1, 10, at(0), at(1000)), {"traded_lots": 400, "lot_size": 0.5}
    assert adaptive_vwap(
        Progress(parent, 0, 0), Market(at(400), 1, 2, forecast=outlook, **rules)
    ) == pytest.approx(0.25)
    assert adaptive_vwap(Progress(parent, 0, 0), Market(at(400), 1, 2, **rules)) == 0.4


def test_it_stops_chasing_a_disorder_that_it_has_learned_to_reverse():
    own = tactics().model_copy(update={"disorder": DisorderEffects(reversal=3)})
    buying = Disorder(at(0), "ask", "sweeps", at(0), 9, 5.0)
    terms = {"own": own, "disorder": buying}
    assert decide(move_bps=3, own=own).cross_lots > 0
    assert decide(move_bps=3, **terms).cross_lots == 0
    assert decide(move_bps=3, settings={"disorder": "ignore"}, **terms).cross_lots > 0
    assert decide(side=-1, own=own).cross_lots == 0
    assert decide(side=-1, **terms).cross_lots > 0  # a seller takes the price while it lasts


def test_it_does_not_rest_where_a_disorder_has_made_that_dear():
    own = tactics().model_copy(update={"disorder": DisorderEffects(rest_cost=2)})
    assert decide(own=own).rest_lots > 0
    assert decide(own=own, disorder=Disorder(at(0), "bid", "moves", at(0), 0, -5.0)).rest_lots == 0
