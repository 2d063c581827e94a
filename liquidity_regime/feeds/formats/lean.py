"""QuantConnect Lean's US equity ticks: a file of quotes and a file of trades for each day.

The quotes are the best of all venues, with the size of one. Quotes and trades come through separate
feeds, whose clocks differ by a few milliseconds either way.
"""

import re
from collections.abc import Iterator, Sequence
from decimal import Decimal

import numpy as np
from numpy.typing import NDArray

from liquidity_regime.core.errors import InputError
from liquidity_regime.feeds.files.columns import Columns
from liquidity_regime.feeds.files.source import Source
from liquidity_regime.feeds.files.tables import read_table
from liquidity_regime.feeds.formats.lobster import PRICE_SCALE, new_york_midnight_ns
from liquidity_regime.feeds.pipeline import raw
from liquidity_regime.feeds.pipeline.best_quotes import as_levels
from liquidity_regime.feeds.pipeline.context import ReadContext
from liquidity_regime.feeds.pipeline.streams import chain, merge
from liquidity_regime.feeds.tape import ASK, BID, TRADE, Tape
from liquidity_regime.feeds.venues import CONSOLIDATED_US, US_EQUITY_HOURS

_NAME = re.compile(r"(\d{8})_(?:(.+)_)?(quote|trade)(?:_tick)?\.(?:csv|zip)", re.IGNORECASE)
_OFF_EXCHANGE = "D"
_LONGEST_LOCK_S = 60  # one venue can lock another for many seconds while trading goes on
_DAY_MS = 86_400_000


def _bits(*positions: int) -> int:
    return sum(1 << position for position in positions)


# Lean's TradeConditionFlags. Opening, closing and reopening prints, crosses and official prices:
_AUCTIONS = _bits(6, 7, 8, 21, 24, 26)
# Special settlement, late and bunched reports, and prices that were not taken from the quotes:
_IRREGULAR = _bits(1, 2, 3, 9, 11, 12, 14, 16, 17, 18, 19, 20, 22, 23, 25)


def recognises(source: Source) -> bool:
    return bool(_NAME.match(source.name))


def read(sources: Sequence[Source], context: ReadContext) -> Iterator[Tape]:
    context.hours = US_EQUITY_HOURS
    context.lot_size = Decimal(1)
    context.mark_consolidated()
    files: dict[str, dict[Source, int]] = {"quote": {}, "trade": {}}
    for source in sources:
        if not (name := _NAME.match(source.name)):
            raise InputError(
                f"{source} lacks the date that Lean puts in the name.",
                "Name it like 20131007_aig_Quote_Tick.csv or 20131007_aig_Trade_Tick.csv.",
            )
        symbol = name[2] or source.path.resolve().parent.name
        if re.search(r"_(second|minute)$", symbol, re.IGNORECASE):
            context.leave_aside(source, "bars and not ticks")
        elif context.pick(source, [symbol.upper()], CONSOLIDATED_US)[0]:
            files[name[3].lower()][source] = new_york_midnight_ns(source, name[1])
    quotes = files["quote"]
    trades = files["trade"]
    rows = merge(
        chain(context, list(trades), lambda source: _trades(source, trades[source])),
        chain(context, list(quotes), lambda source: _quotes(source, quotes[source])),
    )
    return as_levels(rows, _LONGEST_LOCK_S)


def _blocks(source: Source, midnight_ns: int, columns: str) -> Iterator[tuple[Columns, Tape]]:
    """The file's rows, each block with a tape that has their times."""
    for block in read_table(source):
        if block.table.num_columns < len(columns.split(",")):
            raise InputError(
                f"{block.locate(0)}: Lean's US equity ticks have the columns {columns}.",
                "Save the ticks of its other markets as plain tables, with a header and full "
                "times.",
            )
        time_ms = block.numbers("1")
        block.require("1", (time_ms >= 0) & (time_ms < _DAY_MS), "is not a time of day in ms")
        yield block, raw.rows(midnight_ns + np.rint(time_ms * 1e6).astype(np.int64), raw.QUOTE)


def _quotes(source: Source, midnight_ns: int) -> Iterator[Tape]:
    columns = "time, bid, bid size, ask, ask size, exchange, condition, suspicious"
    for block, tape in _blocks(source, midnight_ns, columns):
        tape["kind"][block.flags("8")] = raw.IRREGULAR
        sides = np.stack([tape, tape], axis=1)
        for side, price, size in (BID, "2", "3"), (ASK, "4", "5"):
            sides["side"][:, side] = side
            sides["price"][:, side] = _prices(block, price)
            sides["size"][:, side] = block.sizes(size, 0)
        given = sides["price"] > 0  # a row has zeros for the side that it does not give
        unpriced = ~given.any(axis=1)
        sides["kind"][unpriced] = raw.UNPRICED
        given[unpriced, BID] = True
        yield sides.ravel().compress(given.ravel())


def _trades(source: Source, midnight_ns: int) -> Iterator[Tape]:
    columns = "time, price, size, exchange, condition, suspicious"
    for block, tape in _blocks(source, midnight_ns, columns):
        tape["price"] = _prices(block, "2")
        tape["size"] = block.sizes("3")
        exchanges, exchange = block.labels("4")
        conditions = _conditions(block, "5")
        tape["kind"] = np.select(
            [
                conditions & _AUCTIONS != 0,
                np.array([name.upper() == _OFF_EXCHANGE for name in exchanges])[exchange],
                (conditions & _IRREGULAR != 0) | block.flags("6"),
            ],
            [raw.AUCTION, raw.OFF_BOOK, raw.IRREGULAR],
            TRADE,
        )
        yield tape


def _prices(block: Columns, name: str) -> NDArray[np.float64]:
    values = block.numbers(name, 0)
    block.require(
        name, values == np.rint(values), "is not in Lean's units", "Write dollars x 10,000."
    )
    return values / PRICE_SCALE


def _conditions(block: Columns, name: str) -> NDArray[np.int64]:
    labels, index = block.labels(name)
    labels = [label.removesuffix(".0") for label in labels]  # pandas may take them for numbers
    valid = np.array([bool(re.fullmatch(r"[0-9a-fA-F]{0,15}", label)) for label in labels])
    block.require(name, valid[index], "is not a hexadecimal condition", "Correct the row.")
    return np.array([int(label or "0", 16) for label in labels], np.int64)[index]
