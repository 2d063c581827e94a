"""The headers are the vendors' own. The rows are made up."""

import datetime as dt
from decimal import Decimal
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest

from liquidity_regime.core.errors import InputError
from liquidity_regime.core.hours import SECOND_NS, TradingHours
from liquidity_regime.feeds.day import Instrument
from liquidity_regime.feeds.facts import DayFacts
from liquidity_regime.feeds.terms import Terms
from liquidity_regime.study.exports.fills import ExportedFill, read_fills, symbols_of_fills
from liquidity_regime.study.exports.spellings import names_for

CHICAGO = TradingHours.parse("08:30-15:00", "America/Chicago")
NOON_NS = pd.Timestamp("2024-03-05 17:00", tz="UTC").value  # in New York
RELEASED = Path(__file__).parents[1] / "released"
PLAIN = "time,side,quantity,price"
FLEX = (
    "Symbol,DateTime,Buy/Sell,Quantity,TradePrice,IBCommission,IBCommissionCurrency,Multiplier,"
    "IBOrderID,OrderTime,TradeID,OrigTradeID,TransactionType,LevelOfDetail"
)
BYBIT_LOG = (
    "UID: 1,Company Name: ,Country: \n"
    "Uid,Currency,Contract,Type,Direction,Quantity,Position,Filled Price,Funding,Fee Paid,"
    "Cash Flow,Change,Wallet Balance,Action,Time(UTC)"
)


def market(name="ABC.SIM", **facts):
    symbol, _, venue = name.rpartition(".")
    instrument = Instrument(symbol, venue, Decimal("0.01"), Decimal(1))
    session = CHICAGO.session_on(dt.date(2024, 3, 5))
    return [SimpleNamespace(instrument=instrument, session=session, facts=DayFacts(**facts))]


@pytest.fixture
def read(tmp_path):
    def run(*lines, of="ABC.SIM", **options):
        (tmp_path / "f.csv").write_text("\n".join(lines) + "\n")
        return read_fills(tmp_path / "f.csv", market(of), **options)

    return run


def said(export):
    return " ".join(export.notes)


def test_binance_with_units_in_its_numbers(read):
    export = read(
        "Date(UTC),Pair,Side,Price,Executed,Amount,Fee",
        '2024-03-05 17:00:01,1INCHUSDT,SELL,0.61,"1,200.51INCH",732.305USDT,0.0013BNB',
        "2024-03-05 17:00:00,BTCUSDT,BUY,60000,0.5BTC,30000USDT,0.0005BTC",
        "2024-03-05 17:00:00,1INCHUSDT,BUY,0.6,101INCH,6USDT,0.011INCH",
        of="1INCHUSDT.BINANCE",
    )
    assert export.fills == [
        ExportedFill(NOON_NS, 1, 0.6, 10, 0.01, "1INCH"),
        ExportedFill(NOON_NS + SECOND_NS, -1, 0.61, 1200.5, 0.0013, "BNB"),
    ]
    assert (export.layout, export.resolution_ns) == ("Binance", SECOND_NS)
    assert "left out: 1 for BTCUSDT" in said(export)


def test_binance_where_the_amount_is_the_quantity_and_alike_rows_are_two_fills(read):
    row = "2024-03-05 17:00:00,ETHUSDT,BUY,3000,0.5,1500,0.0005,ETH"
    header = "Date(UTC),Market,Type,Price,Amount,Total,Fee,Fee Coin"
    export = read(header, row, row, of="ETHUSDT.BINANCE")
    assert export.fills == 2 * [ExportedFill(NOON_NS, 1, 3000, 0.5, 0.0005, "ETH")]
    assert "just like an earlier one" in said(export)


def test_bybit_among_funding_where_closing_a_long_sells(read):
    export = read(
        "Time,Contract,Type,Direction,Quantity,Filled Price,Fee Paid,Trade ID,Order ID",
        "2024-03-05 17:00:02,BTCUSDT,trade,Close Long,0.1,60010,3.3,t2,o2",
        "2024-03-05 17:00:01,BTCUSDT,funding,Open Long,0.1,60005,0,,",
        "2024-03-05 17:00:00,BTCUSDT,trade,Close Short,0.1,60000,-0.6,t1,o1",
        "2024-03-05 16:00:00,,transferIn,,,,0,,",
        of="BTCUSDT.BYBIT",
    )
    assert export.fills == [
        ExportedFill(NOON_NS, 1, 60000, 0.1, -0.6, order_id="o1", trade_id="t1"),
        ExportedFill(NOON_NS + 2 * SECOND_NS, -1, 60010, 0.1, 3.3, order_id="o2", trade_id="t2"),
    ]
    assert "funding, transferIn" in said(export)


