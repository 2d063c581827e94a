"""Each kind of fault in a real live node. A test plays the script above it in a new process."""

import asyncio

import pytest
from nautilus_trader import live

import liquidity_regime as lr
from liquidity_regime.nautilus.compat.runtime import native
from tests.support.engine import V1
from tests.support.live.clients import IMPATIENT
from tests.support.live.scene import play
from tests.support.live.venue import later

pytestmark = pytest.mark.slow

NAMES_THE_ORDER = "has not confirmed that these children"


def lose(*_):
    """In place of a method, it makes the venue deaf or dumb."""


def made_up(user, kind):
    return [event for event in user.heard if type(event).__name__ == kind and event.reconciliation]


async def cancels_get_lost(scene):
    venue = scene.venue
    venue.cancel = lose
    await scene.start(engine=IMPATIENT, clean_up_s=3, answer_timeout_s=1)
    scene.user.send(1, 100, horizon="1")
    child = await scene.resting()
    await scene.until(lambda: made_up(scene.user, "OrderCanceled"))
    report = await scene.report()
    assert (report.filled, [each.value for each in report.unconfirmed]) == (0, [child.id])
    assert "has not confirmed" in report.outcome
    venue.fill(child, 100)
    report = await scene.report(2)
    assert (report.filled, report.outcome, report.is_correction) == (100, "filled", True)
    assert venue.filled == 100


def test_a_cancel_that_nautilus_made_up_frees_nothing():
    assert NAMES_THE_ORDER in play(cancels_get_lost)


async def first_cancel_gets_lost(scene):
    venue = scene.venue
    venue.cancel = lose
    await scene.start(engine=IMPATIENT, answer_timeout_s=1)
    scene.user.send(1, 100, horizon="60")
    await scene.resting()
    scene.user.cancel()
    await scene.until(lambda: made_up(scene.user, "OrderCanceled"))
    del venue.cancel
    await scene.until(lambda: not venue.resting)
    assert (await scene.report()).outcome == "cancelled"


def test_a_lost_cancel_is_sent_again_although_nautilus_has_closed_the_order():
    play(first_cancel_gets_lost)


async def answers_get_lost(scene):
    venue = scene.venue
    venue.tell = lose
    await scene.start(engine=IMPATIENT, clean_up_s=2)
    scene.user.send(1, 100, horizon="2")
    await scene.until(lambda: made_up(scene.user, "OrderRejected"))
    report = await scene.report()
    assert (len(venue.orders), venue.resting) == (1, [])
    assert (report.filled, len(report.unconfirmed)) == (0, 1)


def test_a_reject_that_nautilus_made_up_frees_nothing_and_is_followed_by_a_cancel():
    assert NAMES_THE_ORDER in play(answers_get_lost)


async def answers_come_very_late(scene):
    venue = scene.venue
    venue.tell = lambda *news: later(1.5, type(venue).tell, venue, *news)
    engine = dict(IMPATIENT)
    if not V1:
        engine["submission_recovery_policy"] = live.SubmissionRecoveryPolicy.RETAIN_UNRESOLVED
    await scene.start({"stance": {"slices": 2}}, engine=engine)
    scene.user.send(1, 100, horizon="1")
    report = await scene.report()
    assert (report.filled, report.outcome, venue.filled) == (100, "filled", 100)
    assert bool(made_up(scene.user, "OrderRejected")) == V1


def test_fills_that_come_after_nautilus_has_given_up_are_counted():
    play(answers_come_very_late)


async def order_gets_lost(scene):
    venue = scene.venue
    venue.submit = lose
    await scene.start(clean_up_s=0.5, answer_timeout_s=0.2, late_fill_s=0.1)
    scene.user.send(1, 100, horizon="0.5")
    assert (await scene.report()).unconfirmed
    del venue.submit
    scene.user.send(-1, 100, horizon="0.5")
    assert (await scene.report(2)).outcome == "a child of another parent was in the way"
    scene.command("release", scene.user.parents[0].client_order_id)
    assert (await scene.report(3)).unconfirmed == ()
    scene.user.send(-1, 100, horizon="0.5")
    assert (await scene.report(4)).filled == 100


def test_a_child_that_may_be_anywhere_bars_the_other_side_until_the_trader_releases_it():
    play(order_gets_lost)


def fill_after_each_cancel(venue, wait_s):
    def end(order):
        trade = "late", 40, order.price
        order.trades.append(trade)
        type(venue).end(venue, order)
        later(wait_s, venue.tell, "filled", order, *trade)

    venue.end = end


async def fill_follows_cancel(scene):
    fill_after_each_cancel(scene.venue, 0.05)
    await scene.start()
    scene.user.send(1, 100, horizon="1")
    report = await scene.report()
    assert (report.filled, report.outcome, scene.venue.filled) == (100, "filled", 100)


def test_a_fill_that_follows_its_cancel_is_waited_for():
    play(fill_follows_cancel)


async def fill_follows_report(scene):
    fill_after_each_cancel(scene.venue, 1.5)
    await scene.start(late_fill_s=0.1)
    scene.user.send(1, 100, horizon="60")
    await scene.resting()
    scene.user.cancel()
    await scene.until(lambda: scene.user.reports and scene.user.reports[-1].filled)
    told = [(each.filled, each.rest, each.is_correction) for each in scene.user.reports]
    assert told == [(0, 100, False), (40, 60, True)]


def test_a_fill_that_is_later_still_corrects_the_report():
    assert "told late of a fill" in play(fill_follows_report)


