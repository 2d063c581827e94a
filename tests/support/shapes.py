"""A day's Nautilus messages, rearranged as particular adapters deliver them."""

from itertools import groupby, pairwise

import numpy as np

import liquidity_regime as lr
from liquidity_regime.feeds.book import Book
from liquidity_regime.feeds.tape import ASK, BID, LAST
from liquidity_regime.nautilus.compat.runtime import native
from liquidity_regime.trades_through.definition import Definition
from liquidity_regime.trades_through.extractor import SWEEP
from tests.support.own_engine import messages_of

SIDES = native.OrderSide.BUY, native.OrderSide.SELL
ADD, UPDATE, CLEAR = native.BookAction.ADD, native.BookAction.UPDATE, native.BookAction.CLEAR
MS = 10**6


class Fed:
    """An indicator that has been given messages, with its sweeps, regime changes and warnings."""

    def __init__(self, messages, model=None, settings=None, **keywords):
        indicator = lr.LiquidityRegimeIndicator(model or Definition(), settings, **keywords)
        self.indicator, self.findings, self.signals, self.warnings = indicator, [], [], []
        indicator.add_listener(lambda findings, _: self.findings.extend(findings))
        indicator.on_signal, indicator.on_warning = self.signals.append, self.warnings.append
        handlers = {
            native.TradeTick: indicator.handle_trade_tick,
            native.QuoteTick: indicator.handle_quote_tick,
            native.OrderBookDeltas: indicator.handle_deltas,
        }
        for message in messages:
            while indicator.due_ns < message.ts_init:
                indicator.advance(indicator.due_ns)
            handlers[type(message)](message)
        self.stale = indicator.stale
        indicator.advance(message.ts_init + 700 * MS)
        self.sweeps = [found for found in self.findings if found.kind == SWEEP]
        self.marks = [(found.side, found.depth, found.volume) for found in self.sweeps]


def is_trade(message):
    return isinstance(message, native.TradeTick)


def trade_like(trade, **changes):
    names = "instrument_id", "price", "size", "aggressor_side", "trade_id", "ts_event", "ts_init"
    return native.TradeTick(*(changes.get(name, getattr(trade, name)) for name in names))


def deltas_like(message, order_id=None, **changes):
    """`order_id(place, delta)` gives each delta its id."""
    deltas = []
    for place, delta in enumerate(message.deltas):
        order, times = (
            delta.order,
            [changes.get(n, getattr(delta, n)) for n in ("ts_event", "ts_init")],
        )
        if order_id and delta.action != CLEAR:
            order = native.BookOrder(order.side, order.price, order.size, order_id(place, delta))
        deltas.append(
            native.OrderBookDelta(delta.instrument_id, delta.action, order, delta.flags, 0, *times)
        )
    return native.OrderBookDeltas(message.instrument_id, deltas)


def with_ids(messages, order_id):
    return [m if is_trade(m) else deltas_like(m, order_id) for m in messages]


def by_arrival(messages):
    return sorted(messages, key=lambda message: message.ts_init)


def books_of(day):
    """Each message, with the book after it."""
    book, rows = Book(), np.concatenate(list(day.tapes()))
    parts = np.split(rows, np.flatnonzero(rows["flags"] & LAST) + 1)
    for message, part in zip(messages_of(day), parts, strict=False):
        book.apply(part)
        yield message, book


def best(book, side, instrument, depth):
    prices, sizes = (column[:depth].tolist() for column in book.levels(side))
    levels = zip(prices, sizes, strict=True)
    return [(instrument.make_price(price), instrument.make_qty(size)) for price, size in levels]


def as_quotes(day, instrument):
    shaped = []
    for message, book in books_of(day):
        if is_trade(message):
            shaped.append(message)
        elif all(tops := [best(book, side, instrument, 1) for side in (BID, ASK)]):
            [(bid, bid_size)], [(ask, ask_size)] = tops
            times = message.ts_event, message.ts_init
            shaped.append(native.QuoteTick(instrument.id, bid, ask, bid_size, ask_size, *times))
    return shaped


def as_snapshots(day, instrument, every_ms):
    """The book as Hyperliquid sends it: cleared and restated, and nothing between."""
    shaped, due_ns = [], 0
    for message, book in books_of(day):
        if is_trade(message):
            shaped.append(message)
        elif message.ts_init >= due_ns:
            due_ns, times = message.ts_init + every_ms * MS, (message.ts_event, message.ts_init)
            orders = [
                native.BookOrder(SIDES[side], price, size, 0)
                for side in (BID, ASK)
                for price, size in best(book, side, instrument, 20)
            ]
            deltas = [native.OrderBookDelta.clear(instrument.id, 0, *times)] + [
                native.OrderBookDelta(
                    instrument.id, ADD, order, 128 * (k == len(orders)), 0, *times
                )
                for k, order in enumerate(orders, 1)
            ]
            shaped.append(native.OrderBookDeltas(instrument.id, deltas))
    return shaped


def aggregated(messages):
    """Binance's aggTrades. One holds an order's fills at one price, and is sent when the next
    one begins, or 150 ms after it began."""
    trades, merged = [m for m in messages if is_trade(m)], []
    for _, group in groupby(trades, lambda t: (t.ts_event, t.price, t.aggressor_side)):
        first, *rest = group
        size = sum(trade.size.as_double() for trade in (first, *rest))
        merged.append(trade_like(first, size=native.Quantity(size, first.size.precision)))
    sent = [min(a.ts_init + 150 * MS, b.ts_init) for a, b in pairwise(merged)]
    late = [trade_like(trade, ts_init=ts_ns) for trade, ts_ns in zip(merged, sent, strict=False)]
    return by_arrival([m for m in messages if not is_trade(m)] + late)


def newest_first(messages, batch_ms):
    """Trades in batches, each in reverse, as Coinbase sends them."""
    shaped, step = [m for m in messages if not is_trade(m)], batch_ms * MS
    for number, batch in groupby(filter(is_trade, messages), lambda t: t.ts_init // step):
        shaped += [trade_like(trade, ts_init=(number + 1) * step) for trade in [*batch][::-1]]
    return by_arrival(shaped)


def as_interactive_brokers(messages):
    """Trades in whole seconds and without a side, beside a book on the local clock."""
    return [
        trade_like(m, ts_event=m.ts_event // 10**9 * 10**9, aggressor_side=native.NO_AGGRESSOR)
        if is_trade(m)
        else deltas_like(m, ts_event=m.ts_init)
        for m in messages
    ]


def on_arrival_time(messages):
    """Databento's adapter puts the time of capture in both stamps."""
    return [(trade_like if is_trade(m) else deltas_like)(m, ts_event=m.ts_init) for m in messages]
