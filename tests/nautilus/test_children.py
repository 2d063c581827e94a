"""Children must be acceptable to real venues: their prices, their ids and their rate."""

import random
import re

import pytest

import liquidity_regime as lr
from liquidity_regime.feeds.tape import ASK, BID
from tests.support import own_engine
from tests.support.engine import V1
from tests.support.own_engine import User, messages_of
from tests.support.parents import MARKET, RESTING, TIF, market, most_per_second, one, work
from tests.support.scripted import day_of, poisson_model, snapshot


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
        def submit_child(self, child, *route):
            if not child.is_post_only:
                return super().submit_child(child, *route)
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


def test_the_rate_of_orders_and_cancels_is_capped_and_every_parent_gets_its_turn():
    steps = {1 + k / 1000: lambda user: user.send(1, 400) for k in range(4)}
    policy = {"stance": {"rest": True, "band": 0.02, "slices": 100}}
    moving = market(dice=random.Random(0))
    _, free = work(steps, moving, policy=policy, interval_ms=20, max_commands_per_s=90)
    _, capped = work(steps, moving, policy=policy, interval_ms=20, max_commands_per_s=8)
    assert most_per_second(capped) <= 8 < 30 < most_per_second(free)
    assert min(len(each.children) for each in capped) >= 15
