"""The algorithm as a user's strategy meets it."""

import pytest

import liquidity_regime as lr
from liquidity_regime.core.errors import RunError
from liquidity_regime.feeds.tape import ASK, BID
from liquidity_regime.nautilus.compat.runtime import native
from liquidity_regime.simulator.engine import Backtest
from tests.support.engine import V1, VENUE, work
from tests.support.scripted import at, book, day_of, poisson_model, snapshot, trade

START = snapshot(0, (BID, 99.98, 100), (ASK, 100.02, 100), (ASK, 100.05, 100))
END = book(29, (BID, 99.0, 1))
RESTING = {"stance": {"rest": True, "band": 1, "slices": 1, "offset_ticks": 1}}


class User(native.Strategy):
    """Does each of `steps` at its second."""

    def __init__(self, instrument_id, steps):
        super().__init__("USER")
        self.instrument_id, self.steps, self.reports, self.seen = instrument_id, steps, [], 0

    def on_start(self):
        self.subscribe_topic(lr.ParentReport.TOPIC, self.reports.append)
        for seconds, step in self.steps.items():
            self.clock.set_time_alert_ns(str(seconds), at(seconds), lambda _, s=step: s(self))

    def on_order_filled(self, event):
        self.seen += event.last_qty.as_double()

    def buy(self, size, limit=None, horizon="10"):
        terms = self.instrument_id, native.OrderSide.BUY, native.Quantity.from_int(size)
        route = {
            "exec_algorithm_id": native.ExecAlgorithmId("REGIME"),
            "exec_algorithm_params": {"horizon_secs": horizon},
        }
        price = () if limit is None else (native.Price(limit, 2),)
        self.order = (self.order_factory.limit if price else self.order_factory.market)(
            *terms, *price, **route
        )
        self.submit_order(self.order)

    def cancel(self):
        self.cancel_order(self.order if V1 else self.order.client_order_id)


def run(steps, *messages, policy=None, **config):
    backtest = Backtest(day_of(START, *messages, END), VENUE)
    backtest.watch(lr.LiquidityRegimeIndicator(poisson_model(0.01)))
    user = User(backtest.instrument.id, steps)
    algorithm = lr.RegimeExecutionAlgorithm(
        lr.RegimeExecutionAlgorithmConfig(policy=policy, **config)
    )
    backtest.add(algorithm=algorithm, strategy=user)
    fills = backtest.run()
    assert user.seen == sum(fill.quantity for fill in fills)
    return fills, [(report.filled, report.rest, report.outcome) for report in user.reports]


def test_a_limit_price_holds_and_the_rest_is_reported():
    fills, reports = run({1: lambda user: user.buy(150, limit=100.03)})
    assert {fill.price for fill in fills} == {100.02}
    assert reports == [(100, 50, "out of time")]


def test_cancelling_the_parent_cancels_its_children():
    steps = {1: lambda user: user.buy(50), 3: User.cancel}
    _, reports = run(steps, trade(2, BID, 99.98, 20), trade(4, BID, 99.98, 20), policy=RESTING)
    assert reports == [(20, 30, "cancelled")]


def test_two_parents_at_one_price_share_one_trade():
    steps = {1: lambda user: user.buy(50), 2: lambda user: user.buy(50)}
    fills, reports = run(steps, trade(3, BID, 99.98, 60), policy=RESTING)
    assert sum(fill.quantity for fill in fills if fill.passive) == 60
    assert reports == [(50, 0, "filled")] * 2


@pytest.mark.parametrize("horizon", ["0", "soon", "nan"])
def test_a_parent_without_a_horizon_is_reported_and_not_traded(horizon):
    fills, [(filled, rest, outcome)] = run({1: lambda user: user.buy(5, horizon=horizon)})
    assert (fills, filled, rest) == ([], 0, 5)
    assert "horizon_secs" in outcome


