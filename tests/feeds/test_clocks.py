"""Streams of different precision, and times that cannot be right."""

import numpy as np
import pandas as pd
import pytest

from liquidity_regime.feeds import read_days
from liquidity_regime.feeds.tape import TRADE
from liquidity_regime.trades_through.reading import read_events
from tests.feeds import writers
from tests.feeds.markets import (
    MS,
    OPEN_NS,
    final_book,
    found_events,
    rows_of,
    simulate,
    true_events,
)

SECOND = 1000 * MS


def retimed(market, when):
    for k, step in enumerate(market):
        step.ts_ns = OPEN_NS + when(k)
    return market


def test_bybits_trades_have_a_digit_more_than_its_book(tmp_path):
    market = retimed(simulate(1), lambda k: k * 203 * MS + 400_000)
    writers.bybit(market, tmp_path)
    assert found_events(read_events(tmp_path)) == [
        (t - 400_000, *e) for t, *e in true_events(market)
    ]


@pytest.mark.parametrize("cut", [["book"], ["trades"], ["book", "trades"]])
def test_a_stream_in_whole_seconds_is_matched_by_the_second_and_shows_no_future(cut, tmp_path):
    market = retimed(simulate(1), lambda k: k * 2 * SECOND + 300 * MS + k)
    views = writers.view_frame(market)
    # Within each second the book first shows another size, and then the step's.
    before = views.shift().assign(timestamp=views.timestamp - 100 * MS).dropna(subset="bid_price_0")
    before["bid_size_0"] += 1
    views = pd.concat(
        [views, before, views.shift().assign(timestamp=views.timestamp - 50 * MS)[1:]]
    )
    frames = {"book": views.sort_values("timestamp"), "trades": writers.trade_frame(market)}
    for name, frame in frames.items():
        frame["timestamp"] -= frame["timestamp"] % SECOND * (name in cut)
        frame.to_csv(tmp_path / f"{name}.csv", index=False)

    assert found_events(read_events(tmp_path)) == [
        (t // SECOND * SECOND, *rest) for t, *rest in true_events(market)
    ]
    rows = rows_of(read_days(tmp_path)[0])
    happened = writers.trade_frame(market)["timestamp"]
    assert (rows["ts_ns"][rows["kind"] == TRADE] >= happened).all()


def test_a_book_sampled_each_second_leaves_the_trades_their_times(tmp_path):
    market = retimed(simulate(1), lambda k: k * SECOND + 300 * MS + k)
    views = writers.view_frame(market)
    views.assign(timestamp=(views.timestamp // SECOND + 1) * SECOND).to_csv(tmp_path / "book.csv")
    writers.trade_frame(market).to_csv(tmp_path / "trades.csv")
    assert found_events(read_events(tmp_path)) == true_events(market)


@pytest.mark.parametrize("name", ["book.csv", "trades.csv"])
@pytest.mark.parametrize("row", [0, 25])
@pytest.mark.parametrize(
    "wrong", [lambda us: us + 3600 * 10**6, lambda us: us - 10**12, lambda _: 0]
)
def test_one_bad_exchange_time_is_counted_and_moves_no_other_event(name, row, wrong, tmp_path):
    market = simulate(1)
    writers.tardis(market, tmp_path)
    book, frame = final_book(read_days(tmp_path)[0]), pd.read_csv(tmp_path / name)
    true_ns = frame.loc[row, "timestamp"] * 1000
    frame.loc[row, "timestamp"] = wrong(true_ns // 1000)
    frame.to_csv(tmp_path / name, index=False)

    (day,), found = read_days(tmp_path), found_events(read_events(tmp_path))

    assert [e for e in found if e[0] != true_ns] == [
        e for e in true_events(market) if e[0] != true_ns
    ]
    assert final_book(day) == book
    is_old_snapshot = (name, row) == ("book.csv", 0) and wrong(true_ns) < true_ns
    assert ("far from their arrival" in str(day.quality)) != is_old_snapshot


@pytest.mark.parametrize("shift_s", [-3600, 3600])
def test_one_bad_arrival_time_is_counted_too(shift_s, tmp_path):
    market = simulate(1)
    writers.tardis(market, tmp_path)
    frame = pd.read_csv(tmp_path / "book.csv")
    frame.loc[60, "local_timestamp"] += shift_s * 10**6
    frame.to_csv(tmp_path / "book.csv", index=False)
    assert found_events(read_events(tmp_path)) == true_events(market)
    assert "kept in place: 1." in str(read_days(tmp_path)[0].quality)


@pytest.mark.parametrize("lead_s", [-3600, 3600])
def test_a_clock_that_is_off_throughout_loses_nothing(lead_s, tmp_path):
    market = simulate(1)
    frame = writers.plain_frame(market)
    frame.assign(ts_event=frame.ts, ts=frame.ts - lead_s * SECOND).to_csv(tmp_path / "m.csv")
    assert found_events(read_events(tmp_path)) == true_events(market)
    assert np.sum(list(read_days(tmp_path)[0].quality.set_aside.values())) == 0
