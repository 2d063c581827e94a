"""What resting and crossing led to, on a market that repeats every ten seconds."""

import numpy as np
import pytest

from liquidity_regime.execution.tactics_fit import fit_tactics
from liquidity_regime.feeds.tape import ASK, BID
from liquidity_regime.forecasting.sampling import sample_day
from liquidity_regime.trades_through.extraction import extract
from tests.support.scripted import book, day_of, snapshot, trade

START = snapshot(0, (BID, 99.98, 1000), (ASK, 100.02, 1000))
SHOWS_THE_TICK = book(0.1, (BID, 99.99, 1)), book(0.2, (BID, 99.99, 0))


def tactics_of(each_period):
    messages = [
        m for k in range(1, 100) for m in (*each_period(10 * k), book(10 * k + 5, (BID, 90, k)))
    ]
    day = day_of(START, *SHOWS_THE_TICK, *messages)
    sample = sample_day(day, extract(day), 1)
    return fit_tactics([sample], [np.zeros(sample.readings.shape)])


def mean(tactics, values):
    """Over the states, by how often the market is in each."""
    return np.linalg.matrix_power(np.array(tactics.transitions), 20)[0] @ values


def test_a_fill_won_by_outbidding_counts_for_three_tenths():
    """A child is two trades, so each fills half of it. One step in ten has a trade on its side."""
    tactics = tactics_of(lambda t: [trade(t + 0.5, BID, 99.98, 1), trade(t + 1.5, ASK, 100.02, 1)])
    assert mean(tactics, tactics.step_in.chance) == pytest.approx(0.3 * 0.5 / 10, rel=0.03)
    assert max(tactics.join.chance) == 0  # 99 shares never get through a queue of 1,000
    assert mean(tactics, tactics.cross_cost) == pytest.approx(0.5, rel=0.01)
    at_the_touch = np.array(tactics.step_in.cost) + tactics.step_in.cost_per_spread
    assert mean(tactics, at_the_touch) == pytest.approx(-0.5, rel=0.01)


def test_a_trade_through_the_touch_counts_in_full():
    tactics = tactics_of(lambda t: [trade(t + 0.5, BID, 99.9, 1), trade(t + 1.5, ASK, 100.1, 1)])
    assert mean(tactics, tactics.join.chance) == pytest.approx(0.5 / 10, rel=0.03)


def test_a_slow_order_misses_a_touch_that_leaves():
    def flicker(t):
        away = (ASK, 100.02, 0), (ASK, 100.03, 1000), (BID, 99.98, 0), (BID, 99.97, 1000)
        back = (ASK, 100.03, 0), (ASK, 100.02, 1000), (BID, 99.97, 0), (BID, 99.98, 1000)
        return [book(t + 0.05, *away), book(t + 0.5, *back)]

    tactics = tactics_of(flicker)
    chances = [mean(tactics, row) for row in tactics.cross_chance]
    assert chances == pytest.approx([1, 0.9, 1], abs=0.01)  # at 0, 100 and 1,000 ms
