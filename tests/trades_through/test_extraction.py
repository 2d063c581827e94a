import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from liquidity_regime.core.errors import InputError
from liquidity_regime.feeds.synthetic import SyntheticMarket
from liquidity_regime.feeds.tape import ASK, BID, NO_SIDE, SNAPSHOT
from liquidity_regime.trades_through.definition import Definition
from liquidity_regime.trades_through.extraction import extract
from liquidity_regime.trades_through.extractor import Extractor
from tests.support.scripted import SESSION, at, book, day_of, gap, snapshot, trade

LEVELS = (BID, 9.99, 10), (BID, 9.98, 20), (ASK, 10.01, 10), (ASK, 10.04, 20), (ASK, 10.05, 30)
TWO_LEVELS = trade(1, ASK, 10.01, 10), trade(1, ASK, 10.04, 20), trade(1, ASK, 10.05, 5)
AFTER = (ASK, 10.01, 0), (ASK, 10.04, 0), (ASK, 10.05, 25)


def found(*messages, **definition):
    """(seconds, side, depth, volume) of each event, on a book that starts as LEVELS."""
    day = day_of(snapshot(0, *LEVELS), *messages, book(9, (BID, 9.98, 21)))
    rows = extract(day, Definition(**{"source": "trades"} | definition)).rows.tolist()
    return [((ts - SESSION.open_ns) / 1e9, *rest) for ts, _, *rest in rows]


@pytest.mark.parametrize(
    "messages",
    [
        pytest.param((*TWO_LEVELS, book(1, *AFTER)), id="trades first"),
        pytest.param((book(1, *AFTER), *TWO_LEVELS), id="book first"),
        pytest.param((*TWO_LEVELS, book(1.08, *AFTER)), id="batched book"),
        pytest.param((*TWO_LEVELS, book(1.08, *AFTER, arrives=0.99)), id="batched book first"),
        pytest.param(
            (*TWO_LEVELS, book(1.08, (ASK, 10.01, 7), AFTER[1])), id="refilled in the batch"
        ),
        pytest.param((*TWO_LEVELS, snapshot(1, *LEVELS[:2], AFTER[2])), id="snapshots only"),
    ],
)
def test_one_order_is_one_event_however_the_feed_sends_it(messages):
    assert found(*messages) == [(1, ASK, 2, 35)]


@pytest.mark.parametrize("arrives", [0.95, 1.2])
def test_a_late_book_is_waited_for(arrives):
    grown = book(0.9, (ASK, 10.01, 50), arrives=arrives)
    assert found(grown, trade(1, ASK, 10.01, 10), book(1.1, (ASK, 10.01, 40), arrives=1.3)) == []


def test_small_orders_between_two_batches_empty_a_level_once():
    orders = [trade(1 + k / 50, BID, 9.99, 4 + k) for k in range(3)]
    assert found(*orders, book(1.1, (BID, 9.99, 0))) == [(1.04, BID, 1, 6)]


@pytest.mark.parametrize("traded", [2, 8])
def test_a_cancellation_that_shares_a_trades_timestamp_is_no_event(traded):
    rest = book(1, (BID, 9.99, 10 - traded)), book(1, (BID, 9.99, 0))
    assert found(trade(1, BID, 9.99, traded), *rest) == []


def test_an_iceberg_that_stays_is_not_emptied():
    assert found(trade(1, BID, 9.99, 15), book(1, (BID, 9.99, 5))) == []


def test_the_options_of_the_definition():
    sweep = *TWO_LEVELS, book(1, *AFTER)
    assert found(*sweep, depth="ticks") == [(1, ASK, 4, 35)]
    assert found(*sweep, max_depth=1) == [(1, ASK, 1, 35)]
    assert found(*sweep, min_depth=3) == []
    apart = TWO_LEVELS[0], book(1, AFTER[0]), trade(1.002, ASK, 10.04, 20), book(1.002, AFTER[1])
    assert found(*apart) == [(1, ASK, 1, 10), (1.002, ASK, 1, 20)]
    assert found(*apart, merge_window_ms=5) == [(1, ASK, 2, 30)]


def test_a_missing_side_is_inferred_but_a_hidden_print_is_no_event():
    assert found(trade(1, NO_SIDE, 9.99, 10), book(1, (BID, 9.99, 0))) == [(1, BID, 1, 10)]
    assert found(trade(1, NO_SIDE, 10.0, 99), trade(2, NO_SIDE, 9.99, 99)) == []


