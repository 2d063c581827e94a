"""A backtest that gives Nautilus few messages has the orders and fills of one that gives it all."""

import itertools
from collections import namedtuple
from decimal import Decimal
from functools import partial

import numpy as np
import pytest

from liquidity_regime.execution.records import ParentOrder
from liquidity_regime.execution.venue import VenueSettings
from liquidity_regime.feeds import read_days
from liquidity_regime.feeds.outline import NarrowReplay
from liquidity_regime.feeds.synthetic import SyntheticMarket
from liquidity_regime.feeds.tape import ASK, BID
from liquidity_regime.nautilus import timer
from liquidity_regime.nautilus.compat.runtime import native
from liquidity_regime.nautilus.pacing import Pacer
from liquidity_regime.simulator.engine import Backtest
from liquidity_regime.simulator.findings import findings_of
from liquidity_regime.simulator.sender import ParentSender
from liquidity_regime.simulator.shortcuts import thinning
from liquidity_regime.simulator.shortcuts.day_cache import cache_of
from liquidity_regime.simulator.shortcuts.market_table import MarketTable, Moments
from liquidity_regime.simulator.shortcuts.skipping import SkippingPacer
from liquidity_regime.simulator.shortcuts.thinning import ThinningPlan
from liquidity_regime.simulator.signals import PrecomputedSignal
from liquidity_regime.study.config.strategies import StrategySettings
from liquidity_regime.study.running.building import make_algorithm
from liquidity_regime.trades_through.extraction import extract
from tests.support.engine import V1
from tests.support.rough import rough_day
from tests.support.scripted import at, book, day_of, decoded_in_pieces, snapshot, trade

pytestmark = pytest.mark.slow

SECOND = 10**9
RESTING = {"stance": {"rest": True, "band": 1, "slices": 2}}
INSIDE = {"stance": {"rest": True, "band": 0.3, "slices": 3, "offset_ticks": 1}}
POV = {"schedule": "pov", "participation": 0.3, "stance": {"take_spread_bps": 2}}
TAKER = {"stance": {"band": 1, "slices": 7, "take_spread_bps": 3, "patience_s": 2.5}}

Run = namedtuple("Run", "fills events outcomes seen")


