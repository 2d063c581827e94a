import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from liquidity_regime.feeds.pipeline import raw
from liquidity_regime.feeds.pipeline.views import ViewDiffer
from liquidity_regime.feeds.tape import ASK, BID, CLEAR, LAST, LEVEL

SIDE = st.dictionaries(st.integers(1, 5), st.integers(1, 2), max_size=3)


@given(st.lists(st.tuples(st.integers(0, 6), SIDE, SIDE), min_size=1, max_size=12))
def test_the_changes_rebuild_each_view_without_crossing_or_waste(moves):
    books, ladders = [], np.zeros((2, len(moves), 2, 3))
    for k, (mid, *sides) in enumerate(moves):
        books.append({})
        for side, sign in (BID, -1), (ASK, 1):
            for level, (distance, size) in enumerate(sorted(sides[side].items())):
                ladders[:, k, side, level] = mid + sign * distance, size
                books[-1][side, mid + sign * distance] = size
    records = raw.rows(np.arange(len(moves)), LEVEL, flags=LAST)

    rows, book = raw.concatenate(list(ViewDiffer().diff(records, *ladders))), {}

    assert np.flatnonzero(rows["kind"] == CLEAR).tolist() == [0]
    for k, expected in enumerate(books):
        for row in rows[(rows["ts_ns"] == k) & (rows["kind"] == LEVEL)]:
            level = row["side"], row["price"]
            assert book.get(level, 0) != row["size"]
            book = {key: size for key, size in (book | {level: row["size"]}).items() if size}
            bids, asks = ([p for s, p in book if s == side] for side in (BID, ASK))
            assert max(bids, default=-99) < min(asks, default=99)
        assert book == expected