@pytest.mark.parametrize(
    ("fee", "change", "paid"), [(-3, 7, 3), (3, 7, 3), (-3, 13, -3), (3, 13, -3)]
)
def test_bybits_balance_shows_the_sign_of_its_fee(read, fee, change, paid):
    row = f"1,USDT,BTCUSDT,TRADE,SELL,0.1,0,60000,0,{fee},10,{change},99,CLOSE,2024-03-05 17:00:00"
    export = read(BYBIT_LOG, row, of="BTCUSDT.BYBIT")
    assert export.fills == [ExportedFill(NOON_NS, -1, 60000, 0.1, paid, "USDT")]


def test_bybits_two_rows_for_a_spot_trade_are_refused(read):
    with pytest.raises(InputError, match="spot trade history"):
        read(
            BYBIT_LOG,
            "1,USDT,BTCUSDT,TRADE,SELL,6000,0,60000,0,-6,6000,5994,9,--,2024-03-05 17:00:00",
            "1,BTC,BTCUSDT,TRADE,SELL,-0.1,0,60000,0,0,-0.1,-0.1,9,--,2024-03-05 17:00:00",
            of="BTCUSDT.BYBIT",
        )


def test_kraken_is_in_utc_and_its_overlapping_exports_count_once(read):
    header = "txid,ordertxid,pair,time,type,ordertype,price,cost,fee,vol,margin,misc,ledgers"
    row = 'T1,O1,XXBTZUSD,2024-03-05 17:00:00.1234,sell,limit,60000,120,0.3,0.002,0,,"L1,L2"'
    export = read(header, row, header, row, of="BTC/USD.KRAKEN")
    assert export.fills == [
        ExportedFill(NOON_NS + 123_400_000, -1, 60000, 0.002, 0.3, order_id="O1", trade_id="T1")
    ]
    assert export.resolution_ns == 100_000
    assert "XXBTZUSD were taken for BTC/USD" in said(export)


def test_coinbase(read):
    export = read(
        "portfolio,trade id,product,side,created at,size,size unit,price,fee,total,"
        "price/fee/total unit",
        "default,77,ETH-EUR,BUY,2024-03-05T17:00:00.503Z,2.00000000,ETH,3000.5,9.0015,-6010,EUR",
        of="ETH-EUR.COINBASE",
    )
    fill = ExportedFill(NOON_NS + 503_000_000, 1, 3000.5, 2, 9.0015, "EUR", trade_id="77")
    assert export == ([fill], [], "Coinbase", 1_000_000, "")


def test_flex_is_in_new_york_and_loses_its_summaries_and_cancelled_trades(read):
    export = read(
        FLEX,
        "ESH4,20240305;120000,SELL,-3,5100.25,-6.75,USD,50,9,20240305;115930,,,,ORDER",
        "ESH4,20240305;120000,SELL,-2,5100.25,-4.5,USD,50,9,20240305;115930,1,,ExchTrade,EXECUTION",
        "ESH4,20240305;120005,SELL,-1,5100.25,-2.25,USD,50,9,,2,,ExchTrade,EXECUTION",
        "ESH4,20240305;130000,SELL (Ca.),1,5100.25,2.25,USD,50,9,,3,2,TradeCancel,EXECUTION",
        "ESH4,20240305;162000,BUY,2,5090,0,USD,50,10,,4,,BookTrade,EXECUTION",
        of="ESH4.GLBX",
    )
    placed_ns = NOON_NS - 30 * SECOND_NS
    assert export.fills == [
        ExportedFill(NOON_NS, -1, 5100.25, 2, 4.5, "USD", None, "9", placed_ns, "1")
    ]
    assert "America/New_York" in said(export)


def test_a_flex_cancellation_without_ids_finds_its_trade_or_is_refused(read):
    header = "symbol,dateTime,buySell,quantity,tradePrice,ibCommission"
    rows = ["ABC,20240305;120000,BUY,5,10,-1", "ABC,20240305;120100,BUY,5,10,-1"]
    export = read(header, *rows, "ABC,20240305;120100,BUY (Ca.),-5,10,1")
    assert [fill.ts_ns for fill in export.fills] == [NOON_NS]
    with pytest.raises(InputError, match=r"line 4.*one of 2 trades"):
        read(header, *rows, "ABC,20240305;150000,BUY (Ca.),-5,10,1")


def test_a_multiplier_that_the_data_lacks_is_asked_for(read):
    with pytest.raises(InputError, match="--multiplier 25"):
        read(FLEX, "ABC,20240305;120000,BUY,1,10,-1,EUR,25,9,,1,,ExchTrade,EXECUTION")


