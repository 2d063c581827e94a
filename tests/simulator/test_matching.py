"""The fill rules for orders that a user's own strategy sends, and against a naive queue."""

from collections import Counter
from itertools import islice

import numpy as np
import pytest

import liquidity_regime as lr
from liquidity_regime.execution.venue import VenueSettings
from liquidity_regime.feeds import read_days
from liquidity_regime.feeds.book import Book
from liquidity_regime.feeds.tape import ASK, BID, LEVEL
from liquidity_regime.nautilus.compat.runtime import native
from liquidity_regime.simulator.engine import Backtest
from liquidity_regime.simulator.sender import ParentSender
from liquidity_regime.study.config.sections import OrderSettings
from liquidity_regime.study.planning.parents import plan_parents
from tests.support.engine import V1, VENUE
from tests.support.scripted import at, book, day_of, snapshot, trade

START = snapshot(0, (BID, 99.98, 100), (BID, 99.95, 100), (ASK, 100.02, 100), (ASK, 100.05, 100))
END = book(99, (BID, 99.0, 1))


class Buyer(native.Strategy):
    def __init__(self, instrument_id, steps):
        super().__init__("BUYER")
        self.instrument_id, self.steps = instrument_id, steps

    def on_start(self):
        for seconds, (step, *terms) in self.steps.items():
            do = lambda _, step=step, terms=terms: step(self, *terms)  # noqa: E731
            self.clock.set_time_alert_ns(str(seconds), at(seconds), do)

    def buy(self, size, price=None, kind="limit"):
        terms = self.instrument_id, native.OrderSide.BUY, native.Quantity.from_int(size)
        prices = () if price is None else (native.Price(price, 2),)
        self.order = getattr(self.order_factory, kind if prices else "market")(*terms, *prices)
        self.submit_order(self.order)

    def move(self, price):
        order = self.order if V1 else self.order.client_order_id
        self.modify_order(order, price=native.Price(price, 2))


def run(steps, *messages):
    backtest = Backtest(day_of(START, *messages, END), VENUE)
    backtest.keep_book()
    backtest.add(strategy=Buyer(backtest.instrument.id, steps))
    return [((f.ts_ns - at(0)) / 1e9, f.price, f.quantity, f.passive) for f in backtest.run()]


def test_market_orders_take_each_level_once():
    fills = run({1: (Buyer.buy, 60), 2: (Buyer.buy, 140), 3: (Buyer.buy, 10)})
    assert [fill[1:3] for fill in fills] == [(100.02, 60), (100.02, 40), (100.05, 100)]


def test_a_limit_order_that_crosses_takes_what_is_shown_and_rests_the_rest():
    later = book(2, (BID, 99.95, 7)), book(3, (ASK, 100.02, 0)), trade(4, BID, 99.98, 20)
    fills = run({1: (Buyer.buy, 130, 100.03)}, *later)
    assert fills == [(1.001, 100.02, 100, False), (4, 100.03, 20, True)]


def test_an_order_that_is_moved_joins_the_back_of_its_new_queue():
    steps = {1: (Buyer.buy, 50, 99.99), 3: (Buyer.move, 99.98)}
    trades = trade(2, BID, 99.98, 10), book(2, (BID, 99.98, 90)), trade(4, BID, 99.98, 95)
    assert run(steps, *trades) == [(2, 99.99, 10, True), (4, 99.98, 5, True)]


def test_the_better_of_two_orders_fills_first_though_it_came_later():
    steps = {1: (Buyer.buy, 50, 99.99), 2: (Buyer.buy, 50, 100.0)}
    assert run(steps, trade(3, BID, 99.98, 60)) == [(3, 99.99, 10, True), (3, 100.0, 50, True)]


def test_a_stop_order_crosses_once_it_is_triggered():
    up = book(2, (ASK, 100.02, 0)), trade(2, ASK, 100.05, 10), book(2, (ASK, 100.05, 90))
    fills = run({1: (Buyer.buy, 20, 100.04, "stop_market")}, *up)
    assert [fill[1:] for fill in fills] == [(100.05, 20, False)]


@pytest.mark.parametrize("seed", range(8))
def test_fills_match_a_naive_queue_however_late_the_trades_arrive(seed):
    random = np.random.default_rng(seed)
    messages, shown, ahead, expected = [], 100, 100, []
    for seconds in range(2, 40):
        size = int(random.integers(1, shown + 1))
        if random.random() < 0.4 and size < shown:
            expected += [size - ahead] if size > ahead else []
            shown, ahead = shown - size, max(ahead - size, 0)
            messages.append(trade(seconds, BID, 99.98, size, seconds + random.choice([0, 0.5])))
        else:
            shown += int(random.integers(1 - shown // 3 - 1, 90))
            ahead = min(ahead, shown)
        messages.append(book(seconds, (BID, 99.98, shown)))
    assert expected
    assert [fill[2] for fill in run({1: (Buyer.buy, 10_000, 99.98)}, *messages)] == expected


def test_a_twap_on_amzn_pays_what_the_book_showed_on_either_version(real_data):
    (day,) = read_days(real_data / "nasdaq-amzn-2014-11" / "AMZN_20141112.mat")
    backtest = Backtest(day, VenueSettings(latency_ms=100))
    parents = plan_parents(OrderSettings(quantity=1000), day.session, day.span_ns, 1)
    algorithm = lr.RegimeExecutionAlgorithm(lr.RegimeExecutionAlgorithmConfig())
    backtest.keep_book()
    backtest.add(algorithm=algorithm)
    backtest.add(strategy=ParentSender(backtest.instrument.id, parents, algorithm.id))
    paid = sum(fill.price * fill.quantity for fill in backtest.run())

    tape, shown, done, expected = np.concatenate(list(day.tapes())), Book(), 0, 0.0
    taken = Counter()  # by price, since that level's last update
    for ts_ns in (p.start_ns + k * 28 * 10**9 + 10**8 for p in parents for k in range(10)):
        rows = tape[done : np.searchsorted(tape["ts_ns"], ts_ns, side="right")]
        shown.apply(rows)
        for price in set(rows["price"][(rows["kind"] == LEVEL) & (rows["side"] == ASK)]):
            del taken[price]
        levels = zip(*shown.levels(ASK), strict=True)
        shares = list(islice((p for p, size in levels for _ in range(int(size) - taken[p])), 100))
        taken.update(shares)
        expected, done = expected + sum(shares), done + len(rows)
    assert paid == pytest.approx(expected, abs=0.005)
