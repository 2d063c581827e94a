"""One market as best quotes with trades, the way each vendor would write it."""

import databento_dbn as dbn
import pandas as pd

from liquidity_regime.feeds.tape import ASK, BID
from tests.feeds.markets import MS, ladder, write
from tests.feeds.writers import MIDNIGHT_NS, as_csv, trade_frame, view_frame, write_dbn


def best(levels):
    """(price in cents, size) of the bid and of the ask."""
    return [ladder(levels, side)[0] for side in (BID, ASK)]


def tick_frame(market):
    rows = []
    for step in market:
        time = pd.Timestamp(step.ts_ns, tz="UTC")
        rows += [(time, "TRADE", price / 100, size) for _, price, size in step.trades]
        quotes = zip(("BID", "ASK"), best(step.levels), strict=True)
        rows += [(time, word, price / 100, size) for word, (price, size) in quotes]
    return pd.DataFrame(rows, columns=["time", "type", "value", "size"])


def tick_table(market, folder):
    tick_frame(market).to_csv(folder / "ticks.csv", index=False)


def quote_table(market, folder):
    """The trades have no side."""
    view_frame(market, 1, "{side}_{field}").to_csv(folder / "quotes.csv", index=False)
    trade_frame(market).drop(columns="side").to_csv(folder / "trades.csv", index=False)


def lean(market, folder, trade_lag_ms=0, more_trades=()):
    quotes, trades = [], list(more_trades)
    for step in market:
        ms = (step.ts_ns - MIDNIGHT_NS) // MS
        (bid, bid_size), (ask, ask_size) = best(step.levels)
        quotes += [f"{ms},{bid}00,{bid_size},0,0,N,1,0", f"{ms},0,0,{ask}00,{ask_size},Q,1,0"]
        trades += [f"{ms + trade_lag_ms},{p}00,{size},P,20000020,0" for _, p, size in step.trades]
    write(folder, "20241104_xyz_Quote_Tick.csv", *quotes)
    write(folder, "20241104_xyz_Trade_Tick.csv", *sorted(trades, key=lambda row: row[:8]))


def binance_tables(market, unit_ns=MS):
    """The lines of each type of file, headers first."""
    quotes = [
        "update_id,best_bid_price,best_bid_qty,best_ask_price,best_ask_qty,transaction_time,"
        "event_time"
    ]
    trades = ["id,price,qty,quote_qty,time,is_buyer_maker"]
    merged = [
        "agg_trade_id,price,quantity,first_trade_id,last_trade_id,transact_time,is_buyer_maker"
    ]
    for step in market:
        time, cells = step.ts_ns // unit_ns, (f"{p / 100},{q}" for p, q in best(step.levels))
        quotes.append(f"{7000 + len(quotes)},{','.join(cells)},{time},{time + 5}")
        for side, price, size in step.trades:
            number, maker = 9000 + len(trades), str(side == BID).lower()
            trades.append(f"{number},{price / 100},{size},{price * size / 100},{time},{maker}")
            merged.append(f"{number},{price / 100},{size},{number},{number},{time},{maker}")
    return {"bookTicker": quotes, "trades": trades, "aggTrades": merged}


def binance_archive(market, folder):
    tables = binance_tables(market)
    write(folder, "XYZUSDT-bookTicker-2024-11-04.csv", *tables["bookTicker"])
    write(folder, "XYZUSDT-aggTrades-2024-11-04.csv", *tables["aggTrades"][1:])


def top_record(ts_ns, action, side, price, size, levels, *, publisher=1, instrument=7, rtype=None):
    """A record of MBP-1, or with an `rtype` of a consolidated schema."""
    (bid, bid_size), (ask, ask_size) = best(levels)
    quotes = bid * 10**7, ask * 10**7, bid_size, ask_size
    head = publisher, instrument, ts_ns, price * 10**7, size, dbn.Action(action), dbn.Side(side)
    if rtype:
        return dbn.CMBP1Msg(rtype, *head, ts_ns + 1000, 128, 0, dbn.ConsolidatedBidAskPair(*quotes))
    return dbn.MBP1Msg(*head, 0, ts_ns + 1000, flags=128, levels=dbn.BidAskPair(*quotes))


def top_records(market, *, quotes=True, sides="AB", **more):
    records, levels = [], {}
    for step in market:
        records += [
            top_record(step.ts_ns, "T", sides[s], *t, levels, **more) for s, *t in step.trades
        ]
        levels = step.levels
        records += [top_record(step.ts_ns, "A", "B", *best(levels)[BID], levels, **more)] * quotes
    return records


def mbp1(market, folder):
    return write_dbn(folder, top_records(market), "mbp-1")


def tbbo(market, folder):
    return write_dbn(folder, top_records(market, quotes=False), "tbbo")


def tbbo_csv(market, folder):
    as_csv(tbbo(market, folder), pretty=True)


def cmbp1(market, folder):
    """Records come from several venues, and an off-exchange print follows the first."""
    records = top_records(market, sides="NN", rtype=177, publisher=66)
    for record in records[::3]:
        record.publisher_id = 67
    first = market[0]
    print_ = top_record(first.ts_ns, "T", "N", 10_000, 999, first.levels, publisher=68, rtype=177)
    return write_dbn(folder, [records[0], print_, *records[1:]], "cmbp-1")


def cmbp1_csv(market, folder):
    as_csv(cmbp1(market, folder), pretty=False)


WRITERS = [tick_table, quote_table, lean, binance_archive, mbp1, cmbp1, cmbp1_csv]