def test_ninjatrader_is_on_the_markets_clock(read):
    export = read(
        "Instrument,Action,Quantity,Price,Time,ID,E/X,Position,Order ID,Name,Commission,Rate,",
        "ES 03-24,Buy to cover,1,5100.25,3/5/2024 11:00:00 AM,e1,Exit,-,007,x,$2.29,1,",
        "ES 03-24,Buy to cover,1,5100.25,3/5/2024 11:00:00 AM,e1,Entry,1 L,007,x,$2.29,1,",
        "ES 06-24,Sell,1,5160,3/5/2024 11:00:00 AM,e2,Entry,1 S,008,x,$2.29,1,",
        of="ESH4.GLBX",
    )
    fill = ExportedFill(NOON_NS, 1, 5100.25, 1, 2.29, order_id="007", trade_id="e1")
    assert export.fills == [fill, fill]
    assert export.layout == "NinjaTrader"
    assert "America/Chicago, the market's zone" in said(export)


def test_a_plain_table_with_a_title_a_total_and_a_column_of_its_own(read):
    export = read(
        "My fills",
        "Time;Side;Done;Price;Fee;Liquidity;Order ID;Order Time",
        "11:00:00;B;1.500;10,25;-0,30;maker;NA;10:59:00",
        "Total;;1.500;;-0,30;;;",
        columns={"quantity": "Done"},
    )
    placed_ns = NOON_NS - 60 * SECOND_NS
    assert export.fills == [ExportedFill(NOON_NS, 1, 10.25, 1500, -0.3, "", True, "NA", placed_ns)]
    assert export.layout == ""


def test_negative_commissions_of_a_plain_table_were_paid(read):
    export = read("time,quantity,price,commission", "11:00,-5,10,-1", "11:01,5,10,")
    assert [(fill.side, fill.fee) for fill in export.fills] == [(-1, 1), (1, None)]
    assert export.resolution_ns == 60 * SECOND_NS
    assert "read as fees that you paid" in said(export)


def test_a_bust_takes_its_trade_with_it(read):
    export = read(
        f"{PLAIN},trade_id,status",
        "11:00:00,buy,1,10,a,Filled",
        "11:00:01,buy,2,10,b,Filled",
        "11:30:00,buy,2,10,b,Busted",
        "11:40:00,buy,3,10,,Cancelled",
    )
    assert [fill.trade_id for fill in export.fills] == ["a"]


def test_a_table_of_orders_gives_what_they_filled(read):
    export = read(
        f"{PLAIN},filled qty,avg price,status",
        "11:00:00,buy,100,10.5,40,10.25,Cancelled",
        "11:00:01,buy,100,10.5,0,,Cancelled",
    )
    assert export.fills == [ExportedFill(NOON_NS, 1, 10.25, 40)]


def test_ids_that_a_spreadsheet_rounded_join_nothing(read):
    export = read(f"{PLAIN},order_id,trade_id", *2 * ["11:00:00,buy,1,10,1.23457E+17,4.1E+15"])
    assert export.fills == 2 * [ExportedFill(NOON_NS, 1, 10, 1)]
    assert "has rounded the ids under order_id" in said(export)


def test_a_workbook(tmp_path):
    fills = pd.DataFrame({"Date(UTC)": [dt.datetime(2024, 3, 5, 17)], "Market": "ABC"})
    fills = fills.assign(Type="SELL", Price=1.125, Amount=3, Total=3.375, Fee=0.1, FeeCoin="BNB")
    with pd.ExcelWriter(tmp_path / "f.xlsx") as book:
        fills.assign(Amount=9).to_excel(book, sheet_name="April", index=False)
        fills.to_excel(book, sheet_name="March", index=False)
    export = read_fills(tmp_path / "f.xlsx", market(), sheet="march")
    assert export.fills == [ExportedFill(NOON_NS, -1, 1.125, 3, 0.1, "BNB")]
    assert symbols_of_fills(tmp_path / "f.xlsx", sheet="March") == ["ABC"]
    with pytest.raises(InputError, match="--fills-sheet NAME"):
        read_fills(tmp_path / "f.xlsx", market())


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ([PLAIN], "has no fills"),
        (["time,side,amount,price", "11:00,buy,1,10"], '--fills-column quantity="TITLE"'),
        (["time,quantity,price", "11:00,1,10"], "no column side"),
        ([PLAIN, "11:00,buy,1.5K,10"], "line 2: column quantity holds '1.5K'"),
        ([PLAIN, "11:00,buy,100USDT,10"], "is not a number"),
        ([PLAIN, "11:00,buy,1,0"], "is no price"),
        ([PLAIN, "1.70966E+18,buy,1,10"], "has lost digits"),
        ([f"{PLAIN},liquidity", "11:00,buy,1,10,1"], "neither maker nor taker"),
        ([f"{PLAIN},symbol", "11:00,buy,1,10,XYZ"], "no fill for ABC"),
    ],
)
def test_what_could_be_misread_is_refused(read, lines, message):
    with pytest.raises(InputError, match=message):
        read(*lines)


