"""A parent's instructions and its life in the cache, in an engine of the user's own."""

import pytest

import liquidity_regime as lr
from liquidity_regime.feeds.tape import ASK, BID
from liquidity_regime.nautilus.compat.runtime import native
from tests.support import own_engine
from tests.support.engine import V1
from tests.support.own_engine import TEST, User, events_of, messages_of
from tests.support.parents import MARKET, RESTING, TIF, heard_of, one, work
from tests.support.scripted import SESSION, at, day_of, poisson_model, snapshot, trade


def test_a_completed_parent_is_closed_with_nothing_left_and_its_strategy_is_told():
    steps = {1: lambda user: user.send(1, 500), 20: lambda user: user.cancel_all_orders(TEST.id)}
    user, [worked] = work(steps, venue={"taker_fee": "0.0002"})
    assert (worked.parent.is_closed, worked.parent.quantity.as_double()) == (True, 0)
    assert worked.totals == (500, 500, 0)
    assert heard_of(user, worked).count("OrderCanceled") == 1
    assert worked.parent.ts_last == worked.reported_ns == at(10)
    report = worked.report
    assert (report.filled, report.rest, report.outcome) == (500, 0, "filled")
    assert (report.average_price, report.arrival_mid) == pytest.approx((100.02, 100))
    assert report.cost_bps == pytest.approx(2 + 2 * 100.02 / 100)


def test_the_totals_are_right_while_a_child_rests():
    def look(user):
        name = user.parents[0].client_order_id
        filled = user.cache.exec_spawn_total_filled_qty(name, False)
        seen.extend([filled, user.cache.exec_spawn_total_leaves_qty(name, True)])

    seen = []
    work({1: lambda user: user.send(1, 500), 3.2: look}, policy=RESTING)
    assert [total.as_double() for total in seen] == [14, 486]


def test_a_post_only_parent_never_takes():
    worked = one(1, 500, 100.10, post_only=True)
    assert {fill.liquidity_side for fill in worked.fills} == {native.LiquiditySide.MAKER}
    assert all(child.is_post_only for child in worked.children)
    assert (worked.report.outcome, worked.parent.quantity.as_decimal()) == (
        "out of time",
        500 - worked.filled,
    )


@pytest.mark.parametrize("policy", [None, RESTING])
def test_nothing_fills_after_the_expiry(policy):
    worked = one(1, 500, 100.10, expire_s=6, config={"policy": policy}, venue={"latency_ms": 150})
    assert at(4) < max(fill.ts_event for fill in worked.fills) < at(6)
    assert (worked.report.outcome, worked.reported_ns <= at(6)) == ("expired", True)


def test_a_day_order_ends_with_the_venues_day():
    midnight_s = 14 * 3600
    assert at(midnight_s) == SESSION.hours.wall_ns(SESSION.day, midnight_s)
    levels = (BID, 99.98, 900), (ASK, 100.02, 900)
    late = messages_of(day_of(*(snapshot(midnight_s + k, *levels) for k in range(-9, 9))))
    steps = {midnight_s - 5: lambda user: user.send(1, 100, time_in_force=TIF.DAY)}
    _, [worked] = work(steps, late, policy=RESTING)
    assert (worked.report.outcome, worked.reported_ns <= at(midnight_s)) == ("expired", True)
    assert {child.time_in_force for child in worked.children} <= {TIF.DAY, TIF.IOC}


@pytest.mark.parametrize("policy", [None, RESTING])
def test_a_reduce_only_parent_ends_when_its_position_is_gone(policy):
    steps = {
        0.7: lambda user: user.trade(1, 300),
        1: lambda user: user.send(-1, 500, reduce_only=True),
        2.2: lambda user: user.trade(-1, 190),
    }
    _, [worked] = work(steps, policy=policy)
    assert (worked.filled, worked.report.outcome) == (110, "no position left to reduce")
    assert worked.reported_ns < at(12)
    assert all(child.is_reduce_only for child in worked.children)