def test_fractional_volumes_are_exact():
    level = book(0.5, (BID, 9.99, 0.3))
    sweep = trade(1, BID, 9.99, 0.1), trade(1, BID, 9.99, 0.2), book(1.1, (BID, 9.99, 0))
    assert found(level, *sweep) == [(1, BID, 1, 0.3)]


def test_from_the_book_alone_the_best_levels_must_vanish():
    assert found(book(1, *AFTER[::-1]), source="book") == [(1, ASK, 2, 30)]
    assert found(book(1, AFTER[0]), book(1, AFTER[1]), source="book") == [(1, ASK, 2, 30)]
    assert found(book(1, AFTER[1]), source="book") == []
    assert found(book(1, (BID, 9.99, 0), (BID, 10.0, 1)), source="book") == []  # left the view


@pytest.mark.parametrize(
    "messages",
    [
        [snapshot(1, (BID, 9.0, 1), (ASK, 11.0, 1))],
        [snapshot(1, (BID, 9.0, 1))],
        [book(1, (BID, 9.0, 1), (ASK, 11.0, 1), flags=SNAPSHOT)],
        [gap(1), book(2, *AFTER)],
    ],
)
def test_a_snapshot_or_a_reconnect_is_no_event(messages):
    assert found(*messages, source="book") == []


def test_a_snapshot_without_a_clear_replaces_the_book():
    restated = book(1, (BID, 9.0, 1), (BID, 8.0, 1), flags=SNAPSHOT)
    assert found(restated, book(2, (BID, 9.0, 0)), source="book") == [(2, BID, 1, 1)]


def test_model_time_never_runs_backwards():
    late = trade(0.5, BID, 9.99, 10, arrives=2), book(0.5, (BID, 9.99, 0), arrives=2)
    assert found(*TWO_LEVELS, book(1, *AFTER), *late) == [(1, ASK, 2, 35), (1, BID, 1, 10)]


def test_an_event_is_known_at_the_next_message_or_after_the_timer():
    start = snapshot(0, *LEVELS), *TWO_LEVELS, book(1, *AFTER)
    for next_s, known_s in [(1.002, 1.002), (5, 1.01)]:
        events = extract(day_of(*start, book(next_s, (BID, 9.98, 1))))
        assert events.rows["known_ns"].tolist() == [at(known_s)]


def test_gaps_and_long_silences_are_not_watched_time():
    beats = (book(seconds, (BID, 9.98, seconds)) for seconds in (20, 25, 100, 110))
    windows = extract(day_of(snapshot(0, *LEVELS), gap(10), *beats)).windows
    spans = [(0, 10), (20, 55), (100, 110)]
    assert windows[["start_ns", "end_ns"]].tolist() == [(at(a), at(b)) for a, b in spans]


def test_trades_are_needed_where_the_definition_needs_them():
    with pytest.raises(InputError, match="has no trades"):
        extract(day_of(snapshot(0, *LEVELS)), Definition(source="trades"))


@pytest.mark.parametrize("source", ["trades", "book"])
@given(seed=st.integers(0, 1000))
def test_cutting_and_polling_change_nothing(source, seed):
    (tape,) = SyntheticMarket(session="09:30-09:32", days=1, sweeps_per_s=1).generate()[0].tapes()
    whole = Extractor(Definition(source=source)).feed(tape)
    random, extractor, pieces = (
        np.random.default_rng(seed),
        Extractor(Definition(source=source)),
        [],
    )
    for piece in np.split(tape, np.unique(random.integers(1, len(tape), 200))):
        pieces += extractor.feed(piece[:0], int(piece["ts_ns"][0] - random.integers(10**7)))
        pieces += extractor.feed(piece)
    assert pieces == whole
    assert len(whole) > 100


def test_trades_do_not_keep_a_dead_book_alive():
    trades = (trade(seconds, BID, 9.99, 10) for seconds in range(7, 99, 7))
    windows = extract(day_of(snapshot(0, *LEVELS), *trades, book(99, AFTER[0]))).windows
    assert windows[["start_ns", "end_ns"]].tolist() == [(at(0), at(30)), (at(99), at(99))]
