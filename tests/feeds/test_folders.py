"""A vendor's whole folder, files saved again, and what a file must prove about itself."""

import gzip
import shutil

import databento_dbn as dbn
import pandas as pd
import pytest

from liquidity_regime.core.errors import InputError
from liquidity_regime.feeds import ReadOptions, read_days
from liquidity_regime.feeds.tape import ASK, BID
from liquidity_regime.trades_through.reading import read_events
from tests.feeds import quote_writers, writers
from tests.feeds.markets import (
    OPEN_NS,
    final_book,
    found_events,
    in_dollars,
    simulate,
    true_events,
    write,
)
from tests.feeds.writers import TARDIS, mbo_record, write_dbn

MARKET = simulate(1)
EVENTS = true_events(MARKET)


def read(paths, **options):
    summary = []
    return found_events(read_events(paths, on_summary=summary.append, **options)), "\n".join(
        summary
    )


@pytest.mark.parametrize("one_by_one", [False, True])
def test_all_of_tardiss_types_and_an_empty_day(one_by_one, tmp_path):
    writers.tardis_views(MARKET, tmp_path)
    (tmp_path / "book.csv").rename(tmp_path / "x_book_snapshot_25.csv")
    writers.tardis(MARKET, tmp_path)
    head = f"deribit,XYZ,{OPEN_NS // 1000 + 10**6},{OPEN_NS // 1000 + 10**6}"
    quotes = f"{TARDIS},ask_amount,ask_price,bid_price,bid_amount", f"{head},1,2,1,1"
    write(tmp_path, "x_quotes.csv", *quotes)
    write(tmp_path, "x_liquidations.csv", f"{TARDIS},id,side,price,amount", f"{head},1,buy,1,1")
    write(tmp_path, "x_derivative_ticker.csv", f"{TARDIS},funding_rate,mark_price", f"{head},0,1")
    write(tmp_path, "x_options_chain.csv", f"{quotes[0]},strike_price", f"{quotes[1]},5")
    (tmp_path / "x_trades_2024-11-05.csv.gz").write_bytes(gzip.compress(b""))
    write(tmp_path, "notes.md", "Downloaded on Monday")

    events, summary = read(sorted(tmp_path.iterdir()) if one_by_one else tmp_path)

    assert events == EVENTS
    for path in tmp_path.iterdir():
        assert (path.name in summary) == (path.name not in ("book.csv", "trades.csv"))


def test_a_folder_without_a_book_is_refused_for_that(tmp_path):
    write(tmp_path, "x_liquidations.csv", f"{TARDIS},id,side,price,amount")
    with pytest.raises(InputError, match=r"holds no order book.*x_liquidations"):
        read_days(tmp_path)


def test_all_of_a_databento_order(tmp_path):
    def keep(path, name):
        return path.rename(tmp_path / name)

    at_trades = quote_writers.top_records(MARKET, quotes=False, publisher=2)
    keep(write_dbn(tmp_path, at_trades, "tbbo"), "x.tbbo.dbn")
    keep(write_dbn(tmp_path, [], "trades"), "x.trades.dbn")
    writers.mbo_csv(MARKET, tmp_path)
    orders = keep(writers.mbo(MARKET, tmp_path), "x.mbo.dbn")
    with (tmp_path / "x.mbo.json").open("wb") as file:
        transcoder = dbn.Transcoder(file, dbn.Encoding.JSON, dbn.Compression.NONE)
        transcoder.write(orders.read_bytes())
        del transcoder
    write(tmp_path, "metadata.json", '{"version": 1, "query": {"schema": "mbo"}}')
    write(tmp_path, "x.ohlcv.csv", "ts_event,rtype,publisher_id,instrument_id,open", "1,32,2,7,1")

    events, summary = read(tmp_path)

    assert (events, "L3" in summary) == (EVENTS, True)
    assert [path.name for path in tmp_path.iterdir() if path.name not in summary] == [orders.name]
    with pytest.raises(InputError, match=r"JSON encoding\. Download it as DBN or CSV"):
        read_days(tmp_path / "x.mbo.json")


