"""One market, written as each vendor would write it. Each writer fills a folder."""

import datetime as dt
import json
from itertools import pairwise
from types import SimpleNamespace

import databento_dbn as dbn
import numpy as np
import pandas as pd
from scipy.io import savemat

from liquidity_regime.feeds.tape import ASK, BID
from tests.feeds.markets import MS, OPEN_NS, ladder, write

MIDNIGHT_NS = OPEN_NS - 34_200 * 10**9
BOOK_SIDE, AGGRESSOR = ("bid", "ask"), ("sell", "buy")
TARDIS = "exchange,symbol,timestamp,local_timestamp"


def view(levels, side, empty, depth=10):
    return (ladder(levels, side) + [(empty, 0)] * depth)[:depth]


def lobster(market, folder):
    messages, books, levels = [], [], {}
    for step in market:
        seconds, nanos = divmod(step.ts_ns - MIDNIGHT_NS, 10**9)
        for number, side, price, old, new in step.changes:
            kind = 4 if step.traded else 1 if not old else 2 if new else 3
            direction = 1 if side == BID else -1
            messages.append(
                f"{seconds}.{nanos:09},{kind},{number},{abs(new - old)},{price}00,{direction}"
            )
            levels[side, price] = levels.get((side, price), 0) + new - old
            levels = {level: size for level, size in levels.items() if size}
            pairs = zip(
                view(levels, ASK, 99999999.99), view(levels, BID, -99999999.99), strict=True
            )
            books.append(",".join(f"{round(p * 100)},{size}" for pair in pairs for p, size in pair))
    write(folder, "XYZ_2024-11-04_34200000_57600000_message_10.csv", *messages)
    write(folder, "XYZ_2024-11-04_34200000_57600000_orderbook_10.csv", *books)