@pytest.mark.parametrize("side", [1, -1])
@pytest.mark.parametrize("policy", [None, RESTING])
def test_a_quote_quantity_is_spent_to_within_a_lot(side, policy):
    worked = one(side, 25_050, quote_quantity=True, config={"policy": policy})
    spent = sum(fill.last_qty.as_decimal() * fill.last_px.as_decimal() for fill in worked.fills)
    assert (worked.filled, worked.report.outcome) == (250, "filled")
    assert (worked.report.filled, worked.report.rest) == (spent, 25_050 - spent)


def test_a_display_quantity_bounds_what_rests():
    worked = one(1, 500, 100.1, display_qty=native.Quantity(9, 0), config={"policy": RESTING})
    assert {child.quantity.as_double() for child in worked.children if child.is_post_only} == {9}


@pytest.mark.parametrize(
    ("terms", "reason"),
    [
        ({"time_in_force": TIF.IOC}, "time in force of IOC"),
        ({"time_in_force": TIF.FOK, "limit": 101}, "time in force of FOK"),
        ({"time_in_force": TIF.AT_THE_CLOSE}, "AT_THE_CLOSE"),
        ({"reduce_only": True}, "no position"),
        ({"horizon": "soon"}, "horizon_secs"),
        ({"params": {"urgancy": "3"}}, "Did you mean urgency"),
        ({"params": {"urgency": "-1"}}, "urgency"),
        ({"params": {"schedule": "vwap"}}, "volume curve"),
        ({"limit": 101, "display_qty": native.Quantity(0, 0)}, "not hidden"),
    ],
)
def test_what_cannot_be_honoured_is_denied_at_once_with_the_reason(terms, reason):
    user, [worked] = work({1: lambda user: user.send(1, 50, **terms)})
    assert (worked.parent.status.name, worked.children) == ("DENIED", [])
    assert (heard_of(user, worked)[-1], worked.reported_ns) == ("OrderDenied", at(1))
    assert reason in worked.report.outcome == events_of(worked.parent)[-1].reason


def test_a_strategy_may_answer_the_end_of_one_parent_with_the_next():
    class Persistent(User):
        def on_order_event(self, event):
            ended = type(event).__name__ in ("OrderDenied", "OrderCanceled")
            if ended and len(self.parents) < 3:
                self.send(1, 20, horizon="2")

    outcomes = own_engine.run(
        MARKET,
        user=Persistent({1: lambda user: user.send(1, 20, horizon="0")}),
        actors=[lr.RegimeActor(lr.RegimeActorConfig(models={"TEST.SIM": poisson_model(0.01)}))],
        algorithm=lr.RegimeExecutionAlgorithm(lr.RegimeExecutionAlgorithmConfig()),
    )
    assert [worked.filled for worked in outcomes] == [0, 20, 20]


def test_a_parent_that_is_cancelled_in_the_same_breath_never_trades():
    _, [worked] = work({1: lambda user: (user.send(1, 50), user.cancel())})
    assert (worked.children, worked.report.outcome) == ([], "cancelled")


def test_a_bracket_is_denied_whole():
    def send(user):
        orders = user.order_factory.bracket(
            *(TEST.id, native.OrderSide.BUY, native.Quantity(5, 0)),
            tp_price=native.Price(101, 2),
            sl_trigger_price=native.Price(99, 2),
            entry_exec_algorithm_id=native.ExecAlgorithmId("REGIME"),
            entry_exec_algorithm_params={"horizon_secs": "5"},
        )
        user.parents += orders.orders if V1 else orders
        user.submit_order_list(orders)

    _, worked = work({1: send})
    assert [each.parent.status.name for each in worked] == ["DENIED"] * 3
    assert "cannot be linked" in worked[0].report.outcome


