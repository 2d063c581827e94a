"""Feeds whose streams stop, lag, repeat themselves or carry a wrong time."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from liquidity_regime.feeds.synthetic import SyntheticMarket
from liquidity_regime.feeds.tape import ASK, BID, LAST, TRADE
from liquidity_regime.trades_through.definition import Definition
from liquidity_regime.trades_through.extraction import extract
from liquidity_regime.trades_through.extractor import PAUSE, RESUME, SWEEP, Extractor
from tests.support.scripted import at, book, day_of, gap, snapshot, trade
from tests.trades_through.test_extraction import AFTER, LEVELS, TWO_LEVELS, found

TRADES = Definition(source="trades")


def busy_market(seconds, without_trades=(0, 0)):
    """Each second, an order empties the best ask, which then comes back."""
    messages = [snapshot(0, *LEVELS)]
    for k in range(1, seconds):
        if not without_trades[0] <= k < without_trades[1]:
            messages.append(trade(k, ASK, 10.01, 10))
        messages += [book(k, AFTER[0]), book(k + 0.5, LEVELS[2])]
    return day_of(*messages)


def spans(day, definition=TRADES):
    return extract(day, definition).windows[["start_ns", "end_ns"]].tolist()


@pytest.mark.parametrize(
    ("missing", "watched"),
    [
        ((100, 200), [(0, 99), (200, 299.5)]),
        ((100, 300), [(0, 99)]),
        ((0, 200), [(0, 0), (200, 299.5)]),
        ((100, 105), [(0, 299.5)]),
    ],
)
def test_time_without_trades_beside_a_moving_book_is_unwatched(missing, watched):
    day = busy_market(300, missing)
    assert spans(day) == [(at(start), at(end)) for start, end in watched]
    assert len(extract(day)) == len(set(range(1, 300)) - set(range(*missing)))
    assert spans(day, Definition(source="book")) == [(at(0), at(299.5))]


def test_lost_trades_are_noticed_within_a_dozen_sweeps():
    extractor, rows = Extractor(TRADES), busy_market(400, (300, 400)).rows
    extractor.feed(rows[rows["ts_ns"] < at(304)])
    assert (0.4 < extractor.lull_share < 0.6, extractor.lacks_trades) == (True, False)
    (pause,) = extractor.feed(rows[rows["ts_ns"] >= at(304)])
    assert (pause.kind, pause.ts_ns, extractor.traded_ns) == (PAUSE, at(299), at(299))
    assert at(307) <= pause.known_ns <= at(311)
    assert (extractor.lacks_trades, extractor.trade_outages) == (True, 1)


def test_a_book_that_only_changes_its_sizes_is_calm_and_not_lost():
    rows = busy_market(100).rows
    beats = day_of(*(book(k, (BID, 9.99, k)) for k in range(100, 900))).rows
    findings = Extractor(TRADES).feed(np.concatenate([rows, beats]))
    assert PAUSE not in [finding.kind for finding in findings]


def test_after_a_gap_the_book_alone_does_not_bring_the_feed_back():
    start = snapshot(0, *LEVELS), trade(1, BID, 9.99, 1), gap(2), snapshot(3, *LEVELS)
    day = day_of(*start, book(4, LEVELS[0]), *(trade(5, *level) for level in LEVELS[:1]))
    assert spans(day) == [(at(0), at(2)), (at(5), at(5))]


@given(seed=st.integers(0, 1000))
def test_holding_rows_back_while_idle_changes_nothing(seed):
    market = SyntheticMarket(session="09:30-09:40", days=1, sweeps_per_s=1, trades_per_s=2)
    (tape,) = market.generate()[0].tapes()
    random, minute_ns = np.random.default_rng(seed), 60 * 10**9
    cut_ns = tape["ts_ns"][0] + random.integers(3 * minute_ns, 5 * minute_ns)
    lost = (tape["kind"] == TRADE) & (abs(tape["ts_ns"] - cut_ns) < minute_ns)
    tape = tape[~lost & (abs(tape["ts_ns"] - cut_ns + minute_ns) < 3 * minute_ns)]
    whole = Extractor(TRADES).feed(tape)

    extractor, live, done = Extractor(TRADES), [], 0
    for end in np.flatnonzero(tape["flags"] & LAST).tolist():
        now_ns = int(tape["ts_ns"][end])
        if extractor.due_ns < now_ns:
            stop = np.searchsorted(tape["ts_ns"], extractor.due_ns, "right")
            live += extractor.feed(tape[done:stop], extractor.due_ns)
            done = max(done, stop)
        if not extractor.idle or tape["kind"][end] == TRADE:
            news = extractor.feed(tape[done : end + 1], now_ns)
            assert all(f.known_ns == now_ns for f in news if f.kind == PAUSE)
            live, done = live + news, end + 1
    assert live + extractor.feed(tape[done:]) == whole
    assert [f.kind for f in whole if f.kind != SWEEP] == [RESUME, PAUSE, RESUME]


@pytest.mark.parametrize("first_size", [10, 4])
def test_the_late_part_of_an_aggregated_order_makes_no_second_event(first_size):
    parts = [trade(1.5, ASK, 10.01, first_size), book(1.5, *AFTER)]
    late = [trade(1.5, ASK, 10.01, 10 - first_size, arrives=1.65)] * (first_size < 10)
    late += [trade(1.5, ASK, 10.04, 20, arrives=1.65)]
    assert [event[:2] for event in found(*parts, *late)] == [(1.5, ASK)]


def test_a_fill_inside_the_spread_is_no_level():
    inside, batch = trade(1, ASK, 10.0, 3), book(1.1, (ASK, 10.01, 6))
    assert found(inside, trade(1, ASK, 10.01, 4), batch) == []
    assert found(inside, trade(1, ASK, 10.01, 10), book(1.1, AFTER[0])) == [(1, ASK, 1, 13)]


def test_old_trades_that_are_sent_again_on_connecting_are_no_events():
    again = [trade(1, *level, arrives=4) for level in LEVELS[2:]]
    once = *TWO_LEVELS, book(1, *AFTER)
    assert found(*once, gap(2), snapshot(3, *LEVELS), *again) == [(1, ASK, 2, 35)]
    assert found(*(trade(-1, *level, arrives=1) for level in LEVELS[2:])) == []


@pytest.mark.parametrize("wrong_s", [-3000, 3000])
@pytest.mark.parametrize("row", [book, lambda s, level, arrives: trade(s, *level, arrives=arrives)])
def test_one_wrong_exchange_time_moves_no_other_event(wrong_s, row):
    before, stray = book(0.2, (BID, 9.98, 19)), row(wrong_s, (BID, 9.98, 5), arrives=1)
    assert found(before, *TWO_LEVELS, book(1, *AFTER), stray) == [(1, ASK, 2, 35)]
    assert found(before, stray, *TWO_LEVELS, book(1, *AFTER)) == [(1, ASK, 2, 35)]


@pytest.mark.parametrize("book_s", [1, 1.05])
@pytest.mark.parametrize(("next_ask", "depth"), [(10.03, 2), (10.04, 3)])
def test_behind_the_best_quote_a_level_is_empty_if_the_next_quote_lies_beyond(
    book_s, next_ask, depth
):
    sweep = [trade(1, ASK, price, 10) for price in (10.01, 10.02, 10.03)]
    after = book(book_s, AFTER[0], (ASK, next_ask, 7))
    day = day_of(snapshot(0, LEVELS[0], LEVELS[2]), *sweep, after)
    assert extract(day).rows["depth"].tolist() == [depth]


@pytest.mark.parametrize("book_s", [0.996, 1.001, 1.008])
def test_with_slack_between_the_clocks_one_vanished_level_is_one_event(book_s):
    fills = [trade(seconds, ASK, 10.01, 10) for seconds in (1, 1.003, 1.012)]
    assert found(*fills, book(book_s, AFTER[0]), clock_slack_ms=10) == [(1, ASK, 1, 20)]
    assert found(*fills, book(book_s, (ASK, 10.01, 8)), clock_slack_ms=10) == []


def test_huge_volumes_stay_whole():
    level, rest = (BID, 9.99, 20_000_000_020), book(1, (BID, 9.99, 0))
    assert found(book(0.5, level), trade(1, *level), rest) == [(1, BID, 1, 20_000_000_020)]