def test_pressure_is_acted_on_only_once_the_sweep_is_known():
    sweep = trade(2.5, ASK, 100.02, 100), book(2.5, (ASK, 100.02, 0))
    policy = RESTING | {"adverse": {"lead": 1}}
    fills, _ = run({1: lambda user: user.buy(10)}, *sweep, policy=policy)
    # 10 ms to close the sweep, 1 ms to cancel the resting child and 1 ms to cross.
    assert [(fill.ts_ns, fill.price) for fill in fills] == [(at(2.512), 100.05)]


def test_a_bad_policy_key_suggests_the_near_one():
    with pytest.raises(lr.InputError, match="Did you mean stance"):
        lr.RegimeExecutionAlgorithm(lr.RegimeExecutionAlgorithmConfig(policy={"stanse": {}}))


def test_an_exception_in_a_policy_fails_the_run():
    class Broken:
        def decide(self, progress, market):
            raise KeyError("the cause")

    with pytest.raises(RunError, match="the cause"):
        work(day_of(START, END), 1, 10, 1, 11, Broken())


@pytest.mark.parametrize("seconds", [1, 29])
def test_an_exception_in_a_users_timer_fails_the_run(seconds):
    with pytest.raises(RunError, match="no result"):
        run({seconds: lambda user: 1 / 0})


@pytest.mark.parametrize("handler", ["on_start", "on_order_filled", "on_stop"])
def test_an_exception_in_a_users_handler_fails_the_run(handler, monkeypatch):
    monkeypatch.setattr(User, handler, lambda *_: 1 / 0, raising=False)
    with pytest.raises(RunError, match="ZeroDivisionError"):
        run({1: lambda user: user.buy(5)})


@pytest.mark.parametrize(
    ("book_shows_own_orders", "shown", "price"),
    [(True, 10, 99.99), (True, 11, 100.0), (None, 10, 100.0)],
    ids=["our own order", "ours and another", "a replayed book shows only others"],
)
def test_a_child_outbids_others_but_not_itself(book_shows_own_orders, shown, price):
    messages = book(1.5, (BID, 99.99, shown)), trade(5, BID, 99.99, 10)
    terms = {"policy": RESTING, "book_shows_own_orders": book_shows_own_orders}
    fills, _ = run({1: lambda user: user.buy(10)}, *messages, **terms)
    assert [(fill.price, fill.passive) for fill in fills] == [(price, True)]


def test_on_an_l3_book_a_policy_sees_the_size_of_the_whole_level():
    class Watching:
        def decide(self, progress, market):
            seen.add((market.bid_lots, market.ask_lots))
            return lr.Intent()

    orders = (BID, 99.98, 5, 1), (BID, 99.98, 7, 2), (ASK, 100.02, 20, 3), (ASK, 100.02, 30, 4)
    seen = set()
    work(day_of(snapshot(0, *orders), book(29, (BID, 99.0, 1, 8))), 1, 1, 1, 11, Watching())
    assert seen == {(12, 50)}


@pytest.mark.parametrize(("wake_on_sweeps", "asked_s"), [(True, [1, 2, 2.51]), (False, [1, 2])])
def test_when_a_policy_is_asked_is_a_setting(wake_on_sweeps, asked_s):
    class Watching:
        def decide(self, progress, market):
            asked_ns.append(market.now_ns)
            return lr.Intent()

    sweep, asked_ns = (trade(2.5, ASK, 100.02, 100), book(2.5, (ASK, 100.02, 0))), []
    backtest = Backtest(day_of(START, *sweep, END), VENUE)
    backtest.watch(lr.LiquidityRegimeIndicator(poisson_model(0.01)))
    config = lr.RegimeExecutionAlgorithmConfig(wake_on_sweeps=wake_on_sweeps)
    user = User(backtest.instrument.id, {1: lambda user: user.buy(5, horizon="2")})
    backtest.add(algorithm=lr.RegimeExecutionAlgorithm(config, Watching()), strategy=user)
    backtest.run()
    assert asked_ns == [at(seconds) for seconds in asked_s]
