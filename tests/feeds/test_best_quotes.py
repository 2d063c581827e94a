"""Best quotes with trades give back the market's events, and say what they cannot show."""

import random
import zipfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from liquidity_regime.core.errors import InputError
from liquidity_regime.feeds import ReadOptions, read_days
from liquidity_regime.feeds.files import source, tables
from liquidity_regime.feeds.pipeline import sorting
from liquidity_regime.feeds.reading import describe_days
from liquidity_regime.feeds.tape import ASK, BID, GAP, TRADE
from liquidity_regime.trades_through.definition import Definition
from liquidity_regime.trades_through.reading import read_events
from tests.feeds import quote_writers, writers
from tests.feeds.markets import (
    MS,
    OPEN_NS,
    Step,
    found_events,
    in_dollars,
    replay,
    rows_of,
    simulate,
    true_events,
    write,
)

MARKET = simulate(2, steps=300)
EVENTS = true_events(MARKET)
each_format = pytest.mark.parametrize("writer", quote_writers.WRITERS, ids=lambda w: w.__name__)


def ticks(folder, *rows):
    """A tick table whose rows start with milliseconds after the open."""
    split = (row.split(",", 1) for row in rows)
    lines = (f"{OPEN_NS + int(ms) * MS + 1},{rest}" for ms, rest in split)
    return write(folder, "t.csv", "timestamp,type,price,volume", *lines)