async def fill_is_voided(scene):
    await scene.start({"stance": {"slices": 2}})
    scene.user.send(1, 100, horizon="1")
    assert (await scene.report()).filled == 100
    child = next(iter(scene.venue.orders.values()))
    scene.venue.tell("voided", child, *child.trades[0])
    report = await scene.report(2)
    assert (report.filled, report.rest, report.outcome) == (50, 50, "a fill was voided")


@pytest.mark.skipif(V1, reason="only Nautilus 2 tells of a voided fill")
def test_a_voided_fill_corrects_the_report():
    assert "voided a fill" in play(fill_is_voided)


async def node_stops_before_the_answer(scene):
    venue = scene.venue
    sent = []

    def slow_submit(order):
        sent.append(order)
        later(0.4, type(venue).submit, venue, order)

    venue.submit = slow_submit
    await scene.start()
    scene.user.send(1, 100, horizon="60")
    await scene.until(lambda: sent)
    await scene.stop()
    assert [order.status for order in venue.orders.values()] == ["CANCELED"]


def test_a_stop_cancels_a_child_that_is_not_yet_accepted():
    assert NAMES_THE_ORDER not in play(node_stops_before_the_answer)


async def node_stops_at_a_deaf_venue(scene):
    scene.venue.cancel = lose
    await scene.start()
    scene.user.send(1, 100, horizon="60")
    child = await scene.resting()
    await scene.stop()
    assert scene.venue.resting == [child]


def test_a_stop_that_cannot_be_confirmed_names_the_child_in_an_error():
    [line] = [each for each in play(node_stops_at_a_deaf_venue).splitlines() if "gone" in each]
    assert "[ERROR]" in line
    assert "-E1." in line


async def parent_of_a_second_account(scene):
    await scene.start()
    user = scene.user
    terms = {"exec_algorithm_id": scene.algorithm.id, "exec_algorithm_params": {"horizon_secs": 60}}
    user.parents.append(user.order(1, 100, **terms))
    user.submit_order(user.parents[0], client_id=native.ClientId("SECOND"))
    assert (await scene.resting()).account == "SECOND"
    user.cancel()
    assert (await scene.report()).unconfirmed == ()
    assert scene.venue.resting == []


@pytest.mark.skipif(not V1, reason="Nautilus 2 routes a cancel by the order's own client")
def test_a_cancel_goes_through_the_parents_own_client():
    play(parent_of_a_second_account)


class StepsIn:
    """Outbids whatever it is shown, and keeps that."""

    def __init__(self):
        self.markets = []

    def decide(self, progress, market):
        self.markets.append(market)
        if len(self.markets) % 4 == 0:
            return lr.Intent()
        return lr.Intent(rest_lots=100, rest_ticks=market.bid + 1)


async def book_is_late(scene):
    venue = scene.venue
    venue.book_delay_s = 0.5
    policy = StepsIn()
    await scene.start(policy, interval_ms=100, late_fill_s=0)
    await asyncio.sleep(1)
    scene.user.send(1, 100, horizon="60")
    await scene.until(lambda: len(venue.orders) > 6)
    assert {order.price for order in venue.orders.values()} == {venue.bid + 1}
    assert {(each.bid, each.bid_lots) for each in policy.markets} == {(venue.bid, 1000)}
    spreads = [each.forecast.average_spread_bps for each in policy.markets]
    assert spreads == pytest.approx([20] * len(spreads))


def test_neither_the_policy_nor_the_forecast_sees_our_shadow_in_a_late_book():
    play(book_is_late)


async def parents_on_both_sides(scene):
    await scene.start({"stance": {"rest": True, "band": 1, "slices": 1, "offset_ticks": 15}})
    scene.user.send(1, 100, horizon="4")
    await scene.resting()
    scene.user.send(-1, 100, horizon="1")
    await scene.report(2)
    assert [report.filled for report in scene.user.reports] == [100, 100]
    assert (scene.venue.filled, scene.venue.self_traded) == (200, 0)


def test_opposite_parents_do_not_trade_with_each_other():
    play(parents_on_both_sides)


async def venue_with_a_ladder_and_board_lots(scene):
    venue = scene.venue
    venue.objection = lambda order: "off the ladder" if order.price % 5 else None
    await scene.start({"stance": {"slices": 10}}, board_lots=100, collar_bps=7)
    scene.user.send(1, 700, horizon="2")
    assert (await scene.report()).outcome == "filled"
    assert {order.lots % 100 for order in venue.orders.values()} == {0}


def test_children_keep_to_a_ladder_that_is_not_stated_and_to_board_lots():
    play(venue_with_a_ladder_and_board_lots)


async def venue_halts(scene, action):
    venue = scene.venue
    await scene.start()
    scene.user.send(1, 100, horizon="2")
    await scene.resting()
    venue.announce(action)
    await scene.until(lambda: not venue.resting)
    await asyncio.sleep(2.5)  # past the deadline
    assert len(venue.orders) == 1
    venue.announce("TRADING")
    assert (await scene.report()).outcome == "filled"


def test_nothing_is_sent_in_a_halt():
    play(venue_halts, "HALT")


async def many_parents(scene):
    await scene.start()
    for _ in range(25):
        scene.user.send(1, 10, horizon="60")
    await scene.until(lambda: len(scene.venue.resting) == 25)
    sent_ns = sorted(e.ts_init for e in scene.user.heard if type(e).__name__ == "OrderSubmitted")
    assert min(b - a for a, b in zip(sent_ns, sent_ns[18:], strict=False)) > 1.5e9
    scene.command("stop")
    await scene.report(25)
    assert scene.venue.resting == []


def test_orders_keep_to_the_venues_rate_and_one_command_stops_all():
    play(many_parents)
