"""Tick tables: a row for each best bid, best ask and trade, as Bloomberg's tick requests give."""

from collections.abc import Iterator, Sequence
from functools import partial

from liquidity_regime.feeds.files.source import Source
from liquidity_regime.feeds.files.tables import header, read_table
from liquidity_regime.feeds.formats.naming import Names, find_columns, has_columns, read_times
from liquidity_regime.feeds.pipeline import raw
from liquidity_regime.feeds.pipeline.best_quotes import as_levels
from liquidity_regime.feeds.pipeline.clocks import keep_order_within_seconds
from liquidity_regime.feeds.pipeline.feed import Feed
from liquidity_regime.feeds.pipeline.streams import chain
from liquidity_regime.feeds.tape import ASK, BID, NO_SIDE, TRADE, Tape

_NAMES: Names = {
    "ts": ("ts", "ts_ns", "timestamp", "time", "datetime", "date_time", "times", "dates", "date"),
    "type": ("type", "typ", "event_type", "tick_type", "kind"),
    "price": ("price", "value"),
    "size": ("size", "volume", "quantity", "qty", "amount"),
    "symbol": ("symbol", "ticker", "security"),
}
_NEEDED = "ts", "type", "price", "size"
_SIDES = dict.fromkeys(["bid", "best_bid", "bid_best"], BID) | {"trade": NO_SIDE}
_SIDES |= dict.fromkeys(["ask", "best_ask", "ask_best", "offer"], ASK)


def recognises(source: Source) -> bool:
    return has_columns(source, _NAMES, _NEEDED) and "side" not in header(source)


def read(sources: Sequence[Source], feed: Feed) -> Iterator[Tape]:
    feed.infers_sides = True
    return as_levels(keep_order_within_seconds(feed, chain(feed, sources, partial(_decode, feed))))


def _decode(feed: Feed, source: Source) -> Iterator[Tape]:
    names = find_columns(feed, source, _NAMES, _NEEDED)
    for block in read_table(source, {*names.values(), "date"}):
        if "symbol" in names:
            block = feed.select(source, block, names["symbol"])
        if not len(block):
            continue
        side = block.choice(names["type"], _SIDES)
        tape = raw.rows(read_times(feed, block, names["ts"]), raw.QUOTE, side=side)
        tape["kind"][side == NO_SIDE] = TRADE
        tape["price"] = block.decimals(names["price"], 0)
        tape["size"] = block.decimal_sizes(names["size"], 0)
        tape["kind"][(side == NO_SIDE) & (tape["price"] == 0)] = raw.UNPRICED
        yield tape
