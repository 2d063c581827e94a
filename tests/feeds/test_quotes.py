import numpy as np

from liquidity_regime.feeds.quotes import sample_quotes
from liquidity_regime.feeds.tape import ASK, BID
from tests.support.scripted import at, book, day_of, trade


def test_a_quote_holds_what_had_arrived_by_its_time():
    day = day_of(
        book(1, (BID, 9, 10), (BID, 8, 20), (ASK, 11, 5)),
        trade(2, ASK, 11, 5),
        book(2, (ASK, 11, 0)),
        book(3, (ASK, 13, 1)),
    )
    quotes = sample_quotes(day, [at(9), at(0), at(2) - 1, at(2)])
    np.testing.assert_array_equal(quotes["ask"], [13, np.nan, 11, np.nan])
    np.testing.assert_array_equal(quotes["mid"], [11, np.nan, 10, 10])
    assert quotes["bid_depth"].tolist() == [30, 0, 30, 30]
    assert quotes["turnover"].tolist() == [55, 0, 0, 55]
