import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from liquidity_regime.costs import shortfall as costs
from liquidity_regime.costs.remainders import taking_price


def random_fills(seed, count):
    random = np.random.default_rng(seed)
    prices = 100 + random.normal(size=(3, count))
    return costs.Fills(
        np.sort(random.integers(0, 200 * 10**9, count)),
        prices[0],
        random.integers(1, 10, count).astype(float),
        random.normal(size=count),
        random.random(count) < 0.5,
        *prices[1:],
    )


@given(st.integers(0, 1000), st.integers(0, 9), st.sampled_from([1, -1]), st.integers(1, 9))
def test_the_parts_sum_to_the_money_paid(seed, count, side, remainder):
    fills = random_fills(seed, count)
    quantity = fills.quantity.sum() + remainder
    paid = (
        side * (fills.quantity @ fills.price + remainder * 103 - quantity * 100) + fills.fee.sum()
    )
    parts = costs.shortfall(side, quantity, 100, fills, 103)
    assert parts["shortfall_bps"] == pytest.approx(1e4 * paid / (quantity * 100))
    assert sum(parts[name] for name in costs.PARTS) == pytest.approx(parts["shortfall_bps"])


def test_a_sweep_walks_the_book_and_goes_on_beyond_it():
    prices, sizes = np.array([10.0, 12.0]), np.array([1.0, 2.0])
    # The last 5 of 8 are 2 at 13, 2 at 14 and 1 at 15.
    assert [taking_price(prices, sizes, size, 1, 2) for size in (1, 2, 8)] == [10, 11, 103 / 8]


@given(st.integers(0, 1000))
def test_impact_matches_the_double_sum(seed):
    fills = random_fills(seed, 8)
    apart_s = np.abs(fills.ts_ns[:, None] - fills.ts_ns) / 1e9
    kernel = 0.5 ** (apart_s / costs.IMPACT_HALF_LIFE_S)
    expected = fills.quantity @ kernel @ fills.quantity / 2 / 50 / 80
    assert costs.impact_per_bp(80, 50, fills) == pytest.approx(expected)