@each_format
def test_events_sides_and_quotes_are_the_markets(writer, tmp_path):
    writer(MARKET, tmp_path)
    (day,) = read_days(tmp_path)
    rows = rows_of(day)

    assert found_events(read_events(tmp_path)) == EVENTS
    assert {event[2] for event in EVENTS} >= {1, 2, 3}
    assert rows["side"][rows["kind"] == TRADE].tolist() == [t[0] for s in MARKET for t in s.trades]
    books = {(row[0] - OPEN_NS) // (200 * MS): book for row, book in replay(day)}
    for k, book in books.items():
        quotes = enumerate(quote_writers.best(MARKET[k - 1].levels))
        assert book == in_dollars({(side, price): size for side, (price, size) in quotes})
    consolidated = writer.__name__.startswith(("lean", "cmbp1"))
    assert (day.facts.best_quotes_only, day.facts.has_queue) == (True, not consolidated)
    assert day.facts.sides_inferred == (writer.__name__ not in ("binance_archive", "mbp1"))
    assert "best quotes only" in describe_days([day])
    assert ("A queue is longer than it looks" in describe_days([day])) == consolidated


@each_format
def test_rows_do_not_depend_on_the_size_of_blocks(writer, tmp_path, monkeypatch):
    writer(MARKET[:80], tmp_path)
    (whole,) = read_days(tmp_path)
    monkeypatch.setattr(source, "BLOCK_BYTES", 777)
    monkeypatch.setattr(tables, "BLOCK_ROWS", 7)
    (pieced,) = read_days(tmp_path)
    assert (pieced.digest, pieced.quality) == (whole.digest, whole.quality)


@each_format
def test_random_damage_is_read_or_refused_in_one_line(writer, tmp_path):
    writer(MARKET[:20], tmp_path)
    path, rng, messages = min(tmp_path.iterdir()), random.Random(0), []
    sound = path.read_bytes()
    for _ in range(12):
        at = rng.randrange(len(sound))
        path.write_bytes(sound[:at] + rng.randbytes(2) + sound[at + rng.choice([2, 9]) :])
        try:
            list(replay(read_days(tmp_path)[0]))
        except InputError as error:
            messages.append(str(error))
    assert messages
    assert all(message.isprintable() and len(message) < 800 for message in messages)


@pytest.mark.parametrize("writer", [quote_writers.tbbo, quote_writers.tbbo_csv])
def test_tbbo_gives_every_event_though_not_its_whole_depth(writer, tmp_path):
    writer(MARKET, tmp_path)
    found = found_events(read_events(tmp_path))

    assert [(t, side, size) for t, side, _, size in found] == [(*e[:2], e[3]) for e in EVENTS]
    assert all(true[2] - 1 <= ours[2] <= true[2] for ours, true in zip(found, EVENTS, strict=True))
    assert not read_days(tmp_path)[0].facts.quotes_between_trades


@pytest.mark.parametrize("lag_ms", [-4, 4])
def test_leans_trades_may_come_before_or_after_their_quotes(lag_ms, tmp_path):
    others = ["D,1,0", "N,40,0", "P,20100200,0", "P,1,1"]
    more = [f"34200500,1000000,500,{rest}" for rest in others] + ["34200500,1000050,5,P,1,0"]
    quote_writers.lean(MARKET, tmp_path, lag_ms, more)
    found, aside = found_events(read_events(tmp_path)), read_days(tmp_path)[0].quality.set_aside

    shifted = [(ts_ns + lag_ms * MS, side) for ts_ns, side, *_ in EVENTS]
    assert [event[:2] for event in found] == shifted
    assert [event[2] for event in found] == [event[2] for event in EVENTS]
    assert [event[3] for event in found] == [event[3] for event in EVENTS]
    assert [aside[why] for why in ("off-book prints", "auction prints")] == [1, 1]
    assert [aside[why] for why in ("irregular or suspicious rows", "hidden executions")] == [2, 1]


def test_a_quote_that_locks_in_passing_is_held_back_and_a_long_cross_is_an_auction(tmp_path):
    start = "0,BID,10,5", "0,ASK,11,5"
    passing = "100,TRADE,11,5", "100,BID,11,3", "101,ASK,12,4"
    auction = "200,BID,13,1", "9000,TRADE,12,9", "9000,BID,11,2", "9100,TRADE,12,1"
    (day,) = read_days(ticks(tmp_path, *start, *passing, *auction))

    assert [sorted(book) for row, book in replay(day) if row[5] != TRADE][1:] == [
        [(BID, 10), (ASK, 11)],
        *[[(BID, 11), (ASK, 12)]] * 3,
    ]
    assert (rows_of(day)["kind"] == GAP).sum() == day.quality.set_aside["auction prints"] == 1
    assert (day.quality.crossed, day.quality.trades) == (0, 2)
    assert found_events(read_events(tmp_path)) == [(OPEN_NS + 100 * MS + 1, ASK, 1, 5)]


def test_a_price_of_zero_empties_a_side_and_yesterdays_quotes_are_not_kept(tmp_path):
    rows = "0,BID,10,5", "0,ASK,11,5", "5,ASK,0,0", "86400000,ASK,9,1"
    first, second = read_days(ticks(tmp_path, *rows))
    assert [list(replay(day))[-1][1] for day in (first, second)] == [{(BID, 10): 5}, {(ASK, 9): 1}]


def test_levels_are_not_taken_for_best_quotes(tmp_path):
    rows = (f"{k},BID,{10 + k // 2},{k % 2}" for k in range(40))
    with pytest.raises(InputError, match="levels of a book and not best quotes"):
        read_days(ticks(tmp_path, *rows))


@pytest.mark.parametrize("table", [quote_writers.tick_frame, writers.plain_frame])
def test_whole_seconds_keep_the_files_order(table, tmp_path):
    frame = table(MARKET)
    time = frame.columns[0]
    frame[time] = pd.to_datetime(frame[time], utc=True).dt.floor("s").dt.tz_convert("Asia/Dubai")
    frame.assign(**{time: frame[time].dt.tz_localize(None)}).to_parquet(tmp_path / "t.parquet")
    events = read_events(tmp_path, tz="Asia/Dubai").rows

    found, true = [(t // 10**9, s, d) for t, _, s, d, _ in events.tolist()], EVENTS
    assert found == [(t // 10**9, s, d) for t, s, d, _ in true]
    assert (np.diff(events["ts_ns"]) > 0).all()
    assert (events["known_ns"] >= events["ts_ns"] // 10**9 * 10**9 + 999 * MS).all()


def test_a_tick_table_with_its_own_names_and_the_date_apart(tmp_path):
    frame = quote_writers.tick_frame(MARKET).rename(columns={"value": "Px Last", "type": "What"})
    frame.insert(0, "Date", frame.time.dt.strftime("%d.%m.%Y"))
    frame.assign(time=frame.time.dt.strftime("%H:%M:%S.%f")).to_csv(tmp_path / "t.csv")
    assert (
        found_events(read_events(tmp_path, columns={"price": "Px Last", "type": "What"})) == EVENTS
    )


def test_a_thin_market_is_not_stale_unless_the_user_says_so(tmp_path):
    rows = [f"{k * 50_000},{'BID,10' if k % 2 else 'ASK,11'},{k + 1}" for k in range(60)]
    path = ticks(tmp_path, *rows, "4000000,BID,10,1")

    events = read_events(path)

    assert (events.definition.stale_after_s, len(events.windows)) == (120, 2)
    assert len(read_events(path, definition=Definition(stale_after_s=30)).windows) == 61


@pytest.mark.parametrize(
    ("name", "depth"),
    [
        *(
            ("{side}_{field}_0{level}", 3),
            ("{side}s[{level}].{field}", 3),
            ("Best {side} {field}", 1),
        ),
        *(
            ("L{level}-{side}{field}", 3),
            ("{field}_{side}_{level}", 3),
            ("{side[0]}{field[0]}{level}", 2),
        ),
    ],
)
def test_the_levels_may_have_any_usual_names_and_any_order(name, depth, tmp_path):
    frame = writers.view_frame(MARKET, depth, name)
    frame[frame.columns[::-1]].to_csv(tmp_path / "a.csv", index=False)
    trades = writers.trade_frame(MARKET)
    trades.assign(isBuyerMaker=trades.pop("side") == "sell").to_parquet(tmp_path / "b.parquet")
    assert found_events(read_events(tmp_path)) == EVENTS


def test_quotes_and_trades_in_one_table_with_one_side_to_a_row(tmp_path):
    ticks_ = quote_writers.tick_frame(MARKET)
    frame = pd.DataFrame({"Date-Time": ticks_.time, "Type": "Quote"})
    frame.loc[ticks_.type == "TRADE", "Type"] = "Trade"
    for word, names in {
        "TRADE": ("Price", "Volume"),
        "BID": ("Bid", "Bid Size"),
        "ASK": ("Ask", "Ask Size"),
    }.items():
        frame[list(names)] = ticks_[["value", "size"]].where(ticks_.type == word)
    frame.to_csv(tmp_path / "t.csv", index=False)
    assert found_events(read_events(tmp_path)) == EVENTS


def test_quote_columns_can_be_named_and_missing_ones_are_asked_for(tmp_path):
    frame = writers.view_frame(MARKET, 1, "{side}_{field}")
    writers.trade_frame(MARKET).to_csv(tmp_path / "trades.csv", index=False)
    frame.set_axis(["timestamp", "g", "gv", "h", "hv"], axis=1).to_csv(tmp_path / "q.csv")
    columns = {"bid": "g", "bid_size": "gv", "ask": "h", "ask_size": "hv"}
    assert found_events(read_events(tmp_path, columns=columns)) == EVENTS

    for dropped, message in ("ask_size", "no size for .* ask_price"), ("timestamp", "--column ts"):
        frame.drop(columns=dropped).to_csv(tmp_path / "q.csv", index=False)
        with pytest.raises(InputError, match=message):
            read_days(tmp_path)


@pytest.mark.parametrize("trades", ["trades", "aggTrades"])
@pytest.mark.parametrize(("headed", "unit_ns", "period"), [(1, MS, "11-04"), (0, 1000, "11")])
def test_binances_zips_shuffled(trades, headed, unit_ns, period, tmp_path, monkeypatch):
    monkeypatch.setattr(source, "BLOCK_BYTES", 999)
    for kind, (header, *rows) in quote_writers.binance_tables(MARKET, unit_ns).items():
        if kind in ("bookTicker", trades):
            random.Random(0).shuffle(rows)
            name = f"XYZUSDT-{kind}-2024-{period}"
            with zipfile.ZipFile(tmp_path / f"{name}.zip", "w") as archive:
                archive.writestr(f"{name}.csv", "\n".join([header] * headed + rows))
            write(tmp_path, f"{name}.zip.CHECKSUM", f"{'ab' * 32}  {name}.zip")
    write(tmp_path, "XYZUSDT-1m-2024-11-04.csv", "1730730600000,1,1,1,1,5,1730730659999")

    assert found_events(read_events(tmp_path)) == EVENTS
    assert "XYZUSDT-1m-2024-11-04.csv" in str(read_days(tmp_path)[0].quality)


def test_binances_raw_trades_are_preferred_and_a_day_is_read_once(tmp_path):
    for kind, lines in quote_writers.binance_tables(MARKET).items():
        for period in ("2024-11", "2024-11-04"):
            write(tmp_path, f"XYZUSDT-{kind}-{period}.csv", *lines)
    assert found_events(read_events(tmp_path)) == EVENTS
    (alone,) = read_days(tmp_path / "XYZUSDT-trades-2024-11.csv", ReadOptions())
    assert not alone.facts.has_book


@given(st.lists(st.lists(st.integers(0, 500), max_size=200), max_size=8))
def test_sorting_on_disk_is_sorting(blocks):
    dtype, held = np.dtype([("key", "<i8")]), sorting.HELD_ROWS
    sorting.HELD_ROWS = 1
    try:
        parts = list(
            sorting.sort_records((np.array(b, np.int64).view(dtype) for b in blocks), "key")
        )
    finally:
        sorting.HELD_ROWS = held
    assert [key for part in parts for key in part["key"]] == sorted(k for b in blocks for k in b)


def test_binances_columns_go_by_name_and_spot_trades_are_pointed_out(tmp_path):
    quote_writers.binance_archive(MARKET, tmp_path)
    trades, quotes = sorted(tmp_path.iterdir())
    pd.read_csv(quotes).iloc[:, ::-1].to_csv(quotes)
    trades.write_text(trades.read_text().replace("\n", ",True\n"))
    assert found_events(read_events(tmp_path)) == EVENTS
    assert "the spot market's columns" in str(read_days(tmp_path)[0].quality)


@pytest.mark.parametrize("before", [True, False])
def test_quotes_recorded_with_each_trade_are_placed_before_or_after_it(before, tmp_path):
    """Quotes after each trade are the whole book only where nothing but trades changes it."""
    market = MARKET if before else traded_only(MARKET)
    views, traded = writers.view_frame(market, 1), np.array([step.traded for step in market])
    shown = views.shift().assign(timestamp=views.timestamp)[traded] if before else views
    shown.to_csv(tmp_path / "quotes.csv", index=False)
    writers.trade_frame(market).to_csv(tmp_path / "trades.csv", index=False)

    found = found_events(read_events(tmp_path))

    assert [event[:2] for event in found] == [event[:2] for event in true_events(market)] != []
    assert read_days(tmp_path)[0].facts.quotes_between_trades != before


def traded_only(market):
    steps, rng = [market[0]], random.Random(0)
    while len(steps) < 60:
        side, levels = rng.randrange(2), dict(steps[-1].levels)
        price, size = quote_writers.best(levels)[side]
        levels[side, price] = left = max(size - rng.randint(1, 4), 0)
        levels = {level: size for level, size in levels.items() if size}
        change = 0, side, price, size, left
        steps.append(Step(steps[-1].ts_ns + 200 * MS, [change], True, levels, int(not left)))
    return steps


def test_a_live_stream_of_tbbo_names_no_schema(tmp_path):
    path = quote_writers.tbbo(MARKET, tmp_path)
    data = path.read_bytes()
    path.write_bytes(data[:24] + b"\xff\xff" + data[26:])
    assert len(read_events(path)) == len(EVENTS)


def test_leans_bars_are_left_aside(tmp_path):
    quote_writers.lean(MARKET, tmp_path)
    write(tmp_path, "20241104_xyz_minute_trade.csv", "34200000,1000000,1000100,999900,1000000,500")
    assert "(bars and not ticks): 20241104_xyz_minute" in str(read_days(tmp_path)[0].quality)