@pytest.mark.parametrize("subscribed", [False, True])
def test_a_parent_without_a_book_says_so_at_once(subscribed):
    user = User({1: lambda user: user.send(1, 50, horizon="20")})
    config = lr.RegimeActorConfig(models={"TEST.SIM": poisson_model()})
    [worked] = own_engine.run(
        [message for message in MARKET if isinstance(message, native.TradeTick)],
        user=user,
        book_type="L1_MBP",
        actors=[lr.RegimeActor(config)] * subscribed,
        algorithm=lr.RegimeExecutionAlgorithm(lr.RegimeExecutionAlgorithmConfig()),
    )
    assert (worked.parent.status.name, worked.reported_ns) == ("DENIED", at(1 + subscribed))
    assert "no book and no quote of TEST.SIM" in worked.report.outcome


@pytest.mark.parametrize(
    ("params", "done"),
    [({}, 30), ({"urgency": "10"}, 90), ({"schedule": "pov", "participation": "1"}, 30)],
)
def test_a_parent_can_set_its_own_urgency_and_schedule(params, done):
    worked = one(1, 100, params=params, config={"interval_ms": 100})
    early = [fill for fill in worked.fills if fill.ts_event < at(3.05)]
    assert sum(fill.last_qty.as_double() for fill in early) == done
    if "schedule" in params:  # 14 trade each second, so it is done long before the TWAP
        assert worked.reported_ns < at(8)


@pytest.mark.parametrize(("real_venue", "taken"), [(False, {0, 3}), (True, {0})])
def test_a_policy_is_told_what_it_took_only_where_the_book_goes_on_showing_it(real_venue, taken):
    class Taking:
        def decide(self, progress, market):
            told.add(progress.taken_lots)
            return lr.Intent(cross_lots=3 - progress.filled_lots)

    told, config = set(), lr.RegimeExecutionAlgorithmConfig(book_shows_own_orders=real_venue)
    own_engine.run(
        MARKET,
        user=User({1: lambda user: user.send(1, 50)}),
        actors=[lr.RegimeActor(lr.RegimeActorConfig(models={"TEST.SIM": poisson_model(0.01)}))],
        algorithm=lr.RegimeExecutionAlgorithm(config, Taking()),
    )
    assert told == taken


def test_no_volume_is_lost_when_more_trades_come_than_the_cache_holds():
    class Watching:
        def decide(self, progress, market):
            told.append(market.traded_lots)
            return lr.Intent()

    levels = (BID, 99.98, 10**6), (ASK, 100.02, 10**6)
    burst = (trade(1.5 + k / 10**5, BID, 99.98, 1) for k in range(10_500))
    told = []
    own_engine.run(
        messages_of(day_of(snapshot(0, *levels), *burst, snapshot(9, *levels))),
        user=User({1: lambda user: user.send(1, 5, horizon="2")}),
        actors=[lr.RegimeActor(lr.RegimeActorConfig(models={"TEST.SIM": poisson_model(0.01)}))],
        algorithm=lr.RegimeExecutionAlgorithm(lr.RegimeExecutionAlgorithmConfig(), Watching()),
    )
    assert told == [0, 10_500]


def test_a_parent_that_is_at_work_when_the_engine_stops_is_closed_too():
    worked = one(1, 500, horizon="100")
    assert (worked.parent.is_closed, worked.report.outcome) == (True, "stopped")
    assert worked.report.filled == worked.filled == 150


@pytest.mark.skipif(V1, reason="Nautilus 1 stops at an error in a handler")
def test_an_error_in_a_policy_ends_its_parent_and_leaves_nothing_resting():
    class Faulty:
        def decide(self, progress, market):
            assert market.now_ns < at(3), "a bug"
            return lr.Intent(rest_lots=50, rest_ticks=9000)

    [worked] = own_engine.run(
        MARKET,
        user=User({1: lambda user: user.send(1, 50)}),
        actors=[lr.RegimeActor(lr.RegimeActorConfig(models={"TEST.SIM": poisson_model(0.01)}))],
        algorithm=lr.RegimeExecutionAlgorithm(lr.RegimeExecutionAlgorithmConfig(), Faulty()),
        tolerant=True,
    )
    assert ("a bug" in worked.report.outcome, worked.reported_ns) == (True, at(3))
    assert [order.is_closed for order in (worked.parent, *worked.children)] == [True, True]
