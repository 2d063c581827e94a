"""A parent's instructions and its life in the cache, in an engine of the user's own."""

import random
import re
from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import liquidity_regime as lr
from liquidity_regime.feeds.tape import ASK, BID
from liquidity_regime.nautilus.compat.runtime import native
from tests.support import own_engine
from tests.support.engine import V1
from tests.support.own_engine import TEST, User, events_of, messages_of
from tests.support.scripted import SESSION, at, day_of, poisson_model, snapshot, trade

RESTING = {"stance": {"rest": True, "band": 0.3, "slices": 5}}
TIF = native.TimeInForce


def market(seconds=30, dice=None):
    """A book that is restated ten times a second, with a trade at each touch every second."""
    messages, bid = [], 9998
    for tenth in range(10 * seconds):
        bid += dice.choice([-1, 0, 0, 0, 1]) if dice else 0
        size = dice.randint(1, 30) if dice else 1000 + tenth
        prices = [(BID, bid), (BID, bid - 2), (ASK, bid + 4), (ASK, bid + 6)]
        messages.append(snapshot(tenth / 10, *((s, p / 100, size) for s, p in prices)))
        if tenth % 10 == 5:
            for side, price in ((BID, bid), (ASK, bid + 4)):
                messages.append(trade(tenth / 10 + 0.05, side, price / 100, 7))
    return messages_of(day_of(*messages))


MARKET = market()


def work(steps, messages=MARKET, venue=None, strategy=None, **config):
    user = User(steps, (venue or {}).get("instrument", TEST), **strategy or {})
    models = {str(user.instrument.id): poisson_model(0.01)}
    return user, own_engine.run(
        messages,
        user=user,
        actors=[lr.RegimeActor(lr.RegimeActorConfig(models=models))],
        algorithm=lr.RegimeExecutionAlgorithm(lr.RegimeExecutionAlgorithmConfig(**config)),
        **venue or {},
    )


def one(*terms, messages=MARKET, config=None, venue=None, **more):
    steps = {1: lambda user: user.send(*terms, **more)}
    return work(steps, messages, venue, **config or {})[1][0]


def heard_of(user, worked):
    return [
        type(e).__name__ for e in user.heard if e.client_order_id == worked.parent.client_order_id
    ]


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


def test_crossing_children_stay_inside_the_price_band_of_es():
    levels = (BID, 4800, 900), (ASK, 4800.25, 900)
    es = messages_of(day_of(snapshot(0, *levels), snapshot(29, *levels)))
    assert {child.price.as_double() for child in one(1, 50, messages=es).children} == {4805.05}
    tight = one(-1, 50, messages=es, config={"collar_bps": 0})
    assert {child.price.as_double() for child in tight.children} == {4799.99}


@pytest.mark.parametrize(
    ("style", "pattern"),
    [
        ({}, r"O-\d+-\d+-\w+-\w+-1-E\d+"),
        ({"use_hyphens_in_client_order_ids": False}, r"\w{1,32}"),  # all that OKX takes
        ({"use_uuid_client_order_ids": True}, r"[0-9a-f-]{36}"),
        ({"use_uuid_client_order_ids": True, "use_hyphens_in_client_order_ids": False}, r"\w{32}"),
    ],
)
def test_child_ids_follow_the_strategys_style(style, pattern):
    _, [worked] = work({1: lambda user: user.send(1, 50)}, strategy=style)
    matches = [re.fullmatch(pattern, child.client_order_id.value) for child in worked.children]
    assert (len(matches), all(matches)) == (10, True)


def test_children_rest_without_post_only_if_told_to():
    worked = one(1, 50, config={"policy": RESTING, "post_only": False})
    resting = [child for child in worked.children if child.time_in_force == TIF.GTC]
    assert {(child.is_post_only, child.price.as_double()) for child in resting} == {(False, 99.98)}


@pytest.mark.parametrize("forbids", [False, True])
def test_a_venue_without_post_only_is_noticed_and_a_post_only_parent_still_holds(forbids):
    class AtInteractiveBrokers(lr.RegimeExecutionAlgorithm):
        def submit_child(self, child):
            if not child.is_post_only:
                return super().submit_child(child)
            if V1:
                self.cache.add_order(child)
            return self.deny_order(child, "`post_only` not supported by Interactive Brokers")

    user = User({1: lambda user: user.send(1, 50, 101, post_only=forbids)})
    [worked] = own_engine.run(
        MARKET,
        user=user,
        actors=[lr.RegimeActor(lr.RegimeActorConfig(models={"TEST.SIM": poisson_model(0.01)}))],
        algorithm=AtInteractiveBrokers(lr.RegimeExecutionAlgorithmConfig(policy=RESTING)),
    )
    assert sum(child.is_post_only for child in worked.children) == 1
    assert (worked.filled, "not supported" in worked.report.outcome) == (
        (0, True) if forbids else (50, False)
    )


