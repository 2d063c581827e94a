"""A plain CSV or Parquet table of book updates and trades, under any column names."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
from numpy.typing import NDArray

from liquidity_regime.core.errors import InputError
from liquidity_regime.feeds.files.columns import Columns
from liquidity_regime.feeds.files.source import Source
from liquidity_regime.feeds.files.tables import read_table
from liquidity_regime.feeds.formats.naming import Names, find_columns, has_columns, read_times
from liquidity_regime.feeds.pipeline import raw
from liquidity_regime.feeds.pipeline.feed import Feed
from liquidity_regime.feeds.pipeline.streams import chain, merge
from liquidity_regime.feeds.tape import ASK, BID, CLEAR, GAP, LEVEL, ORDER, SNAPSHOT, TRADE, Tape

_USUAL_NAMES: Names = {
    "ts": ("ts", "ts_ns", "local_timestamp", "ts_recv", "timestamp", "time", "datetime"),
    "side": ("side",),
    "price": ("price",),
    "size": ("size", "amount", "quantity", "qty"),
    "ts_event": ("ts_event", "ts_event_ns", "exchange_timestamp"),
    "type": ("type", "kind"),
    "order_id": ("order_id",),
    "is_snapshot": ("is_snapshot",),
    "symbol": ("symbol",),
}
_NEEDED = ("ts", "side", "price", "size")
_RESTATE, _DELETE = 100, 101
_TYPES = dict.fromkeys(["book", "level", "order", "update", "add", "modify"], LEVEL) | {
    "snapshot": _RESTATE,
    "delete": _DELETE,
    "trade": TRADE,
    "clear": CLEAR,
    "gap": GAP,
}
_BOOK_SIDES = {"bid": BID, "ask": ASK, "buy": BID, "sell": ASK, "b": BID, "a": ASK, "s": ASK}
_TRADE_SIDES = raw.AGGRESSORS | {"bid": BID, "ask": ASK}


def recognises(source: Source) -> bool:
    return has_columns(source, _USUAL_NAMES, _NEEDED)


def read(sources: Sequence[Source], feed: Feed) -> Iterator[Tape]:
    trades = [source for source in sources if "trade" in source.name.lower()]
    others = [source for source in sources if source not in trades]
    decode = partial(_decode, feed)
    for tape in merge(chain(feed, trades, decode), chain(feed, others, decode)):
        yield tape.take(np.lexsort((tape["kind"] != TRADE, tape["ts_ns"])))


def _decode(feed: Feed, source: Source) -> Iterator[Tape]:
    names, by_order = find_columns(feed, source, _USUAL_NAMES, _NEEDED), None
    for block in read_table(source, {*names.values(), "date"}):
        if "symbol" in names:
            block = feed.select(source, block, names["symbol"])
        if not len(block):
            continue
        types = (
            block.choice(names["type"], _TYPES)
            if "type" in names
            else _implied(source, block, names["side"])
        )
        in_book, traded = np.isin(types, (LEVEL, _RESTATE, _DELETE)), types == TRADE
        tape = raw.rows(read_times(feed, block, names["ts"]), np.where(in_book, LEVEL, types))
        if "ts_event" in names:
            tape["ts_event_ns"] = read_times(feed, block, names["ts_event"])
        tape["side"][in_book] = block.where(in_book).choice(names["side"], _BOOK_SIDES)
        tape["side"][traded] = block.where(traded).choice(names["side"], _TRADE_SIDES)
        priced, sized = in_book | traded, (in_book | traded) & (types != _DELETE)
        tape["price"][priced] = block.where(priced).decimals(names["price"])
        tape["size"][sized] = block.where(sized).decimal_sizes(names["size"])
        restates = block.flags(names["is_snapshot"]) if "is_snapshot" in names else False
        tape["flags"] = (in_book & (restates | (types == _RESTATE))) * SNAPSHOT
        if "order_id" in names and in_book.any():
            orders = block.where(in_book)
            ids = orders.identifiers(names["order_id"])
            by_order = bool(ids.any()) if by_order is None else by_order
            orders.require(
                names["order_id"],
                (ids > 0) == by_order,
                "mixes orders with levels. Give every book row an id, or none",
            )
            tape["order_id"][in_book], tape["kind"][in_book] = ids, ORDER if by_order else LEVEL
        yield tape


def _implied(source: Source, block: Columns, side: str) -> NDArray[np.int64]:
    """The type of the rows in a file that has no column for it."""
    name = source.name.lower()
    if "trade" in name and "book" not in name:
        return np.full(len(block), TRADE)
    sides = {label.lower() for label in block.labels(side)[0]}
    if "trade" in name or (
        sides & {"buy", "sell"} and ("book" not in name or sides & {"bid", "ask"})
    ):
        raise InputError(
            f"{source} does not say which rows are trades and which are book updates. Add a column "
            "`type` that holds trade or book, or keep them in files named trades and book."
        )
    return np.full(len(block), LEVEL)
