"""Users' own CSV or Parquet tables: book updates, quotes or snapshots, and trades."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from liquidity_regime.core.errors import InputError
from liquidity_regime.feeds.files.columns import Columns
from liquidity_regime.feeds.files.lists import holds_lists
from liquidity_regime.feeds.files.source import Source
from liquidity_regime.feeds.files.tables import first_rows, header, read_table
from liquidity_regime.feeds.formats.naming import (
    TIME_NAMES,
    TIME_PARTS,
    Names,
    find_columns,
    has_columns,
    instrument_rows,
    stamped,
)
from liquidity_regime.feeds.formats.prints import PRINT_NAMES, mark_prints
from liquidity_regime.feeds.formats.quote_table import (
    LevelColumns,
    QuoteRows,
    find_levels,
    has_quotes,
)
from liquidity_regime.feeds.formats.trade_checks import TotalColumns, checked_trades, trade_sizes
from liquidity_regime.feeds.pipeline import raw
from liquidity_regime.feeds.pipeline.choosing import best_files
from liquidity_regime.feeds.pipeline.clocks import keep_order_within_seconds
from liquidity_regime.feeds.pipeline.context import ReadContext
from liquidity_regime.feeds.pipeline.far_prints import without_far_prints
from liquidity_regime.feeds.pipeline.precision import merge_alike
from liquidity_regime.feeds.pipeline.streams import chain, merge
from liquidity_regime.feeds.pipeline.views import ViewDiffer, without_locks
from liquidity_regime.feeds.tape import (
    ASK,
    BID,
    CLEAR,
    GAP,
    LAST,
    LEVEL,
    NO_SIDE,
    ORDER,
    SNAPSHOT,
    TRADE,
    Tape,
)

_NAMES: Names = {
    "ts": TIME_NAMES,
    "side": ("side", "aggressor_side", "aggressor", "taker_side"),
    "price": ("price", "px", "trade_price"),
    "size": ("size", "amount", "quantity", "qty", "volume", "sz", "trade_size", "trade_volume"),
    "ts_event": ("ts_event", "ts_event_ns", "exchange_timestamp"),
    "type": ("type", "kind"),
    "order_id": ("order_id",),
    "is_snapshot": ("is_snapshot",),
    "is_buyer_maker": ("is_buyer_maker", "isbuyermaker", "buyer_maker", "buyer_is_maker"),
    "symbol": ("symbol", "ticker", "sym"),
    **TIME_PARTS,
    **PRINT_NAMES,
}
_OTHER_TYPE_NAMES = "update_type", "event_type", "msg_type", "action", "event"
_ORDER_TYPES = {"market", "limit"}  # which ccxt gives a trade as its `type`, if anything
_ENTRY = "ts", "price", "size"
_ALL_LEVELS = 10**6
_RESTATE = 100
_DELETE = 101
_TYPES = {
    word: meaning
    for meaning, words in {
        LEVEL: "book level order quote update add modify set delta change insert new l2update",
        _RESTATE: "snapshot snap partial",
        _DELETE: "delete remove",
        TRADE: "trade",
        CLEAR: "clear",
        GAP: "gap halt halted",
        raw.UNUSED: "resume resumed",
    }.items()
    for word in words.split()
}
_BOOK_SIDES = {"bid": BID, "ask": ASK, "buy": BID, "sell": ASK, "b": BID, "a": ASK, "s": ASK}
_BOOK_SIDES |= {"bids": BID, "asks": ASK, "offer": ASK}
_TRADE_SIDES = raw.AGGRESSORS | {"bid": BID, "ask": ASK, "buyer": ASK, "seller": BID}
_TRADE_SIDES |= {"b": ASK, "s": BID, "1": ASK, "-1": BID, "none": NO_SIDE, "n": NO_SIDE}


def recognises(source: Source) -> bool:
    if has_quotes(source):
        return has_columns(source, _NAMES, ["ts"])
    is_lobster = {"direction", "type"} <= set(header(source)) and "side" not in header(source)
    return has_columns(source, _NAMES, _ENTRY) and not is_lobster


def read(sources: Sequence[Source], context: ReadContext) -> Iterator[Tape]:
    levels = {source: found for source in sources if (found := find_levels(context, source))}
    trades = [source for source in sources if source not in levels and "trade" in _name(source)]
    if levels and not trades:  # then a table with no sign of a book is of trades, whatever its name
        trades = [source for source in sources if source not in levels and not _is_book(source)]
    elif not trades and all(_holds_only_trades(context, source) for source in sources):
        trades = list(sources)
    context.infers_sides = bool(levels)
    totals = TotalColumns(context)

    def decode(source: Source) -> Iterator[Tape]:
        if source in levels:
            tapes = _views(context, source, levels[source])
        else:
            only_trades = source in trades and "book" not in _name(source)
            tapes = _entries(context, source, only_trades=only_trades)
        if size := _columns(context, source, ()).get("size"):
            tapes = checked_trades(context, source, size, tapes, totals=totals)
        return tapes

    detail = {source: _detail(source, levels.get(source, ())) for source in sources}
    books = best_files(context, {s: detail[s] for s in sources if s not in trades}, decode)
    snapshots = [source for source in books if source not in levels and "snap" in _name(source)]
    read = partial(chain, context, decode=decode)
    book = merge(read(snapshots), read([source for source in books if source not in snapshots]))
    if not trades or not books:
        book = keep_order_within_seconds(context, merge(read(trades), book), if_interleaved=True)
    else:
        book = merge_alike(context, read(trades), book)
    return without_far_prints(context, map(_trades_first, book))


def _trades_first(tape: Tape) -> Tape:
    return tape.take(np.lexsort((~raw.is_print(tape), tape["ts_ns"])))


def names_its_rows(source: Source) -> bool:
    """Whether a column says which of a table's rows are trades and which are the book's."""
    names = {*_NAMES["type"], *_OTHER_TYPE_NAMES}.intersection(header(source))
    return any(word.lower() in _TYPES for name in names for word in first_rows(source, name))


def _name(source: Source) -> str:
    return source.name.lower()


def _detail(source: Source, levels: Sequence[LevelColumns]) -> int:
    if not levels:
        return _ALL_LEVELS
    return _ALL_LEVELS - 1 if holds_lists(source, levels[0].price) else len(levels)


def _is_book(source: Source) -> bool:
    sides = first_rows(source, "side") if "side" in header(source) else []
    return "book" in _name(source) or bool({"bid", "ask"} & {side.lower() for side in sides})


def _holds_only_trades(context: ReadContext, source: Source) -> bool:
    """Whether a table of buys and sells lacks every sign of a book, such as a level of size 0."""
    names = _columns(context, source, _ENTRY)
    if _is_book(source) or names.keys() & {"type", "is_snapshot"}:
        return False
    if "side" not in names:
        return "is_buyer_maker" in names
    sides = {side.lower() for side in first_rows(source, names["side"])}
    zeros = [not size.strip("0.,") for size in first_rows(source, names["size"])]
    removes = any(zeros) and not all(zeros)
    return bool(sides & {"buy", "sell"}) and not removes and "order_id" not in names


def _views(context: ReadContext, source: Source, levels: Sequence[LevelColumns]) -> Iterator[Tape]:
    """A table of quotes or snapshots. With a column for the type, it may hold trades too."""
    names = _columns(context, source, ["ts"])
    quotes = QuoteRows(context, source, levels)
    differ = ViewDiffer()
    holds_trades = {"type", "price", "size"} <= set(names)
    wanted = {*names.values(), *(name for level in levels for name in level)}
    for block in instrument_rows(context, source, names, read_table(source, wanted)):
        records = stamped(context, block, names, LEVEL)
        records["flags"] = LAST
        traded = np.zeros(len(block), np.bool_)
        if holds_trades:
            traded = block.choice(names["type"], _TYPES) == TRADE
            records[traded] = _trades(context, source, block.where(traded), names, records[traded])
        views = quotes.views(block.where(~traded)) if not traded.all() else np.zeros((2, 0, 2, 1))
        prices, sizes = np.zeros((2, len(block), *views[0].shape[1:]))
        prices[~traded], sizes[~traded] = views
        yield from differ.diff(records, prices, sizes, without_locks(records, prices, sizes))


def _entries(context: ReadContext, source: Source, *, only_trades: bool) -> Iterator[Tape]:
    """A table with a row for each level, order or trade."""
    names = _columns(context, source, _ENTRY if only_trades else [*_ENTRY, "side"])
    by_order = None if context.options.book is None else context.options.book == "L3"
    blocks = read_table(source, set(names.values()))
    for block in instrument_rows(context, source, names, blocks):
        if "type" in names:
            types = block.choice(names["type"], _TYPES)
        else:
            types = np.full(len(block), TRADE if only_trades else _implied(source, block, names))
        in_book = np.isin(types, (LEVEL, _RESTATE, _DELETE))
        traded = types == TRADE
        tape = stamped(context, block, names, np.where(in_book, LEVEL, types))
        tape[traded] = _trades(context, source, block.where(traded), names, tape[traded])
        if in_book.any():
            names = names if "side" in names else _columns(context, source, ["side"])
            entries = block.where(in_book)
            sized = in_book & (types != _DELETE)
            tape["side"][in_book] = entries.choice(names["side"], _BOOK_SIDES)
            tape["price"][in_book] = entries.decimals(names["price"], scale=context.price_scale())
            tape["size"][sized] = entries.where(sized[in_book]).decimal_sizes(names["size"])
            restates = block.flags(names["is_snapshot"]) if "is_snapshot" in names else False
            tape["flags"] = (in_book & (restates | (types == _RESTATE))) * SNAPSHOT
            if "order_id" in names and context.options.book != "L2":
                ids = entries.identifiers(names["order_id"])
                by_order = bool(ids.any()) if by_order is None else by_order
                entries.require(
                    names["order_id"],
                    (ids > 0) == by_order,
                    "mixes orders with levels",
                    "Give every book row an id, or none.",
                )
                tape["order_id"][in_book] = ids
                tape["kind"][in_book] = ORDER if by_order else LEVEL
        yield tape


def _trades(
    context: ReadContext, source: Source, block: Columns, names: dict[str, str], tape: Tape
) -> Tape:
    """Fill in the rows `tape`, which have their times."""
    mark_prints(context, block, names, tape)
    tape["size"] = trade_sizes(source, block, names["size"])
    tape["price"] = block.decimals(names["price"], scale=context.price_scale())
    if "is_buyer_maker" in names:
        tape["side"] = np.where(block.flags(names["is_buyer_maker"], blank=False), BID, ASK)
    elif "side" in names:
        tape["side"] = block.choice(names["side"], _TRADE_SIDES)
    else:
        context.infers_sides = True
    return tape


def _columns(context: ReadContext, source: Source, needed: Sequence[str]) -> dict[str, str]:
    """Our columns in a file. A vendor's own name for the type counts if its words are known."""
    names = find_columns(context, source, _NAMES, needed)
    if names.get("symbol", "symbol") != "symbol" and not _needs_symbol(context, source, names):
        del names["symbol"]
    candidates = [
        name for name in (names.get("type"), *_OTHER_TYPE_NAMES) if name in header(source)
    ]
    for name in filter(None, candidates if "type" not in context.options.columns else ()):
        words = {label.lower() for label in first_rows(source, name)}
        if words and words <= {"buy", "sell"} and "side" not in names:
            names["side"] = name
            names.pop("type", None)
        elif words & _TYPES.keys():
            names.setdefault("type", name)
        elif names.get("type") == name and words <= _ORDER_TYPES:
            del names["type"]
    return names


def _needs_symbol(context: ReadContext, source: Source, names: dict[str, str]) -> bool:
    """Whether to read a `ticker`. A lone one is not: models fitted on such tables are unnamed."""
    asked = context.options.symbol or "symbol" in context.options.columns
    return bool(asked or has_quotes(source) or len(first_rows(source, names["symbol"])) > 1)


def _implied(source: Source, block: Columns, names: dict[str, str]) -> int:
    """The type of the rows in a file that has no column for it, and is not of trades alone."""
    name = _name(source)
    sides = {label.lower() for label in block.labels(names["side"])[0]}
    if "trade" in name or (
        sides & {"buy", "sell"} and ("book" not in name or sides & {"bid", "ask"})
    ):
        raise InputError(
            f"{source} does not say which rows are trades and which are book updates.",
            "Add a column `type` that holds trade or book, or keep them in files named trades and "
            "book.",
        )
    return LEVEL
