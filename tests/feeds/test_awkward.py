"""Inputs that have broken other tools, each in a file of a few rows."""

import datetime as dt
import json
from decimal import Decimal

import pandas as pd
import pytest

from liquidity_regime.core.errors import InputError
from liquidity_regime.feeds import ReadOptions, read_days
from liquidity_regime.feeds.tape import (
    ASK,
    BID,
    CLEAR,
    GAP,
    LEVEL,
    NO_SIDE,
    ORDER,
    SNAPSHOT,
    TRADE,
)
from liquidity_regime.trades_through.definition import Definition
from liquidity_regime.trades_through.reading import read_events
from tests.feeds import writers
from tests.feeds.markets import MS, OPEN_NS, final_book, replay, rows_of, simulate, write
from tests.feeds.writers import binance_line, bybit_line, mbo_record, write_dbn

BOOK = "0,book,bid,10,5", "0,book,bid,9,5", "0,book,ask,11,5", "0,book,ask,12,5"
FROM_BOOK = Definition(source="book")


def table(folder, *rows, header="ts,type,side,price,size"):
    """A plain CSV whose rows start with milliseconds after the open."""
    split = (row.split(",", 1) for row in rows)
    return write(folder, "m.csv", header, *(f"{OPEN_NS + int(t) * MS},{r}" for t, r in split))


def tardis_book(folder, *rows):
    split = (row.split(",", 1) for row in rows)
    lines = (f"x,Y,{(us := OPEN_NS // 1000 + int(ms) * 1000)},{us},{rest}" for ms, rest in split)
    return write(folder, "b.csv", f"{writers.TARDIS},is_snapshot,side,price,amount", *lines)


@pytest.mark.parametrize("clear", [[], ["900,clear,,,"]])
def test_a_snapshot_in_mid_file_replaces_the_book_and_is_no_event(clear, tmp_path):
    snapshot = "900,snapshot,bid,8,1", "900,snapshot,ask,13,2"
    path = table(tmp_path, *BOOK, *clear, *snapshot, "999,book,bid,7,1")

    assert final_book(read_days(path)[0]) == {(BID, 8): 1, (BID, 7): 1, (ASK, 13): 2}
    assert len(read_events(path, definition=FROM_BOOK)) == 0
    assert len(read_events(table(tmp_path, *BOOK, "900,book,bid,10,0", "999,book,bid,7,1"))) == 1


def test_every_row_a_snapshot_and_one_with_an_empty_side(tmp_path):
    rows = "0,true,bid,10,5", "0,true,ask,11,5", "50,true,bid,9,5", "50,true,ask,12,5"
    path = tardis_book(tmp_path, *rows, "99,true,ask,13,1")

    assert [book for _, book in replay(read_days(path)[0])] == [
        {(BID, 10): 5, (ASK, 11): 5},
        {(BID, 9): 5, (ASK, 12): 5},
        {(ASK, 13): 1},
    ]
    assert len(read_events(path)) == 0


def test_tardis_skips_to_its_first_snapshot_and_a_later_one_is_a_reconnect(tmp_path):
    rows = "0,false,bid,1,1", "1,true,bid,10,5", "1,false,bid,9,1", "3,true,bid,8,5"
    (day,) = read_days(tardis_book(tmp_path, *rows))

    assert rows_of(day)["kind"].tolist() == [CLEAR, LEVEL, LEVEL, GAP, CLEAR, LEVEL]
    assert (rows_of(day)["flags"] & SNAPSHOT > 0).tolist() == [1, 1, 0, 0, 1, 1]
    assert day.quality.set_aside == {"book updates before a snapshot": 1}


def test_fills_and_cancels_of_orders_never_added_leave_no_phantom(tmp_path):
    records = [
        *(("A", "B", 1000, 5, 1), ("A", "A", 1001, 5, 2)),
        *(("T", "A", 1002, 3), ("F", "B", 1002, 3, 99), ("C", "B", 1002, 3, 99)),
        ("C", "A", 1001, 2, 2),
    ]
    (day,) = read_days(
        write_dbn(tmp_path, [mbo_record(OPEN_NS + k, *r) for k, r in enumerate(records)])
    )

    assert final_book(day) == {(BID, 10.0): 5, (ASK, 10.01): 3}
    assert day.quality.set_aside == {"fills or cancels of orders never added": 2}
    assert day.quality.crossed == 0