def mat(market, folder):
    def columns(levels):
        sides = np.array([view(levels, BID, 0), view(levels, ASK, 0)])
        return (sides * [100, 1]).transpose(0, 2, 1).ravel()

    orders = []
    for before, step in pairwise(market):
        if step.traded:
            side, worst, _ = step.trades[-1]
            volume, time_ms = sum(t[2] for t in step.trades), (step.ts_ns - MIDNIGHT_NS) // MS
            head = [time_ms, 0, 0, 0, 0, 0, volume, 1 if side == BID else -1, worst * 100, 1]
            orders.append([*head, *columns(before.levels)])
    samples = np.array([columns(step.levels) for step in market]).reshape(-1, 4, 10)
    names = "BuyPrice", "BuyVolume", "SellPrice", "SellVolume"
    fields = {name: samples[:, k].astype(np.int32) for k, name in enumerate(names)}
    labels = np.array([(step.ts_ns - MIDNIGHT_NS) // MS + 100 for step in market], np.int32)
    savemat(
        folder / "XYZ_20241104.mat",
        {"LOB": fields | {"EventTime": labels, "MO": np.array(orders, float)}},
    )


def mbo_record(ts_ns, action, side, price, size, number=0, flags=128, instrument=7, publisher=2):
    return dbn.MBOMsg(
        publisher,
        instrument,
        ts_ns,
        number,
        dbn.UNDEF_PRICE if price is None else price * 10**7,
        size,
        dbn.Action(action),
        dbn.Side(side),
        ts_ns + 1000,
        flags=flags,
    )


def write_dbn(folder, records, schema="mbo", symbols=(("XYZ", 7),)):
    dates = {"start_date": dt.date(2024, 11, 1), "end_date": dt.date(2024, 11, 30)}
    mappings = [
        SimpleNamespace(raw_symbol=name, intervals=[SimpleNamespace(symbol=str(number), **dates)])
        for name, number in symbols
    ]
    metadata = dbn.Metadata(
        "XNAS.ITCH",
        OPEN_NS,
        dbn.SType.RAW_SYMBOL,
        dbn.SType.INSTRUMENT_ID,
        dbn.Schema(schema),
        mappings=mappings,
    )
    path = folder / "xyz.dbn"
    path.write_bytes(metadata.encode() + b"".join(map(bytes, records)))
    return path


def mbo(market, folder):
    records = []
    for step in market:
        records += [mbo_record(step.ts_ns, "T", "AB"[s], *t, flags=0) for s, *t in step.trades]
        for change in step.changes:
            number, side, price, old, new = change
            entry, last = ("BA"[side], price, abs(new - old), number), change is step.changes[-1]
            records += [mbo_record(step.ts_ns, "F", *entry, flags=0)] * step.traded
            records.append(mbo_record(step.ts_ns, "C" if old else "A", *entry, flags=128 * last))
    return write_dbn(folder, records)


def mbp10(market, folder):
    def record(ts_ns, action, side, price, size, levels):
        def fixed(cents):
            return dbn.UNDEF_PRICE if cents is None else cents * 10**7

        pairs = zip(view(levels, BID, None), view(levels, ASK, None), strict=True)
        shown = [dbn.BidAskPair(fixed(b[0]), fixed(a[0]), b[1], a[1]) for b, a in pairs]
        entry = fixed(price), size, dbn.Action(action), dbn.Side(side)
        return dbn.MBP10Msg(2, 7, ts_ns, *entry, 0, ts_ns + 1000, flags=128, levels=shown)

    records, levels = [], {}
    for step in market:
        records += [record(step.ts_ns, "T", "AB"[s], *t, levels) for s, *t in step.trades]
        levels = step.levels
        records.append(record(step.ts_ns, "M", "B", *step.updates[0][1:], levels))
    return write_dbn(folder, records, "mbp-10")


def as_csv(path, *, pretty):
    with path.with_suffix(".csv").open("wb") as file:
        encoding = dbn.Encoding.CSV, dbn.Compression.NONE
        transcoder = dbn.Transcoder(
            file, *encoding, pretty_px=pretty, pretty_ts=pretty, map_symbols=True
        )
        transcoder.write(path.read_bytes())
        transcoder.flush()
        del transcoder
    path.unlink()


def mbo_csv(market, folder):
    as_csv(mbo(market, folder), pretty=True)


def mbp10_csv(market, folder):
    as_csv(mbp10(market, folder), pretty=False)


def _tardis_trades(market, folder):
    rows = [
        f"{_tardis_head(step)},{k},{AGGRESSOR[side]},{price / 100},{size}"
        for step in market
        for k, (side, price, size) in enumerate(step.trades)
    ]
    write(folder, "trades.csv", f"{TARDIS},id,side,price,amount", *rows)


def _tardis_head(step):
    return f"deribit,XYZ,{step.ts_ns // 1000},{step.ts_ns // 1000 + 5}"


def tardis(market, folder):
    rows = [
        f"{_tardis_head(step)},{step is market[0]},{BOOK_SIDE[side]},{price / 100},{size}"
        for step in market
        for side, price, size in step.updates
    ]
    write(folder, "book.csv", f"{TARDIS},is_snapshot,side,price,amount", *rows)
    _tardis_trades(market, folder)


def tardis_views(market, folder):
    names = [
        f"{s}[{k}].{f}" for k in range(10) for s in ("asks", "bids") for f in ("price", "amount")
    ]
    rows = []
    for step in market:
        pairs = zip(view(step.levels, ASK, None), view(step.levels, BID, None), strict=True)
        cells = [f"{p / 100},{size}" if size else "," for pair in pairs for p, size in pair]
        rows.append(",".join([_tardis_head(step), *cells]))
    write(folder, "book.csv", ",".join([TARDIS, *names]), *rows)
    _tardis_trades(market, folder)


def _sides(updates):
    return [
        [[f"{p / 100:.2f}", str(size)] for s, p, size in updates if s == side]
        for side in (BID, ASK)
    ]


def binance_line(ts_ns, channel, **data):
    return f"{ts_ns} {json.dumps({'stream': f'xyz@{channel}', 'data': data}, separators=',:')}"


def binance(market, folder, *, depth_first=False):
    lines = []
    for k, step in enumerate(market):
        (bids, asks), ms = _sides(step.updates), step.ts_ns // MS
        if k == 0:
            lines.append(
                f"{step.ts_ns} {json.dumps({'lastUpdateId': 0, 'bids': bids, 'asks': asks})}"
            )
            continue
        depth_ns, trade_ns = step.ts_ns + (1 if depth_first else 3) * MS, step.ts_ns + 2 * MS
        depth = [
            binance_line(depth_ns, "depth@0ms", E=ms + 1, T=ms, U=k, u=k, pu=k - 1, b=bids, a=asks)
        ]
        trades = [
            binance_line(trade_ns, "trade", E=ms + 1, T=ms, p=str(p / 100), q=str(q), m=side == BID)
            for side, p, q in step.trades
        ]
        lines += depth + trades if depth_first else trades + depth
    write(folder, "xyz_20241104", *lines)


def binance_depth_first(market, folder):
    binance(market, folder, depth_first=True)


def bybit_line(ms, update, kind, bids, asks):
    data = {"s": "XYZ", "b": bids, "a": asks, "u": update}
    return json.dumps(
        {"topic": "orderbook.500.XYZ", "type": kind, "ts": ms + 2, "data": data, "cts": ms}
    )


def bybit(market, folder):
    lines = [
        bybit_line(step.ts_ns // MS, k + 1, "delta" if k else "snapshot", *_sides(step.updates))
        for k, step in enumerate(market)
    ]
    write(folder, "2024-11-04_XYZ_ob500.data", *lines)
    rows = [
        f"{step.ts_ns / 1e9:.4f},XYZ,{AGGRESSOR[side].title()},{size},{price / 100},PlusTick,a-b"
        for step in market
        for side, price, size in step.trades
    ]
    header = "timestamp,symbol,side,size,price,tickDirection,trdMatchID"
    write(folder, "XYZ2024-11-04.csv", header, *rows)


def plain_frame(market, *, by_order=False, book_first=False):
    rows = []
    for step in market:
        trades = [
            (step.ts_ns, "trade", AGGRESSOR[s], p / 100, size, 0) for s, p, size in step.trades
        ]
        changes = [(s, p, new, n) for n, s, p, _, new in step.changes]
        entries = changes if by_order else [(*update, 0) for update in step.updates]
        book = [(step.ts_ns, "book", BOOK_SIDE[s], p / 100, size, n) for s, p, size, n in entries]
        rows += book + trades if book_first else trades + book
    return pd.DataFrame(rows, columns=["ts", "type", "side", "price", "size", "order_id"])


def plain(market, folder):
    plain_frame(market).drop(columns="order_id").to_csv(folder / "market.csv", index=False)


def plain_orders_parquet(market, folder):
    frame = plain_frame(market, by_order=True, book_first=True)
    frame = frame.assign(ts=pd.to_datetime(frame.ts, utc=True)).astype({"price": "float32"})
    frame.to_parquet(folder / "market.parquet")


def trade_frame(market):
    rows = [(s.ts_ns, AGGRESSOR[side], p / 100, size) for s in market for side, p, size in s.trades]
    return pd.DataFrame(rows, columns=["timestamp", "side", "price", "size"])


def view_frame(market, depth=10, name="{side}_{field}_{level}"):
    rows = [{"timestamp": step.ts_ns} for step in market]
    for row, step in zip(rows, market, strict=True):
        for side, word in enumerate(BOOK_SIDE):
            for level, (price, size) in enumerate(view(step.levels, side, np.nan, depth)):
                for field, value in ("price", price / 100), ("size", size):
                    row[name.format(side=word, field=field, level=level)] = value
    return pd.DataFrame(rows)


def wide_snapshots(market, folder):
    view_frame(market).to_csv(folder / "book.csv", index=False)
    trade_frame(market).to_csv(folder / "trades.csv", index=False)


WRITERS = [
    *(lobster, mat, mbo, mbp10, mbo_csv, mbp10_csv, tardis, tardis_views),
    *(binance, binance_depth_first, bybit, plain, plain_orders_parquet, wide_snapshots),
]
