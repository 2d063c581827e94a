"""A replay that leaves out far rows keeps its promises about the book, message by message."""

import numpy as np
import pytest

from liquidity_regime.feeds.book import Book
from liquidity_regime.feeds.outline import NarrowReplay, for_quotes
from liquidity_regime.feeds.tape import ASK, BID, LAST, TRADE
from tests.feeds.test_near_touch import assert_same_answers
from tests.support.rough import rough_day
from tests.support.scripted import decoded_in_pieces


@pytest.fixture(params=range(4))
def day(request, tmp_path):
    rough = rough_day(request.param, depth=(30, 80)[request.param % 2])
    return decoded_in_pieces(rough, tmp_path, rows=100)


def messages(tape):
    return np.split(tape, np.flatnonzero(tape["flags"] & LAST)[:-1] + 1)


def seen(book, side, floor):
    """The levels from the floor up, and whether there are any below."""
    keys, sizes = book.saved()[2 * side : 2 * side + 2]
    return keys[keys >= floor].tolist(), sizes[keys >= floor].tolist(), (keys < floor).any()


def test_the_book_is_true_above_the_floors_which_hold_the_touch_and_the_trades(day):
    true = Book()
    narrow = NarrowReplay(day)
    kept = 0
    for k, whole in enumerate(day.tapes()):
        needed = (99.7, -100.3) if k % 3 == 0 else (np.inf, np.inf)
        piece = narrow.next(needed)
        kept += len(piece)
        assert (narrow.floors <= needed).all()
        for theirs, ours in zip(messages(whole), messages(piece), strict=True):
            true.apply(theirs)
            narrow.book.apply(ours)
            assert ours[["ts_ns", "ts_event_ns"]][-1] == theirs[["ts_ns", "ts_event_ns"]][-1]
            np.testing.assert_equal(narrow.book.best_prices(), true.best_prices())
            for side, sign in (BID, 1), (ASK, -1):
                floor = narrow.floors[side]
                assert seen(narrow.book, side, floor) == seen(true, side, floor)
                assert theirs["kind"][0] != TRADE or sign * theirs["price"][0] >= floor
    assert narrow.next(needed) is None
    assert kept < narrow.rows == day.rows


def test_widening_at_any_time_gives_the_whole_book_and_the_rest_of_the_piece(day):
    true = Book()
    narrow = NarrowReplay(day)
    random = np.random.default_rng(0)
    for whole in day.tapes():
        piece = narrow.next((np.inf, np.inf))
        now_ns = random.choice(whole["ts_ns"])
        narrow.book.apply(piece[piece["ts_ns"] <= now_ns])
        true.apply(whole[whole["ts_ns"] <= now_ns])
        rest = narrow.widen(piece[piece["ts_ns"] > now_ns])
        np.testing.assert_equal(narrow.book.saved(), true.saved())
        assert rest.tolist() == whole[whole["ts_ns"] > now_ns].tolist()
        narrow.book.apply(rest)
        true.apply(rest)


def test_the_stored_rows_near_the_touch_answer_as_the_day_does(day):
    assert_same_answers(day, for_quotes(day))