def test_an_unknown_column_of_ours_is_refused(read):
    with pytest.raises(InputError, match=r"no column qty\..*quantity"):
        read(PLAIN, "11:00,buy,1,10", columns={"qty": "quantity"})


@pytest.mark.parametrize(("release", "name"), [("0.1", "twap"), ("0.2", "regime")])
def test_our_own_fills_come_back_for_one_strategy(release, name):
    folder = RELEASED / release / "result"
    with pytest.raises(InputError, match=rf"several strategies: .*{name}.*--fills-strategy NAME"):
        read_fills(folder, market())
    with pytest.raises(InputError, match="no fills of the strategy 'tw'"):
        read_fills(folder, market(), strategy="tw")
    export = read_fills(folder / "fills.csv", market(), strategy=name)
    rows = pd.read_csv(folder / "fills.csv").query("strategy == @name")
    rows = rows.sort_values("ts_ns", kind="stable")
    fills = pd.DataFrame(export.fills)
    assert list(fills["ordered_ns"]) == list(rows["start_ns"])
    for name in ("ts_ns", "price", "quantity", "fee"):
        assert list(fills[name]) == pytest.approx(list(rows[name]), rel=1e-14, abs=0)
    assert fills["order_id"].nunique() == len(rows.groupby(["start_ns", "side"]))
    assert fills["by_algorithm"].all()
    assert (export.notes, export.resolution_ns) == ([], 1)


@pytest.mark.parametrize("inverse", [False, True])
def test_our_own_fee_becomes_money_and_a_shared_id_does_not_join_parents(tmp_path, inverse):
    rows = [f"twap,{NOON_NS + k},{NOON_NS + 5},buy,200,1,0.5,{'AAB'[k]}" for k in range(3)]
    header = "strategy,start_ns,ts_ns,side,price,quantity,fee,order_id"
    (tmp_path / "fills.csv").write_text("\n".join([header, *rows]))
    terms = Terms(Decimal(50), "USD", inverse)
    fills = read_fills(tmp_path, market(terms=terms)).fills
    assert [fill.fee for fill in fills] == 3 * [terms.money(0.5, 200)]
    assert len({fill.order_id for fill in fills}) == 3
    assert fills[2].order_id == "B"


@pytest.mark.parametrize(
    ("data", "is_spot", "ours", "others"),
    [
        ("XBT/USD.KRAKEN", None, "XXBTZUSD|BTC-USD|btcusd|XBTUSD", "BTC/USDT|XXBTZEUR|WBTCUSD"),
        ("BTC-USD.COINBASE", None, "BTC-USD|btc-usd.coinbase", "BTCUSD"),
        ("ETH/BTC.KRAKEN", None, "XETHXXBT", "XETHZUSD"),
        ("ESH4.GLBX", None, "ES 03-24|ES MAR24|ESH24", "ES 06-24|MES 03-24|ES|ES 03-25"),
        ("BRK.B.XNYS", None, "BRK B|BRK/B|BRK-B.XNYS", "BRK.A|BRKB|BRK"),
        ("BRK.XNYS", None, "BRK", "BRK.B"),
        ("AAPL.NASDAQ", None, "AAPL.XNAS", "AAPL  240315C00170000"),
        ("AAPL.XNAS", None, "AAPL.XNAS", "AAPL.ARCX"),
        ("BTCUSDT.BINANCE", False, "BTCUSDT-PERP.BINANCE", "BTCUSDT.BINANCE"),
        ("BTCUSDT.BINANCE", True, "BTCUSDT.BINANCE", "BTCUSDT-PERP.BINANCE"),
        ("BTCUSDT.BINANCE", True, "", "BTCUSDT-PERP.BINANCE"),
        ("BTCUSDT-LINEAR.BYBIT", None, "BTCUSDT", "BTCUSDT-SPOT.BYBIT"),
    ],
)
def test_spellings_of_a_symbol(data, is_spot, ours, others):
    names = f"{ours}|{others}".split("|")
    found = names_for(names, *data.rsplit(".", 1), is_spot)
    assert found == set(ours.split("|")) - {""}