def parents_of(day, side, quantity, duration_s, every_s, most=100):
    first_ns, last_ns = (
        (day.span_ns[0] // SECOND + 1) * SECOND,
        day.span_ns[1] - duration_s * SECOND,
    )
    return [
        ParentOrder(start_ns, start_ns + duration_s * SECOND, side, Decimal(quantity))
        for start_ns in range(first_ns, last_ns, every_s * SECOND)[:most]
    ]


def plan_of(day, parents, latency_ns):
    timing = {"interval_ns": SECOND, "latency_ns": latency_ns, "clean_up_ns": 5 * SECOND}
    return ThinningPlan.of(parents, findings_of(extract(day)), **timing)


def run(day, parents, policy, venue, *, thin, may_sleep=True):
    """Every event of every order, how the parents ended, and the market at each step."""
    backtest = Backtest(day, venue)
    events = []
    seen = []
    instrument_id = backtest.instrument.id
    findings = findings_of(extract(day))
    signal = PrecomputedSignal(instrument_id, findings, None)

    class Watching(SkippingPacer if thin else Pacer):
        def market(self, *arguments):
            seen.append(super().market(*arguments))
            return seen[-1]

    if thin:
        moments = Moments.of(parents, findings, SECOND, wake_on_sweeps=True)
        unheard = PrecomputedSignal(instrument_id, findings, None)
        table = MarketTable(cache_of(day).near, moments, instrument_id, unheard)
        pacer = Watching(signal, table, may_sleep=may_sleep)
        backtest.play_only(plan_of(day, parents, venue.latency_ns), lambda: pacer.idle_until_ns)
    else:
        pacer = Watching()
        backtest.keep_book()
    strategy = StrategySettings(**policy)
    algorithm = make_algorithm(
        strategy, signal, venue=venue, interval_ms=1000, folders=(), pacer=pacer
    )

    class Sender(ParentSender):
        def on_order_event(self, event):
            events.append((type(event).__name__, event.client_order_id.value, event.ts_event))

    sender = Sender(instrument_id, parents, algorithm.id)
    backtest.add(algorithm=algorithm, strategy=sender)
    return Run(backtest.run(), events, sender.outcomes, seen)


def same_fills(day, parents, policy, **venue):
    """A policy with a memory is shown every market. Any other is shown some of them."""
    play = partial(run, day, parents, policy, VenueSettings(**venue))
    plain, awake, asleep = play(thin=False), play(thin=True, may_sleep=False), play(thin=True)
    for theirs, ours in zip(plain, awake, strict=True):
        assert ours == theirs
    assert asleep._replace(seen=None) == plain._replace(seen=None)
    assert set(asleep.seen) <= set(plain.seen)
    assert all(plain)
    return plain.fills


@pytest.fixture(autouse=True)
def short_stretches(monkeypatch):
    monkeypatch.setattr(thinning, "RESTATE_EVERY", 3)


@pytest.mark.parametrize("by_order", [False, True])
@pytest.mark.parametrize("seed", range(6))
def test_rough_markets_with_ties_gaps_and_crossed_books(seed, by_order):
    day, side = rough_day(seed, by_order), (1, -1)[seed % 2]
    parents = parents_of(day, side, 300, 6, every_s=(15, 15, 4)[seed % 3])
    latency_ms = (100, 0, 1, 700, 2000, 1000)[seed]
    for policy in (RESTING, INSIDE, POV, TAKER):
        fills = "pessimistic" if seed == 3 else "queue"
        same_fills(day, parents, policy, latency_ms=latency_ms, fills=fills)


def test_a_child_that_was_run_over_takes_what_comes_behind_the_touch():
    start = snapshot(0, (BID, 99.98, 100), (ASK, 100.02, 100))
    falls = book(2.2, (BID, 99.98, 0), (BID, 99.90, 100), (ASK, 99.95, 10))
    day = day_of(start, falls, book(2.5, (ASK, 99.97, 25)), trade(20, ASK, 99.95, 1))
    fills = same_fills(day, [ParentOrder(at(1), at(11), 1, Decimal(100))], RESTING)
    assert [(fill.ts_ns, fill.quantity) for fill in fills[:2]] == [(at(2.2), 10), (at(2.5), 25)]


def test_the_policy_is_not_shown_a_message_that_follows_a_cancel_by_a_nanosecond():
    """Nautilus 1 does show it when it plays the whole book, so there the two can differ."""
    start = snapshot(0, (BID, 99.98, 100), (ASK, 100.02, 100))
    moves = book(1.5, (BID, 99.99, 100)), book(2.100000001, (BID, 100.0, 100))
    day = day_of(start, *moves, trade(20, ASK, 100.02, 1))
    parents, venue = [ParentOrder(at(1), at(11), 1, Decimal(100))], VenueSettings(latency_ms=100)
    thin, plain = (
        [
            each.bid
            for each in run(day, parents, RESTING, venue, thin=x).seen
            if each.now_ns == at(2.1)
        ]
        for x in (True, False)
    )
    assert (thin, plain) == ([9999], [10_000 if V1 else 9999])


def test_a_twap_sleeps_between_its_slices_and_the_venue_hears_little(monkeypatch):
    (day,) = SyntheticMarket(days=1, quotes_per_s=20, session="09:30-09:36").generate()
    parents, played, play = parents_of(day, 1, 500, 300, every_s=400), [], native.Engine.play
    monkeypatch.setattr(native.Engine, "play", lambda e, m: played.append(len(m)) or play(e, m))
    counts = []
    for may_sleep in (False, True):
        played.clear()
        steps = run(day, parents, {}, VenueSettings(), thin=True, may_sleep=may_sleep).seen
        counts.append((len(steps), sum(played)))
    (all_steps, all_messages), (steps, messages) = counts
    assert all_steps > 270
    assert steps <= 30  # a step to send each of ten slices, and up to two more
    assert messages < all_messages / 3


def test_a_fill_wakes_the_sleeper():
    """A child of 50 rests. Its partial fill makes no step, but the patience runs from there."""
    start = snapshot(0, (BID, 99.98, 100), (ASK, 100.02, 100))
    day = day_of(start, trade(3.5, BID, 99.97, 10), book(4, (BID, 99.9, 1)), book(20, (BID, 99, 1)))
    policy = {"stance": RESTING["stance"] | {"patience_s": 4}}
    fills = same_fills(day, [ParentOrder(at(1), at(11), 1, Decimal(100))], policy, latency_ms=0)
    assert [(fill.ts_ns, fill.quantity) for fill in fills[:2]] == [(at(3.5), 10), (at(8), 50)]


def test_a_deep_book_of_which_few_rows_are_played(monkeypatch):
    monkeypatch.undo()
    (day,) = SyntheticMarket(days=1, levels=300, quotes_per_s=80, session="09:30-09:34").generate()
    parents = parents_of(day, 1, 2000, 40, every_s=100)
    assert {fill.passive for fill in same_fills(day, parents, INSIDE)} == {True, False}
    thin = thinning.thinned(day, plan_of(day, parents, 10**6))
    assert sum(map(len, thin.tapes())) < sum(map(len, day.tapes())) / 8


@pytest.mark.parametrize(
    ("name", "quantity", "latency_ms"),
    [
        ("binance/spot_btcusdt_20240808.gz", 2, 20),
        ("databento/arl-20250717.mbo.csv.xz", 300, 1),
        ("nasdaq-amzn-2014-11/*03*.mat", 1000, 100),
    ],
)
def test_real_markets(real_data, name, quantity, latency_ms):
    (day,) = read_days(sorted(real_data.glob(name))[0])
    duration_s = min(int(np.diff(day.span_ns)[0]) // SECOND // 10, 200)
    parents = parents_of(day, -1, quantity, duration_s, every_s=duration_s + 20, most=8)
    same_fills(day, parents, INSIDE, latency_ms=latency_ms)


def test_timers_that_tie_keep_their_order_however_many_came_before(monkeypatch):
    day = rough_day(2, by_order=True)
    play = partial(run, day, parents_of(day, 1, 300, 6, every_s=4), INSIDE, VenueSettings())
    usual = play(thin=True)
    for first in range(996, 1000):
        monkeypatch.setattr(timer, "_timers", itertools.count(first))
        assert play(thin=True) == usual


@pytest.fixture
def widened(monkeypatch):
    """An item for each time that a replay had to take back the rows that it had left out."""
    calls = []
    widen = NarrowReplay.widen
    monkeypatch.setattr(NarrowReplay, "widen", lambda *given: calls.append(1) or widen(*given))
    return calls


@pytest.mark.parametrize("seed", range(4))
def test_rough_deep_books_whose_far_rows_are_left_out(seed, tmp_path):
    day = decoded_in_pieces(rough_day(seed, depth=200), tmp_path, rows=150)
    behind = {"stance": {"rest": True, "band": 1, "slices": 1, "offset_ticks": -70}}
    for policy in RESTING, behind, TAKER:
        parents = parents_of(day, (1, -1)[seed % 2], 300, 6, every_s=4)
        same_fills(day, parents, policy, latency_ms=(100, 0, 700, 1)[seed])


def test_an_order_that_takes_far_behind_the_touch_finds_the_true_sizes(tmp_path, widened):
    asks = [(ASK, (100_000 + k) / 100, 10) for k in range(80)]
    day = day_of(
        snapshot(0, *asks, (BID, 999.99, 100)),
        *(book(k / 2 + 0.1, (BID, 999.99, 101 + k)) for k in range(70)),
        book(4.9, (ASK, 1000.30, 1000)),
        trade(30, BID, 999.99, 1),
    )
    day = decoded_in_pieces(day, tmp_path, rows=6)
    parents = [ParentOrder(at(5), at(15), 1, Decimal(500))]
    fills = same_fills(day, parents, {"stance": {"slices": 1}})
    assert (fills[-1].price, fills[-1].quantity) == (1000.30, 200)
    assert widened


@pytest.mark.parametrize(("shrinks_s", "ahead"), [(4.5, 100), (5.5, 30), (12.5, 30)])
def test_a_queue_far_behind_the_touch_moves_up(shrinks_s, ahead, tmp_path, widened):
    """Its level shrinks and grows again: before it joins, just after, or many pieces later."""
    bids = [(BID, (10_000 - k) / 100, 100) for k in range(80)]
    day = day_of(
        snapshot(0, *bids, (ASK, 100.01, 100)),
        *(book(k / 2 + 0.1, (ASK, 100.01, 101 + k)) for k in range(70)),
        book(shrinks_s, (BID, 99.70, 30)),
        book(shrinks_s + 0.2, (BID, 99.70, 100)),
        book(20.2, *((side, price, 0) for side, price, _ in bids[:30])),
        trade(20.4, BID, 99.70, 110),
    )
    day = decoded_in_pieces(day, tmp_path, rows=6)
    behind = {"stance": {"rest": True, "band": 1, "slices": 1, "offset_ticks": -30}}
    fills = same_fills(day, [ParentOrder(at(5), at(30), 1, Decimal(100))], behind)
    assert (fills[0].price, fills[0].quantity) == (99.70, 110 - ahead)
    assert widened
