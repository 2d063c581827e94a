"""What trades pay for their impact, against a naive sum and the properties that it must have."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import approx_fprime

from liquidity_regime.impact.parameters import DayScale
from liquidity_regime.impact.response import SlicedCost, Term, even_cost_bps, paid_by_trades

TERMS = [Term(half_life_s=30, size=50, bps=1), Term(half_life_s=3600, size=400, bps=3)]
FLAT = np.array([0.0]), np.array([1.0])
trades = st.lists(
    st.tuples(st.floats(0, 600), st.floats(-2000, 2000).filter(lambda size: abs(size) > 0.01)),
    min_size=1,
    max_size=12,
)


def paid(gaps_and_sizes, path=FLAT):
    gaps_s, sizes = map(np.array, zip(*gaps_and_sizes, strict=True))
    return paid_by_trades(TERMS, np.cumsum(gaps_s), sizes, *path)


def test_trades_pay_what_their_single_shares_would():
    """Each of 100,000 crumbs pays the move that all the earlier ones have left."""
    times_s = np.repeat([0.0, 20.0, 500.0, 510.0], 25_000)
    crumbs = np.repeat([300, 100, -700, 50], 25_000) / 25_000
    naive = np.zeros(len(crumbs))
    for term in TERMS:
        grown = 2 ** (times_s / term.half_life_s)
        flow = (np.cumsum(crumbs * grown) / grown - crumbs / 2) / term.size
        naive += crumbs * term.bps * flow / np.sqrt(np.sqrt(1 + flow * flow))
    found = paid([(0, 300), (20, 100), (480, -700), (10, 50)])
    assert found == pytest.approx(naive.reshape(4, -1).sum(axis=1), rel=1e-6)


@given(trades, st.integers(2, 9))
def test_cutting_trades_into_pieces_changes_nothing(whole, pieces):
    cut = [(gap_s * (k == 0), size / pieces) for gap_s, size in whole for k in range(pieces)]
    assert paid(cut).reshape(-1, pieces).sum(axis=1) == pytest.approx(paid(whole), abs=1e-6)


@given(trades, st.floats(0, 600), st.lists(st.floats(0.25, 4), min_size=2, max_size=30))
def test_no_round_trip_earns_money_however_liquidity_changes(there, wait_s, dearness):
    back = (wait_s, -sum(size for _, size in there))
    path = np.linspace(0, 2000, len(dearness)), np.array(dearness)
    assert paid([*there, back], path).sum() >= -1e-6


def test_buying_before_liquidity_turns_dear_would_earn_money_if_it_were_not_steadied(monkeypatch):
    round_trip = [(0, 500), (10, -500)]
    path = np.array([0.0, 10.0]), np.array([0.25, 4.0])
    assert paid(round_trip, path).sum() > 0
    monkeypatch.setattr(Term, "steadied", lambda self, times_s, dearness: dearness)
    assert paid(round_trip, path).sum() < 0


def test_cost_is_linear_for_a_crumb_and_grows_as_the_root_for_a_block():
    def ratio(quantity):
        return even_cost_bps(TERMS, 4 * quantity, 600) / even_cost_bps(TERMS, quantity, 600)

    assert (ratio(0.01), ratio(1e7)) == pytest.approx((4, 2), rel=1e-3)


def test_slower_is_cheaper():
    costs = [even_cost_bps(TERMS, 1000, duration_s) for duration_s in (60, 300, 1800, 7200)]
    assert (np.diff(costs) < 0).all()


def test_slices_cost_what_their_many_small_trades_would():
    random = np.random.default_rng(0)
    shares = random.dirichlet(np.full(24, 8))
    dearness = np.linspace(2, 0.7, 24)
    cost = SlicedCost(TERMS, 3000, 100, dearness)
    times_s = np.arange(0.5, 2400)
    sizes = 3000 * np.repeat(shares, 100) / 100
    exact = paid_by_trades(TERMS, times_s, sizes, np.arange(50, 2400, 100), dearness).sum() / 3000
    assert cost.bps(shares) == pytest.approx(exact, rel=0.01)
    assert cost.gradient(shares) == pytest.approx(approx_fprime(shares, cost.bps), rel=1e-4)


@pytest.mark.parametrize("share", [0.005, 0.01, 0.05])
def test_the_laws_terms_charge_two_thirds_of_y_sigma_root_of_the_share(share):
    day = DayScale(open_s=23_400, volume=1e6, variance=100**2, variance_ratio=1.44)
    cost_bps = even_cost_bps(day.law_terms(), share * 1e6, 1800)
    assert cost_bps == pytest.approx(2 / 3 * 0.75 * 120 * share**0.5, rel=0.02)
