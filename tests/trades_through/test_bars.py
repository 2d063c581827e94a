"""What the extractor notes of each second."""

import numpy as np
import pytest

from liquidity_regime.feeds.quotes import sample_quotes
from liquidity_regime.feeds.tape import ASK, BID, LAST
from liquidity_regime.trades_through.definition import Definition
from liquidity_regime.trades_through.extraction import extract
from liquidity_regime.trades_through.extractor import Extractor
from tests.support.disorderly import DAY
from tests.support.scripted import at, book, day_of, gap, snapshot


def test_bars_agree_with_quotes_that_are_sampled_from_the_book():
    bars = extract(DAY).bars
    quotes = sample_quotes(DAY, bars["end_ns"] - 1)
    assert len(bars) > 1000
    assert bars["price"] == pytest.approx(quotes["mid"])
    assert bars["spread_bps"] == pytest.approx(
        1e4 * (quotes["ask"] - quotes["bid"]) / quotes["mid"]
    )
    assert bars["bid_size"].tolist() == quotes["bid_size"].tolist()
    assert bars["volume"].cumsum() == pytest.approx(quotes["volume"])
    assert bars["move_bps"][1:] == pytest.approx(1e4 * np.diff(np.log(quotes["mid"])), abs=1e-4)


@pytest.mark.parametrize("marks_ends", [True, False])
def test_bars_do_not_depend_on_when_the_extractor_is_polled(marks_ends):
    tape = next(DAY.tapes())[:2000].copy()
    if not marks_ends:
        tape["flags"] &= ~np.uint8(LAST)
    end_ns = int(tape["ts_ns"][-1]) + 2 * 10**9
    whole = Extractor(Definition())
    whole.feed(tape, end_ns)
    polled = Extractor(Definition())
    polls_ns = np.append(np.arange(tape["ts_ns"][0], end_ns, 250_000_000), end_ns)
    bars = []
    for rows, now_ns in zip(np.split(tape, np.searchsorted(tape["ts_ns"], polls_ns)), polls_ns):  # noqa: B905
        polled.feed(rows, int(now_ns))
        bars += polled.bars.tolist()
    assert bars == whole.bars.tolist() != []


def test_no_move_spans_a_gap_and_a_one_sided_book_has_no_spread():
    bars = extract(
        day_of(
            snapshot(0, (BID, 99, 1), (ASK, 101, 1)),
            book(1, (ASK, 101, 0)),
            gap(2),
            snapshot(3, (BID, 109, 1), (ASK, 111, 1)),
            book(5, (BID, 109, 2)),
        )
    ).bars
    assert bars["end_ns"].tolist() == [at(1), at(2), at(3), at(4)]
    assert np.isnan(bars["spread_bps"]).tolist() == [False, True, True, False]
    assert not bars["path_bps"].any()
