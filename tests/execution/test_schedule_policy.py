import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from liquidity_regime import InputError, Intent, Market, Progress, Regime
from liquidity_regime.core.hours import SECOND_NS as S
from liquidity_regime.execution.policy import Parent
from liquidity_regime.execution.schedule_policy import SchedulePolicy
from liquidity_regime.execution.schedules import AlmgrenChriss, Vwap
from liquidity_regime.execution.settings import PolicySettings
from tests.support.scripted import HOURS, at


def decide(now_s, filled=0, side=1, market=None, **settings):
    progress = Progress(Parent(side, 100, 0, 100 * S), filled, 0)
    now = Market(round(now_s * S), 9998, 10002, 30, 30, **market or {})
    return SchedulePolicy(PolicySettings(**settings)).decide(progress, now)


@given(lots=st.integers(1, 1000), slices=st.integers(1, 20))
def test_slices_are_even_and_sum_to_the_parent(lots, slices):
    policy, children = SchedulePolicy(PolicySettings(stance={"slices": slices})), []
    for k in range(slices):
        progress = Progress(Parent(1, lots, 0, slices * S), sum(children), 0)
        children.append(policy.decide(progress, Market(k * S, 99, 101)).cross_lots)
    assert sum(children) == lots
    assert max(children) - min(children) <= 1


def test_almgren_chriss_minimises_impact_plus_risk():
    # Minimise sum(v^2 + kappa^2 x^2) on a grid: its normal equations are tridiagonal.
    steps, urgency = 400, 3.0
    matrix = (
        (2 + (urgency / steps) ** 2) * np.eye(steps - 1)
        - np.eye(steps - 1, k=1)
        - np.eye(steps - 1, k=-1)
    )
    held = np.linalg.solve(matrix, np.eye(steps - 1)[0])
    done = [
        AlmgrenChriss(urgency)(Progress(Parent(1, 1, 0, steps), 0, 0), Market(k, 1, 2))
        for k in range(1, steps)
    ]
    np.testing.assert_allclose(done, 1 - held, atol=1e-5)


def test_vwap_follows_the_curve_and_needs_one():
    vwap, parent = Vwap(HOURS, np.array([3.0, 1.0, 9.0])), Parent(1, 1, at(0), at(2400))
    assert [vwap(Progress(parent, 0, 0), Market(at(s), 1, 2)) for s in (600, 1200, 2400)] == [
        0.375,
        0.75,
        1,
    ]
    with pytest.raises(InputError, match="volume curve"):
        decide(0, schedule="vwap")


def test_percent_of_volume_waits_for_volume():
    pov = {"schedule": "pov", "participation": 0.2, "stance": {"lead": -0.1}}
    assert decide(90, market={"traded_lots": 49}, **pov).cross_lots == 0
    assert decide(1, market={"traded_lots": 50}, **pov).cross_lots == 10


def test_it_rests_inside_the_band_and_crosses_behind_it():
    stance = {"rest": True, "band": 0.2, "offset_ticks": 1}
    assert decide(0, stance=stance) == Intent(0, 10, 9999, cross_reason="schedule")
    assert decide(0, side=-1, stance=stance) == Intent(0, 10, 10001, cross_reason="schedule")
    assert decide(0, filled=30, stance=stance) == Intent()
    assert decide(20, stance=stance) == Intent(10, 10, 9999, cross_reason="schedule")
    assert decide(6, stance=stance | {"patience_s": 5}) == Intent(
        10, cross_reason="out of patience"
    )
    assert decide(0, stance=stance | {"take_spread_bps": 4}) == Intent(
        10, touch_only=True, cross_reason="tight spread"
    )


@pytest.mark.parametrize("side", [1, -1])
def test_the_signal_is_read_from_the_orders_side(side):
    base = {"side": side, "stance": {"rest": True, "band": 0.2}}
    by_pressure = base | {"adverse": {"lead": 0.5}, "favourable": {"rest": False}}
    assert decide(0, market={"pressure": 0.9 * side}, **by_pressure).cross_lots == 10
    assert decide(0, market={"pressure": -0.9 * side}, **by_pressure).rest_lots == 0
    assert decide(0, market={"pressure": 0.4 * side}, **by_pressure) == decide(0, **base)

    far = {"ask_regime" if side > 0 else "bid_regime": Regime.SURGE}
    crossed = {
        scope: decide(0, market=far, scope=scope, surge={"lead": 0.5}, **base).cross_lots
        for scope in ("far", "near", "both")
    }
    assert crossed == {"far": 10, "near": 0, "both": 0}


def test_an_overlay_survives_being_written_out():
    settings = PolicySettings(stance={"rest": True}, surge={"lead": 0.5})
    assert settings.model_dump()["surge"] == {"lead": 0.5}
