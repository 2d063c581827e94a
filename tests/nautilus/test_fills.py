"""Costs worked out on paper, through the real engine. The mid starts at 100: a cent is 1 bp."""

from decimal import Decimal

import pytest

from liquidity_regime import Intent
from liquidity_regime.execution.venue import VenueSettings
from liquidity_regime.feeds.day import Instrument
from liquidity_regime.feeds.tape import ASK, BID, NO_SIDE
from tests.support.engine import V1, work
from tests.support.scripted import at, book, day_of, gap, snapshot, trade

START = snapshot(0, (BID, 99.98, 100), (BID, 99.95, 100), (ASK, 100.02, 100), (ASK, 100.05, 100))
END = book(29, (BID, 99.0, 1))
AT_ONCE = {"stance": {"slices": 1}}


class RestAt:
    def __init__(self, price):
        self.ticks = round(price * 100)

    def decide(self, progress, market):
        return Intent(0, progress.parent.lots - progress.filled_lots, self.ticks)


def parts(order):
    return [order[f"{name}_bps"] for name in ("spread", "depth", "drift", "fees", "unfilled")]


def traded(fills):
    return [(fill["ts_ns"], fill["price"], fill["quantity"], fill["liquidity"]) for fill in fills]


@pytest.mark.parametrize("side", [1, -1])
def test_crossing_pays_spread_depth_and_fees(side):
    order, _ = work(day_of(START, END), side, 150, 1, 11, **AT_ONCE)
    fees = 2 * (100 + side * 0.03) / 100  # 2 bps of a mean price 3 cents from the mid
    assert parts(order) == pytest.approx([2, 1, 0, fees, 0])
    assert order["shortfall_bps"] == pytest.approx(3 + fees)
    assert (order["filled"], order["passive_share"], order["outcome"]) == (150, 0, "filled")


def test_a_twap_pays_for_drift_and_is_marked_out():
    up = book(3, (ASK, 100.02, 0), (ASK, 100.05, 0), (ASK, 100.12, 100), (BID, 100.08, 100))
    day = day_of(
        START,
        trade(2, ASK, 100.02, 50),
        up,
        trade(4, ASK, 100.12, 150),
        book(4, (ASK, 100.12, 60)),
        END,
    )
    order, fills = work(day, 1, 100, 1, 11, stance={"slices": 2})
    assert traded(fills) == [(at(1.001), 100.02, 50, "taker"), (at(6.001), 100.12, 50, "taker")]
    assert parts(order) == pytest.approx([2, 0, 5, 2.0014, 0])
    assert order["vwap_slippage_bps"] == pytest.approx(1e4 * (100.07 / 100.095 - 1))
    assert order["markout_10s_bps"] == pytest.approx(1e4 * (100.07 / 100.10 - 1))
    assert order["participation"] == 0.5


def test_a_resting_order_waits_for_its_queue_and_earns_the_spread():
    ahead = trade(2, BID, 99.98, 80), book(2, (BID, 99.98, 20)), book(3, (BID, 99.98, 520))
    reached = trade(4, BID, 99.98, 50), book(4, (BID, 99.98, 470))
    order, fills = work(day_of(START, *ahead, *reached, END), 1, 40, 1, 11, RestAt(99.98))
    assert traded(fills) == [(at(4), 99.98, 30, "maker"), (at(11.002), 100.02, 10, "taker")]
    assert parts(order) == pytest.approx([-1, 0, 0, (-30 * 99.98 + 2 * 10 * 100.02) / 4000, 0])
    assert order["passive_share"] == 0.75


def test_liquidity_is_taken_once_and_the_rest_is_charged_at_the_final_book():
    order, _ = work(day_of(START, END), 1, 250, 1, 11, **AT_ONCE)
    assert (order["filled"], order["outcome"]) == (200, "out of time")
    assert order["unfilled_bps"] == pytest.approx(2 * 50 / 250)