def most_per_second(worked):
    kinds = "OrderInitialized", "OrderPendingCancel"
    events = (event for each in worked for child in each.children for event in events_of(child))
    sent = np.sort([event.ts_init for event in events if type(event).__name__ in kinds])
    return (np.searchsorted(sent, sent + 10**9) - np.arange(len(sent))).max(initial=0)


def test_the_rate_of_orders_and_cancels_is_capped_and_every_parent_gets_its_turn():
    steps = {1 + k / 1000: lambda user: user.send(1, 400) for k in range(4)}
    policy = {"stance": {"rest": True, "band": 0.02, "slices": 100}}
    moving = market(dice=random.Random(0))
    _, free = work(steps, moving, policy=policy, interval_ms=20, max_commands_per_s=90)
    _, capped = work(steps, moving, policy=policy, interval_ms=20, max_commands_per_s=8)
    assert most_per_second(capped) <= 8 < 30 < most_per_second(free)
    assert min(len(each.children) for each in capped) >= 15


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


PARENTS = st.fixed_dictionaries(
    {
        "side": st.sampled_from([1, -1]),
        "size": st.integers(1, 150),
        "kind": st.sampled_from(["market", "limit", "post-only", "expiring", "quote"]),
        "reduce_only": st.booleans(),
        "cancel_s": st.sampled_from([None, None, 1.35, 3]),
    }
)


@settings(max_examples=60)
@given(
    parents=st.lists(PARENTS, min_size=1, max_size=3),
    seed=st.integers(0, 3),
    latency_ms=st.sampled_from([0, 30, 150]),
    max_notional=st.sampled_from([None, 1500]),
    policy=st.sampled_from(
        [None, RESTING, {"stance": {"rest": True, "band": 1, "offset_ticks": 9}}]
    ),
    position=st.sampled_from([12, -12]),
)
def test_no_parent_overfills_breaks_an_instruction_or_stays_open(
    parents, seed, latency_ms, max_notional, policy, position
):
    """The risk engine denies large children, and the venue rejects those that would cross. Thin
    levels fill them in part, and a position that shrinks has the venue shrink them."""

    def send(user):
        for parent in parents:
            kind, side, terms = parent["kind"], parent["side"], {"horizon": "4"}
            terms |= {} if kind in ("market", "quote") else {"limit": 100 + side * 0.03}
            terms |= {"post-only": {"post_only": True}, "expiring": {"expire_s": 3.5}}.get(kind, {})
            size = parent["size"] * (100 if kind == "quote" else 1)
            quote = kind == "quote"
            user.send(side, size, reduce_only=parent["reduce_only"], quote_quantity=quote, **terms)

    def cancel(seconds):
        chosen = [k for k, parent in enumerate(parents) if parent["cancel_s"] == seconds]
        return lambda user: [user.cancel(k) for k in chosen]

    sign = 1 if position > 0 else -1
    steps = {
        0.6: lambda user: user.trade(sign, 12),
        1: send,
        2.1: lambda user: user.trade(-sign, 7),
    }
    steps |= {seconds: cancel(seconds) for seconds in (1.35, 3)}
    venue = {"latency_ms": latency_ms, "max_notional": max_notional}
    config = {"policy": policy, "interval_ms": 200, "clean_up_s": 1, "max_commands_per_s": 30}
    _, outcomes = work(steps, market(9, random.Random(seed)), venue, **config)

    assert most_per_second(outcomes) <= 30
    for asked, worked in zip(parents, outcomes, strict=True):
        side, kind, report = asked["side"], asked["kind"], worked.report
        assert all(order.is_closed for order in [worked.parent, *worked.children])
        assert worked.reported_ns < at(7.5)
        assert all(fill.ts_event <= worked.reported_ns for fill in worked.fills)
        assert worked.totals[1:] == (worked.filled, 0)
        assert all(child.is_reduce_only == asked["reduce_only"] for child in worked.children)
        if kind == "quote":
            spent = sum(f.last_qty.as_decimal() * f.last_px.as_decimal() for f in worked.fills)
            # A seller may get a better price than the one that it counted on.
            assert report.filled == spent <= 100 * asked["size"] * Decimal(1 if side > 0 else 1.001)
            continue
        assert report.filled == worked.filled == asked["size"] - report.rest <= asked["size"]
        assert (report.outcome == "filled") == (report.rest == 0)
        for fill in worked.fills:
            assert kind == "market" or side * fill.last_px.as_double() <= side * 100 + 0.0301
            assert kind != "post-only" or fill.liquidity_side == native.LiquiditySide.MAKER
            assert kind != "expiring" or fill.ts_event < at(3.5)