def test_a_modify_keeps_its_place_only_when_it_shrinks(tmp_path):
    entries = ("A", 1000, 5), ("M", 1000, 4), ("M", 1000, 6), ("M", 999, 6)
    records = [mbo_record(OPEN_NS + k, a, "B", *e, 1) for k, (a, *e) in enumerate(entries)]
    rows = rows_of(read_days(write_dbn(tmp_path, records))[0])

    assert set(rows["kind"]) == {ORDER}
    assert rows[["price", "size"]].tolist() == [
        (10, 5),
        (10, 4),
        (10, 0),
        (10, 6),
        (10, 0),
        (9.99, 6),
    ]


def test_zero_sizes_are_ignored_and_counted(tmp_path):
    path = table(tmp_path, "0,snapshot,bid,10,5", "0,snapshot,ask,11,0", "5,trade,sell,10,0")
    (day,) = read_days(path)
    assert (final_book(day), day.has_trades) == ({(BID, 10): 5}, False)
    assert day.quality.set_aside == {"zero size": 2}

    records = [mbo_record(OPEN_NS, "A", "B", 1000, size, 1 + size) for size in (0, 5)]
    assert read_days(write_dbn(tmp_path, records))[0].quality.set_aside == {"zero size": 1}


def test_a_trade_before_or_after_its_update_gives_the_same_tape(tmp_path):
    digests = set()
    for book_first in (False, True):
        writers.plain_frame(simulate(1), book_first=book_first).to_csv(tmp_path / "m.csv")
        digests.add(read_days(tmp_path)[0].digest)
    assert len(digests) == 1


