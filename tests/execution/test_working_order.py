import itertools
import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from liquidity_regime.core.hours import SECOND_NS as S
from liquidity_regime.execution.child_rules import ChildRules
from liquidity_regime.execution.children import ChildFill
from liquidity_regime.execution.dispatcher import Cancel, Submit
from liquidity_regime.execution.policy import Intent, Market, Parent
from liquidity_regime.execution.schedule_policy import SchedulePolicy
from liquidity_regime.execution.settings import PolicySettings
from liquidity_regime.execution.throttle import Throttle
from liquidity_regime.execution.working_order import WorkingOrder
from tests.support.histories import Reckless

TRADE_IDS = itertools.count()


class Fixed:
    def __init__(self, intent):
        self.intent = intent

    def decide(self, progress, market):
        return self.intent


def fill(order, child, lots, now_ns, price_ticks=100):
    order.on_filled(child, str(next(TRADE_IDS)), ChildFill(lots, now_ns, price_ticks))


@settings(max_examples=400)
@given(
    seed=st.integers(0, 10**6),
    side=st.sampled_from([1, -1]),
    lots=st.integers(1, 60),
    min_lots=st.integers(1, 5),
    max_lots=st.sampled_from([None, 12]),
    limit=st.sampled_from([None, None, 100]),
    reckless=st.booleans(),
    kind_at_the_end=st.booleans(),
)
def test_a_hostile_venue_never_overfills_a_parent(
    seed, side, lots, min_lots, max_lots, limit, reckless, kind_at_the_end
):
    dice = random.Random(seed)
    stance = {"rest": True, "band": 0.2, "slices": 7, "take_spread_bps": 150}
    policy = Reckless(dice, 100) if reckless else SchedulePolicy(PolicySettings(stance=stance))
    order = WorkingOrder(
        Parent(side, lots, 0, 10 * S, limit), policy, ChildRules(min_lots, max_lots)
    )
    live, cancelling, filled = {}, set(), 0
    for now_ns in range(0, 30 * S, S // 4):
        kind = kind_at_the_end and now_ns >= 9 * S
        bid = dice.randint(97, 102)
        ask = None if not kind and dice.random() < 0.1 else bid + dice.randint(1, 3)
        market = Market(now_ns, bid, ask, 5, 5, stale=not kind and dice.random() < 0.05)
        for command in order.step(market):
            if isinstance(command, Cancel):
                assert command.child not in cancelling
                cancelling.add(command.child)
                continue
            assert not market.stale
            assert min_lots <= command.lots <= (max_lots or lots)
            assert limit is None or side * command.price_ticks <= side * limit
            assert not command.rests or side * command.price_ticks < side * (
                ask if side > 0 else bid
            )
            if not kind and dice.random() < 0.1:
                order.on_rejected(command.child, now_ns, "no")
            else:
                order.on_accepted(command.child, now_ns)
                live[command.child] = [command.lots, command.rests]
        assert filled + sum(leaves for leaves, _ in live.values()) <= lots

        for child, (leaves, rests) in list(live.items()):
            traded = leaves if kind and not rests else dice.choice([0, 0, dice.randint(1, leaves)])
            if traded:  # also while its cancel is on the way
                fill(order, child, traded, now_ns)
                filled, live[child][0] = filled + traded, leaves - traded
            if traded == leaves:
                del live[child]
            elif child in cancelling and not kind and dice.random() < 0.1:
                order.children.on_cancel_rejected(child)
                cancelling.remove(child)
            elif (not rests or child in cancelling) and (kind or dice.random() < 0.7):
                order.on_cancelled(child, now_ns)
                del live[child]
        if order.outcome:
            break
    assert not live
    assert order.filled_lots == filled
    assert order.outcome in (
        ["filled"] if filled == lots else ["out of time", "below the minimum size"]
    )
    if kind_at_the_end and limit is None and min_lots == 1:
        assert filled == lots


@settings(max_examples=400)
@given(
    seed=st.integers(0, 10**6),
    side=st.sampled_from([1, -1]),
    rules=st.builds(
        ChildRules,
        min_lots=st.integers(1, 3),
        post_only=st.booleans(),
        expire_ns=st.sampled_from([4 * S, 2**62]),
        display_lots=st.sampled_from([None, 4]),
        budget=st.sampled_from([None, None, 4000.0]),
        collar_bps=st.sampled_from([0, 300]),
    ),
    position=st.sampled_from([None, 25]),
    per_s=st.sampled_from([1, 4, 50]),
)
def test_every_instruction_holds_at_a_venue_that_rejects_shrinks_delays_and_fills_in_part(
    seed, side, rules, position, per_s
):
    dice = random.Random(seed)
    order = WorkingOrder(Parent(side, 40, 0, 10 * S), Reckless(dice, 100), rules, Throttle(per_s))
    on_the_way, held, sent_ns, filled, spent = [], {}, [], 0, 0
    for now_ns in range(0, 40 * S, S // 10):
        bid, room = dice.randint(97, 102), None if position is None else position - filled
        far = bid + 2 if side > 0 else bid
        for command in order.step(Market(now_ns, bid, bid + 2, 5, 5), room):
            sent_ns.append(now_ns)
            on_the_way.append(command)
            if isinstance(command, Submit):
                assert now_ns < rules.expire_ns
                assert command.rests or not rules.post_only
                assert not command.rests or command.lots <= (rules.display_lots or 10**6)
                reach = side * (command.price_ticks - far)
                assert reach <= (-1 if command.rests else max(far * rules.collar_bps / 1e4, 1))

        while on_the_way and dice.random() < 0.5:  # the venue answers in order, but late
            command = on_the_way.pop(0)
            if isinstance(command, Cancel):
                if held.pop(command.child, None):
                    order.on_cancelled(command.child, now_ns)
            elif dice.random() < 0.15:
                order.on_rejected(command.child, now_ns, "no")
            else:
                order.on_accepted(command.child, now_ns)
                held[command.child] = [command, command.lots, 0]
        for child, (command, size, done) in list(held.items()):
            if dice.random() < 0.1:
                size = held[child][1] = dice.randint(done, size)
                order.children.on_resized(child, size, now_ns)
            elif dice.random() < 0.3:
                lots = dice.randint(1, size - done)
                done = held[child][2] = done + lots
                filled, spent = filled + lots, spent + lots * command.price_ticks
                fill(order, child, lots, now_ns, command.price_ticks)
            if done == size:
                del held[child]
            elif not command.rests and dice.random() < 0.5:
                del held[child]
                order.on_cancelled(child, now_ns)
        if order.outcome:
            break
    assert (bool(order.outcome), held, order.filled_lots) == (True, {}, filled)
    assert spent <= rules.budget if rules.budget else filled <= 40
    assert position is None or filled <= position
    assert all(b - a >= S for a, b in zip(sent_ns, sent_ns[per_s:], strict=False))


def test_a_fill_that_is_told_after_its_cancel_still_counts():
    order = WorkingOrder(Parent(1, 10, 0, S), Fixed(Intent(0, 10, 99)))
    order.step(Market(0, 99, 101))
    order.on_cancelled(1, S)
    fill(order, 1, 4, 1)
    assert order.step(Market(2, 99, 101)) == [Submit(2, 6, 99, rests=True, reason="rest")]


def test_a_fill_that_races_a_cancel_shrinks_the_last_child():
    order = WorkingOrder(Parent(1, 10, 0, S), Fixed(Intent(0, 10, 99)))
    assert order.step(Market(0, 99, 101)) == [Submit(1, 10, 99, rests=True, reason="rest")]
    order.on_accepted(1, 0)
    assert order.step(Market(S, 99, 101)) == [Cancel(1)]
    fill(order, 1, 4, S)
    assert order.step(Market(S + 1, 99, 101)) == []
    order.on_cancelled(1, S)
    assert order.step(Market(S + 2, 99, 101)) == [Submit(2, 6, 102, rests=False, reason="deadline")]


def test_a_stale_feed_cancels_what_rests():
    order = WorkingOrder(Parent(1, 10, 0, S), Fixed(Intent(0, 10, 99)))
    order.step(Market(0, 99, 101))
    order.on_accepted(1, 0)
    assert order.step(Market(1, 99, 101)) == []
    assert order.step(Market(2, 99, 101, stale=True)) == [Cancel(1)]


def test_a_venue_that_rejects_everything_ends_the_parent_with_its_reason():
    order = WorkingOrder(Parent(1, 10, 0, 100 * S), Fixed(Intent(cross_lots=1)))
    for now_ns in range(20):
        order.on_rejected(order.step(Market(now_ns, 99, 101))[0].child, now_ns, "halted")
    assert order.outcome == "rejected: halted"


@pytest.mark.parametrize("side", [1, -1])
def test_the_touch_is_not_taken_twice(side):
    policy = SchedulePolicy(PolicySettings(stance={"band": 1, "slices": 1, "take_spread_bps": 500}))
    order = WorkingOrder(Parent(side, 10, 0, S), policy)
    assert order.step(Market(0, 99, 101, 3, 3)) == [
        Submit(1, 3, 100 + side, rests=False, reason="tight spread")
    ]
    fill(order, 1, 3, 0)
    assert order.step(Market(1, 99, 101, 3, 3)) == []
    assert order.step(Market(2, 99, 101, 4, 4)) == [
        Submit(2, 4, 100 + side, rests=False, reason="tight spread")
    ]


@pytest.mark.parametrize(("retreat", "commands"), [(True, [Cancel(1)]), (False, [])])
def test_a_child_left_alone_retreats_only_if_told_to(retreat, commands):
    stance = {"rest": True, "band": 1, "slices": 1, "retreat": retreat}
    order = WorkingOrder(Parent(1, 10, 0, S), SchedulePolicy(PolicySettings(stance=stance)))
    order.step(Market(0, 99, 105, 50, 50))
    order.on_accepted(1, 0)
    assert order.step(Market(1, 95, 105, 50, 50)) == commands