def test_each_day_takes_the_best_schema_that_it_has(tmp_path):
    quote_writers.mbp1(MARKET, tmp_path).rename(tmp_path / "a.dbn")
    writers.mbp10(MARKET, tmp_path).rename(tmp_path / "b.dbn")
    later = quote_writers.top_records(simulate(1, open_ns=OPEN_NS + 86_400 * 10**9), publisher=2)
    write_dbn(tmp_path, later, "mbp-1")
    days = read_days(tmp_path, ReadOptions(venue="XNAS"))
    assert [day.facts.best_quotes_only for day in days] == [False, True]


@pytest.mark.parametrize(
    "resave",
    [
        lambda path: pd.read_csv(path, header=None).to_csv(path),
        lambda path: pd.read_csv(path, header=None).to_csv(path, index=False),
        lambda path: pd.read_csv(path, header=None).to_csv(path, header=False),
        lambda path: pd.read_csv(path, header=None).add_prefix("c").to_csv(path),
        lambda path: pd.read_csv(path).to_csv(path),
        lambda path: pd.read_csv(path).to_csv(path, index=False),
    ],
)
def test_lobster_saved_again_by_pandas(resave, tmp_path):
    writers.lobster(MARKET, tmp_path)
    clean = read_days(tmp_path)
    for path in tmp_path.iterdir():
        resave(path)
    assert read_days(tmp_path) == clean


def test_lobster_in_dollars_and_renamed(tmp_path):
    writers.lobster(MARKET, tmp_path)
    clean = read_days(tmp_path)
    for path, prices in zip(sorted(tmp_path.iterdir()), ([4], range(0, 40, 2)), strict=True):
        frame = pd.read_csv(path, header=None)
        frame[list(prices)] /= 10_000
        frame.to_csv(path, header=False, index=False)
    assert read_days(tmp_path) == clean

    for path in tmp_path.iterdir():
        path.rename(tmp_path / f"XYZ_{path.name.split('_')[4]}.csv")
    with pytest.raises(InputError, match=r"looks like LOBSTER's.*AMZN_2012-06-21_message_5"):
        read_days(tmp_path)


@pytest.mark.parametrize(
    ("column", "restates", "updates"),
    [
        ("update_type", "snap", "set"),
        ("action", "partial", "update"),
        ("type", "SNAPSHOT", "delta"),
    ],
)
def test_a_vendors_own_word_for_a_snapshot(column, restates, updates, tmp_path):
    def row(ms, word, entry):
        return f"{OPEN_NS // 10**6 + ms},{word},{entry}"

    header = f"timestamp,{column},side,price,qty"
    snapshots = [
        row(ms, restates, entry) for ms, entry in ((1, "b,10,5"), (1, "a,11,5"), (5, "a,12,1"))
    ]
    write(tmp_path, "depth_snap.csv", header, *snapshots)
    write(tmp_path, "depth_update.csv", header, row(3, updates, "b,9,1"), row(7, updates, "b,8,2"))
    assert final_book(read_days(tmp_path)[0]) == {(ASK, 12): 1, (BID, 8): 2}


def test_book_updates_are_preferred_to_quotes_and_never_taken_for_trades(tmp_path):
    quote_writers.quote_table(MARKET, tmp_path)
    frame = writers.plain_frame(MARKET).query("type == 'book'")
    frame[["ts", "side", "price", "size"]].to_csv(tmp_path / "l2.csv", index=False)
    events, summary = read(tmp_path)
    assert (events, "more detail): quotes.csv" in summary) == (EVENTS, True)


def test_sides_that_the_quotes_contradict_are_reversed(tmp_path):
    writers.wide_snapshots(MARKET, tmp_path)
    trades = writers.trade_frame(MARKET).replace({"side": {"buy": "sell", "sell": "buy"}})
    trades.to_csv(tmp_path / "trades.csv", index=False)
    events, summary = read(tmp_path)
    assert (events, "All sides were reversed" in summary) == (EVENTS, True)


