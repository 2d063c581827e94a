import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from liquidity_regime.feeds.book import Book
from liquidity_regime.feeds.tape import ASK, BID, ORDER
from tests.support.scripted import book, day_of

sides, prices, sizes = st.integers(0, 1), st.integers(1, 12), st.integers(0, 4)


def ladders(of):
    return [
        dict(zip(*(part.tolist() for part in of.levels(side)), strict=True)) for side in (BID, ASK)
    ]


def applied(rows):
    result = Book()
    result.apply(rows)
    return result


@given(st.lists(st.tuples(sides, prices, sizes), min_size=1))
def test_levels_match_a_dict_and_come_best_first(updates):
    naive = {(side, price): size for side, price, size in updates}
    bids, asks = ladders(applied(day_of(book(0, *updates)).rows))
    assert list(bids.items()) == sorted(
        ((p, q) for (s, p), q in naive.items() if q and s == BID), reverse=True
    )
    assert list(asks.items()) == sorted((p, q) for (s, p), q in naive.items() if q and s == ASK)


@given(st.lists(st.tuples(sides, prices, sizes, st.integers(1, 8)), min_size=1))
def test_orders_sum_exactly_and_a_snapshot_restates_them(updates):
    expected = [{}, {}]
    for side, price, tenths, _ in {update[3]: update for update in updates}.values():
        if tenths:
            expected[side][price] = expected[side].get(price, 0) + tenths
    built = applied(day_of(book(0, *((s, p, q / 10, i) for s, p, q, i in updates))).rows)
    assert ladders(built) == [{p: q / 10 for p, q in side.items()} for side in expected]
    assert ladders(applied(built.snapshot(0, 0))) == ladders(built)


def test_a_snapshot_keeps_the_queue():
    rows = day_of(book(0, (BID, 9, 1, 7), (BID, 9, 5, 3), (BID, 9, 1, 5), (BID, 9, 2, 3))).rows
    restated = applied(rows).snapshot(0, 0)
    assert restated["order_id"][restated["kind"] == ORDER].tolist() == [7, 3, 5]


def test_a_deep_book_grows():
    order = np.random.default_rng(0).permutation(5000) + 1
    deep = applied(day_of(book(0, *((ASK, price, price) for price in order))).rows)
    assert [part.tolist() for part in deep.levels(ASK)] == [list(range(1, 5001))] * 2
