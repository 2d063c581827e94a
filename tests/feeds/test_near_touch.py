"""The rows near the touch answer as the whole day does."""

import numpy as np
import pytest

from liquidity_regime.feeds.near_touch import near_touch
from liquidity_regime.feeds.packing import pack, unpack
from liquidity_regime.feeds.quotes import sample_quotes
from liquidity_regime.feeds.synthetic import SyntheticMarket
from liquidity_regime.feeds.tape import ROW
from liquidity_regime.forecasting.sampling import read_at
from liquidity_regime.trades_through.findings import FINDING
from tests.support.rough import rough_day


def assert_same_answers(day, near):
    times_ns = np.unique(np.concatenate([tape["ts_ns"] for tape in day.tapes()]))
    assert sample_quotes(near, times_ns).tobytes() == sample_quotes(day, times_ns).tobytes()
    ours, theirs = (read_at(each, np.empty(0, FINDING), times_ns) for each in (near, day))
    assert ours.tobytes() == theirs.tobytes()


@pytest.mark.parametrize("by_order", [False, True])
@pytest.mark.parametrize("seed", range(10))
def test_quotes_and_forecasts_are_those_of_the_whole_book(seed, by_order):
    day = rough_day(seed, by_order)
    assert_same_answers(day, near_touch(day))


def test_most_rows_of_a_deep_book_are_left_out():
    (day,) = SyntheticMarket(days=1, levels=500, quotes_per_s=50, session="09:30-09:33").generate()
    near = near_touch(day)
    assert sum(map(len, near.tapes())) < sum(map(len, day.tapes())) / 4
    assert_same_answers(day, near)


@pytest.mark.parametrize("count", [0, 1, 5000])
def test_packing_keeps_every_bit(count):
    noise = np.random.default_rng(count).bytes(count * ROW.itemsize)
    tape = np.frombuffer(noise, ROW)
    back = unpack(pack(tape))
    assert all(back[name].tobytes() == tape[name].tobytes() for name in ROW.names)