@pytest.mark.parametrize(
    ("cells", "scale", "prices", "assumed"),
    [
        (("6700000", "6700500"), None, (0.0067, 0.0067005), True),  # yen futures
        (("12000000.000000000", "12000005.000000000"), None, (12e6, 12_000_005), False),
        (("38000", "38001"), None, (38_000, 38_001), True),  # a spreadsheet dropped the point
        (("38000", "38100"), 1, (38_000, 38_100), False),
        (("5150000000000", "5150250000000"), None, (5150, 5150.25), False),
    ],
)
def test_databentos_price_scale_is_proven_or_stated(cells, scale, prices, assumed, tmp_path):
    header = (
        "ts_recv,ts_event,rtype,publisher_id,instrument_id,action,side,price,size,order_id,flags"
    )
    rows = [
        f"{OPEN_NS},{OPEN_NS},160,1,7,A,{side},{cell},1,{k + 1},128"
        for k, (side, cell) in enumerate(zip("BA", cells, strict=True))
    ]
    (day,) = read_days(write(tmp_path, "x.csv", header, *rows), ReadOptions(price_scale=scale))
    assert final_book(day) == {(BID, prices[0]): 1, (ASK, prices[1]): 1}
    assert ("--price-scale" in str(day.quality)) == assumed


def test_a_tables_prices_can_be_scaled_and_its_ids_ignored(tmp_path, cli):
    frame = writers.plain_frame(MARKET)
    frame = frame.assign(price=(frame.price * 10_000).round(), order_id=range(1, len(frame) + 1))
    frame.to_csv(tmp_path / "m.csv", index=False)
    (day,) = read_days(tmp_path / "m.csv", ReadOptions(price_scale=10_000, book="L2"))
    assert final_book(day) == in_dollars(MARKET[-1].levels)

    options = "--price-scale", "1e4", "--book", "l2", "--calendar", "xnys"
    result = cli("events", tmp_path / "m.csv", "--out", tmp_path / "e.csv", *options)
    assert "L2, tick size 0.01, lot size 1, hours 09:30-16:00 America/New_York" in result.err


@pytest.mark.parametrize("whole", [True, False])
def test_a_book_without_its_start_is_incomplete_and_makes_no_false_sweep(whole, tmp_path):
    entries = [("A", "A", 1001, 50, 1)] * whole + [("A", "B", 1000, 9, 2), ("A", "A", 1001, 2, 3)]
    records = [mbo_record(OPEN_NS + k, *entry) for k, entry in enumerate(entries)]
    taken = ("T", "B", 1001, 5), ("F", "A", 1001, 5, 1), ("C", "A", 1001, 5, 1)
    records += [mbo_record(OPEN_NS + 10**9, *entry) for entry in taken]
    records.append(mbo_record(OPEN_NS + 2 * 10**9, "A", "B", 999, 9, 4))
    events, summary = read(write_dbn(tmp_path, records))
    assert (events, "the book is incomplete" in summary) == ([], not whole)


def test_trades_that_end_early_are_unwatched_time_in_the_summary(tmp_path):
    market = simulate(1, steps=3000)
    writers.tardis(market, tmp_path)
    assert "Unwatched" not in read(tmp_path)[1]
    (tmp_path / "part").mkdir()
    writers.tardis(market[:1500], tmp_path / "part")
    shutil.move(tmp_path / "part" / "trades.csv", tmp_path / "trades.csv")
    shutil.rmtree(tmp_path / "part")

    events, summary = read(tmp_path)

    assert events == true_events(market[:1500])
    assert "not count as calm: 5 minutes (50." in summary
    assert "the trades stopped while the book went on: 1." in summary


@pytest.mark.parametrize("writer", [writers.mbo, writers.plain])
@pytest.mark.parametrize("seed", range(5))
def test_a_market_joined_in_mid_day_gives_only_true_sweeps(writer, seed, tmp_path):
    market = simulate(seed, steps=400)
    writer(market[200:], tmp_path)
    events, summary = read(tmp_path)
    true = {(ts_ns, side) for ts_ns, side, *_ in true_events(market[200:])}

    assert {(ts_ns, side) for ts_ns, side, *_ in events} <= true
    assert len(events) > len(true) / 2
    assert "the book is incomplete" in summary


def test_a_column_of_several_tickers_is_not_read_as_one_market(tmp_path):
    frame = writers.plain_frame(MARKET).assign(ticker="A")
    frame.to_csv(tmp_path / "m.csv")
    assert read_events(tmp_path).symbol == "UNNAMED"

    both = pd.concat([frame, frame.assign(ticker="B", price=frame.price + 1)])
    both.sort_values("ts", kind="stable").to_csv(tmp_path / "m.csv")
    assert read(tmp_path, symbol="A")[0] == EVENTS
    with pytest.raises(InputError, match="several instruments"):
        read_days(tmp_path)