def test_clocks_that_step_back_leave_arrival_order_and_model_time_intact(tmp_path):
    def row(ms, event_ms, text):
        return f"{ms},{text},{OPEN_NS + event_ms * MS}"

    rows = [
        *(f"{line},{OPEN_NS}" for line in BOOK),
        *(row(100, 90, "trade,sell,10,5"), row(100, 90, "book,bid,10,0")),
        *(row(200, 80, "trade,buy,11,5"), row(199, 80, "book,ask,11,0")),
        row(900, 900, "book,ask,13,1"),
    ]
    path = table(tmp_path, *rows, header="ts,type,side,price,size,ts_event")
    (day,) = read_days(path)
    events = read_events(path).rows

    assert ((rows_of(day)["ts_ns"][4:] - OPEN_NS) // MS).tolist() == [100, 100, 200, 200, 900]
    assert ((rows_of(day)["ts_event_ns"][4:] - OPEN_NS) // MS).tolist() == [90, 90, 80, 80, 900]
    assert "stepped back, kept in place: 1." in str(day.quality)
    assert events["side"].tolist() == [BID, ASK]
    assert events["ts_ns"][0] <= events["ts_ns"][1]
    with pytest.raises(InputError, match="goes back in time"):
        read_days(table(tmp_path, "60000,book,bid,1,1", *BOOK))


def test_trades_without_a_side_are_inferred_or_counted(tmp_path):
    rows = "100,trade,,11,5", "100,book,ask,11,0", "900,trade,unknown,10.5,1"
    path = table(tmp_path, *BOOK, *rows)
    (day,) = read_days(path)

    assert rows_of(day)["side"][rows_of(day)["kind"] == TRADE].tolist() == [NO_SIDE] * 2
    assert (day.quality.sideless_decided, day.quality.sideless_undecided) == (1, 1)
    assert read_events(path).rows["side"].tolist() == [ASK]
    assert day.instrument.tick_size == 1


def test_a_crossed_book_is_counted_and_its_uncrossing_is_an_auction(tmp_path):
    rows = "5,book,bid,12,1", "9,trade,,11,1", "9,book,bid,12,0"
    quality = read_days(table(tmp_path, *BOOK, *rows))[0].quality
    assert (quality.crossed, quality.trades, quality.set_aside) == (1, 0, {"auction prints": 1})


def test_a_lobster_halt_is_a_gap_until_trading_resumes(tmp_path):
    messages = ["1,1,5,100000,1", "7,0,0,-1,-1", "7,0,0,0,-1", "3,1,5,100000,1", "6,0,9,90000,1"]
    messages += ["7,0,0,1,-1", "5,0,3,95000,1"]
    books = ["110000,5,100000,5"] * 3 + ["110000,5,90000,5"] * 4
    write(
        tmp_path, "X_2024-11-04_message_1.csv", *(f"3420{k}.5,{m}" for k, m in enumerate(messages))
    )
    write(tmp_path, "X_2024-11-04_orderbook_1.csv", *books)
    (day,) = read_days(tmp_path)

    assert rows_of(day)["kind"].tolist() == [CLEAR, LEVEL, LEVEL, GAP, CLEAR, LEVEL, LEVEL]
    assert rows_of(day)["ts_ns"][4] == OPEN_NS + 5_500 * MS
    assert day.quality.set_aside == {
        "during a halt": 2,
        "auction prints": 1,
        "hidden executions": 1,
    }
    assert len(read_events(tmp_path)) == 0


def test_binance_waits_for_a_snapshot_at_the_start_and_after_a_lost_update(tmp_path):
    def diff(ms, first, last, price):
        times = {"E": OPEN_NS // MS + ms}
        return binance_line(
            OPEN_NS + ms * MS, "depth", U=first, u=last, b=[[price, "1"]], a=[], **times
        )

    def snapshot(ms, last, price):
        return f"{OPEN_NS + ms * MS} " + json.dumps(
            {"lastUpdateId": last, "bids": [[price, "2"]], "asks": []}
        )

    fund = binance_line(
        OPEN_NS + 9 * MS, "trade", T=OPEN_NS // MS, p="1", q="1", m=True, X="INSURANCE_FUND"
    )
    write(tmp_path, "a", diff(0, 1, 2, "1"), diff(1, 3, 5, "2"), snapshot(2, 3, "3"))
    lines = diff(3, 6, 6, "4"), snapshot(4, 5, "5"), diff(5, 8, 8, "6"), snapshot(6, 8, "7"), fund
    write(tmp_path, "b", *lines)
    (day,) = read_days(tmp_path)

    assert [((r[0] - OPEN_NS) // MS, r[5], sorted(p for _, p in b)) for r, b in replay(day)] == [
        (2, LEVEL, [3]),
        (2, LEVEL, [2, 3]),
        (3, LEVEL, [2, 3, 4]),
        (5, GAP, [2, 3, 4]),
        (6, LEVEL, [7]),
    ]
    assert day.quality.set_aside["off-book prints"] == 1


def test_bybit_marks_a_lost_update_and_restarts_its_numbers(tmp_path):
    updates = (7, "snapshot"), (8, "delta"), (10, "delta"), (1, "snapshot"), (2, "delta")
    lines = (
        bybit_line(OPEN_NS // MS + k, *u, [[str(k + 1), "1"]], []) for k, u in enumerate(updates)
    )
    write(tmp_path, "book.data", *lines)
    trades = (f"{k},{OPEN_NS // MS + 9},1,0.25,buy,{k}" for k in (0, 1))
    write(tmp_path, "XYZ_2024-11-04.csv", "id,timestamp,price,volume,side,rpi", *trades)
    (day,) = read_days(tmp_path)

    assert (day.quality.gaps, day.quality.trades) == (1, 1)
    assert final_book(day) == {(BID, 4): 1, (BID, 5): 1}
    assert day.quality.set_aside["hidden executions"] == 1


def test_databento_flags_a_doubtful_book_as_a_gap(tmp_path):
    records = [
        mbo_record(OPEN_NS + k, "A", "B", 1000, 1, k + 1, flags=f)
        for k, f in enumerate([128, 132, 132])
    ]
    assert read_days(write_dbn(tmp_path, records))[0].quality.gaps == 1


def test_fractional_sizes_stay_exact(tmp_path):
    rows = "0,book,bid,0.00001234,0.30000000000000004", "0,book,ask,0.00001236,1234.00000001"
    (day,) = read_days(table(tmp_path, *rows))

    assert rows_of(day)["size"].tolist() == [0.3, 1234.00000001]
    assert (day.instrument.tick_size, day.instrument.lot_size) == (Decimal("2e-8"), Decimal("1e-8"))
    with pytest.raises(InputError, match=r"tick size 0\.01 does not fit .* steps of 0\.00000002"):
        read_days(tmp_path, ReadOptions(tick_size="0.01"))


@pytest.mark.parametrize(
    ("session", "tz", "hours_per_day"),
    [
        (None, None, {2: 24, 3: 24, 4: 24}),
        ("00:00-24:00", "America/New_York", {1: 4, 2: 24, 3: 25, 4: 19}),  # the clocks go back
        ("17:00-16:00", "America/Chicago", {2: 21, 3: 24, 4: 23, 5: 1}),
        ("09:30-13:00", "America/New_York", {2: 3, 3: 3, 4: 3}),
    ],
)
def test_a_long_file_is_cut_by_the_exchanges_clock(session, tz, hours_per_day, tmp_path):
    times = pd.date_range("2024-11-02 00:15", periods=72, freq="h", tz="UTC")
    path = write(
        tmp_path,
        "m.csv",
        "ts,side,price,size",
        *(f"{t},bid,{k + 1},1" for k, t in enumerate(times)),
    )

    days = read_days(path, ReadOptions(session=session, tz=tz))

    assert {day.session.day: day.quality.book_updates for day in days} == {
        dt.date(2024, 11, date): count for date, count in hours_per_day.items()
    }
    outside = sum(day.quality.set_aside["outside trading hours"] for day in days)
    assert outside == 72 - sum(hours_per_day.values())
    for day in days:
        assert day.session.open_ns <= day.span_ns[0] <= day.span_ns[1] < day.session.close_ns
        seen = sum(t.value <= day.span_ns[1] for t in times)
        assert final_book(day) == {(BID, k + 1): 1 for k in range(seen)}


def test_an_l3_day_opens_with_the_orders_before_it_in_their_priority(tmp_path):
    entries = (-3, "A", 5, 1), (-2, "A", 5, 2), (-1, "M", 6, 1), (1, "C", 1, 2)
    records = [mbo_record(OPEN_NS + ms * MS, a, "B", 1000, *e) for ms, a, *e in entries]
    rows = rows_of(read_days(write_dbn(tmp_path, records))[0])
    assert rows[["order_id", "size"]].tolist() == [(0, 0), (2, 5), (1, 6), (2, 4)]


def test_a_book_left_over_from_yesterday_is_pointed_out(tmp_path):
    tomorrow = "86400000,book,bid,20,5", "86400000,book,ask,21,5"
    quality = str(read_days(table(tmp_path, *BOOK, *tomorrow))[1].quality)
    assert "often crossed" in quality
    assert "over 6 hours old" in quality

    (_, day) = read_days(table(tmp_path, *BOOK, "86400000,clear,,,", *tomorrow))
    assert (day.quality.notes, final_book(day)) == ((), {(BID, 20): 5, (ASK, 21): 5})


def test_one_of_several_instruments_must_be_picked(tmp_path):
    records = [mbo_record(OPEN_NS, "A", "B", 1000 + k, 1, k, instrument=k) for k in (7, 8)]
    path = write_dbn(tmp_path, records, symbols=[("XYZ", 7), ("ABC", 8)])

    with pytest.raises(InputError, match=r"ABC on XNAS, XYZ on XNAS\. Pick one with --symbol"):
        read_days(path)
    with pytest.raises(InputError, match=r"no data for QQQ\. It holds ABC on XNAS, XYZ on XNAS"):
        read_days(path, ReadOptions(symbol="QQQ"))
    (day,) = read_days(path, ReadOptions(symbol="abc"))
    assert final_book(day) == {(BID, 10.08): 1}
    assert "left out: XYZ on XNAS" in str(day.quality)


def test_files_go_in_order_of_time_and_a_day_without_trades_is_not_calm(tmp_path):
    for name, shift in ("c", 0), ("b", 1), ("a", 2):
        (tmp_path / name).mkdir()
        writers.tardis(simulate(1, open_ns=OPEN_NS + shift * 86_400 * 10**9), tmp_path / name)
    (tmp_path / "b" / "trades.csv").unlink()

    days = read_days(tmp_path)

    assert [day.session.day.day for day in days] == [4, 6]
    assert "lack the book or the trades: 2024-11-05." in str(days[0].quality)
    with pytest.raises(InputError, match="overlaps"):
        read_days([tmp_path / "a", tmp_path / "a" / "book.csv"])
    assert not read_days(tmp_path / "a" / "trades.csv")[0].facts.has_book