def test_an_empty_side_fills_nothing_and_is_charged_when_it_returns():
    emptied, back = book(1.0005, (ASK, 100.02, 0), (ASK, 100.05, 0)), book(20, (ASK, 100.3, 50))
    order, fills = work(day_of(START, emptied, back, END), 1, 10, 1, 11, **AT_ONCE)
    assert (fills, order["outcome"]) == ([], "out of time")
    assert parts(order) == pytest.approx([0, 0, 0, 0, 30])


@pytest.mark.parametrize(("latency_ms", "price"), [(10, 100.02), (60, 100.05)])
def test_an_order_meets_the_book_of_its_arrival(latency_ms, price):
    day = day_of(START, book(1.05, (ASK, 100.02, 0)), END)
    _, fills = work(day, 1, 10, 1, 11, venue=VenueSettings(latency_ms=latency_ms), **AT_ONCE)
    assert traded(fills) == [(at(1 + latency_ms / 1000), price, 10, "taker")]


def test_a_fill_that_races_the_last_cancel_does_not_overfill():
    day = day_of(START, trade(11.0005, BID, 99.98, 7), END)
    _, fills = work(day, 1, 10, 1, 11, RestAt(99.99))
    assert [fill[1:] for fill in traded(fills)] == [(99.99, 7, "maker"), (100.02, 3, "taker")]


def test_one_unit_over_three_slices_stays_on_the_lot_grid():
    day = day_of(START, END)
    day.instrument = Instrument("TEST", "SIM", Decimal("0.01"), Decimal("0.001"))
    order, fills = work(day, 1, "1.0", 1, 10, stance={"slices": 3})
    assert [fill["quantity"] for fill in fills] == [0.334, 0.333, 0.333]
    assert order["filled"] == 1


def test_nothing_rests_through_a_gap_and_the_book_comes_back_after_it():
    day = day_of(START, gap(3), trade(4, BID, 99.98, 500), book(5, (BID, 99.95, 1)), END)
    _, fills = work(day, 1, 10, 1, 11, RestAt(99.99))
    assert traded(fills) == [(at(11.002), 100.02, 10, "taker")]


@pytest.mark.parametrize(("cancelled", "passive"), [(1, 10), (3, 10 if V1 else 0)])
def test_l3_knows_whether_a_cancel_was_ahead(cancelled, passive):
    """Version 1 loses the queue at a cancel behind the order, which its caveat says."""
    start = snapshot(0, (BID, 99.98, 50, 1), (BID, 99.98, 50, 2), (ASK, 100.02, 100, 9))
    queue = book(2, (BID, 99.98, 50, 3)), book(3, (BID, 99.98, 0, cancelled))
    day = day_of(start, *queue, trade(4, BID, 99.98, 70), book(29, (BID, 99.0, 1, 8)))
    order, _ = work(day, 1, 10, 1, 11, RestAt(99.98))
    assert order["passive_share"] * 10 == passive


def test_a_level_that_shrinks_shortens_the_queue_on_version_2_only():
    shrunk = book(2, (BID, 99.98, 10)), book(3, (BID, 99.98, 200)), trade(4, BID, 99.98, 50)
    order, _ = work(day_of(START, *shrunk, END), 1, 10, 1, 11, RestAt(99.98))
    assert order["passive_share"] == (0 if V1 else 1)


def test_a_hidden_print_between_ticks_fills_nothing():
    day = day_of(START, trade(2, NO_SIDE, 99.994, 50), END)
    assert work(day, 1, 10, 1, 11, RestAt(99.99))[0]["passive_share"] == 0


def test_version_2_skips_a_level_that_returns_at_the_size_it_was_traded_at():
    """Its caveat says so. When this fails, Nautilus has mended it, and the caveat can go."""
    swept = trade(0.3, ASK, 100.02, 100), book(0.3, (ASK, 100.02, 0))
    day = day_of(START, *swept, book(0.4, (ASK, 100.02, 100)), END)
    _, fills = work(day, 1, 100, 1, 11, **AT_ONCE)
    assert [fill["price"] for fill in fills] == [100.02 if V1 else 100.05]
