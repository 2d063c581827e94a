"""LOBSTER: a message file and an orderbook file, row for row.

Levels enter and leave the view without a message, so the book comes from the orderbook file.
"""

import datetime as dt
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from decimal import Decimal
from itertools import chain as flatten

import numpy as np
from numpy.typing import NDArray

from liquidity_regime.core.errors import InputError
from liquidity_regime.core.hours import SECOND_NS
from liquidity_regime.feeds.files.columns import Columns
from liquidity_regime.feeds.files.source import Source
from liquidity_regime.feeds.files.tables import read_table
from liquidity_regime.feeds.pipeline import raw
from liquidity_regime.feeds.pipeline.context import ReadContext
from liquidity_regime.feeds.pipeline.streams import chain
from liquidity_regime.feeds.pipeline.views import ViewDiffer, ladders
from liquidity_regime.feeds.tape import ASK, BID, CLEAR, GAP, LAST, LEVEL, TRADE, Tape
from liquidity_regime.feeds.venues import US_EQUITY_HOURS

PRICE_SCALE = 10_000

_NAME = re.compile(r"(.+?)_(\d{4}-\d\d-\d\d)(.*)_(message|orderbook)(_\d+)?", re.IGNORECASE)
_KINDS = np.array([0, LEVEL, LEVEL, LEVEL, TRADE, raw.HIDDEN, raw.AUCTION, GAP], np.uint8)
_NO_PRICE = 999_999.9999


def recognises(source: Source) -> bool:
    return bool(_NAME.match(source.name))


def read(sources: Sequence[Source], context: ReadContext) -> Iterator[Tape]:
    context.hours = US_EQUITY_HOURS
    context.lot_size = Decimal(1)
    pairs: dict[tuple[str, ...], dict[str, Source]] = {}
    for source in sources:
        if not (name := _NAME.match(source.name)):
            raise InputError(
                f"{source} lacks the ticker and date that LOBSTER puts in the name.",
                "Name it like AMZN_2012-06-21_34200000_57600000_message_5.csv.",
            )
        if context.pick(source, [name[1].upper()], "XNAS")[0]:
            pair = pairs.setdefault((name[2], name[3], name[5] or ""), {})
            if (twin := pair.setdefault(name[4].lower(), source)) is not source:
                raise InputError(f"{source} repeats {twin}.", "Pass each day once.")
    days = {}
    for (date, *_), pair in sorted(pairs.items()):
        for part in {"message", "orderbook"} - set(pair):
            raise InputError(
                f"{next(iter(pair.values()))} is half of a LOBSTER day.",
                f"Pass its {part} file too, or the folder that holds both.",
            )
        days[pair["message"]] = pair["orderbook"], new_york_midnight_ns(pair["message"], date)
    return chain(
        context, list(days), lambda source: _decode(context, source, *days[source]), ordered=True
    )


def new_york_midnight_ns(source: Source, date: str) -> int:
    """The origin of a NASDAQ file's clock, given the date in its name."""
    try:
        open_ns = US_EQUITY_HOURS.session_on(dt.date.fromisoformat(date)).open_ns
    except (ValueError, OverflowError):
        open_ns = 0
    if not 0 < open_ns < 2**62:
        raise InputError(
            f"The name of {source} holds {date}, which is no date.", "Correct the name."
        )
    return open_ns - US_EQUITY_HOURS.open_s * SECOND_NS


def _decode(
    context: ReadContext, messages: Source, orderbook: Source, midnight_ns: int
) -> Iterator[Tape]:
    message_prices = _Prices(context)
    book_prices = _Prices(context)
    blocks = (_records(block, message_prices, midnight_ns) for block in _blocks(messages))
    differ = ViewDiffer()
    waiting = raw.concatenate([])
    halted = False
    for block in flatten(_blocks(orderbook), [None]):
        wanted = len(block) if block else 0
        while len(waiting) <= wanted and (more := next(blocks, None)) is not None:
            waiting = raw.concatenate([waiting, more])
        if len(waiting) < wanted or (block is None and len(waiting)):
            short, long = (messages, orderbook) if block else (orderbook, messages)
            raise short.damaged(f"it has fewer rows than {long.name}")
        if block:
            records = waiting[:wanted]
            waiting = waiting[wanted:]
            stopped = _mark_halts(records, halted)
            halted = bool(stopped[-1])
            yield from differ.diff(records, *_ladders(block, book_prices), ~stopped)


def _blocks(source: Source) -> Iterator[Columns]:
    """A file's rows, without a first column that merely counts them from 0."""
    indexed = None
    for block in read_table(source):
        if indexed is None:
            indexed = block.text("1")[:3].to_pylist() in (["0", "1", "2"], ["", "0", "1"])
        if indexed:
            names = block.table.schema.names[:-1]
            block = replace(block, table=block.table.drop_columns("1").rename_columns(names))
        yield block


class _Prices:
    """One file's prices. LOBSTER writes whole ten-thousandths, so a fraction proves dollars."""

    def __init__(self, context: ReadContext) -> None:
        self._scale = context.options.price_scale

    def read(self, block: Columns, names: Sequence[str]) -> list[NDArray[np.float64]]:
        columns = [block.numbers(name) for name in names]
        if self._scale is None:
            fractions = any((column[1:] % 1).any() for column in columns)
            self._scale = 1 if fractions else PRICE_SCALE
        if self._scale != PRICE_SCALE:
            return [np.round(column / self._scale, 4) for column in columns]
        for name, column in zip(names, columns, strict=True):
            column[0] = np.trunc(column[0])
            block.require(name, column % 1 == 0, "is not a whole number")
        return [column / PRICE_SCALE for column in columns]


def _whole_sizes(block: Columns, name: str) -> NDArray[np.float64]:
    """If pandas took the first row for a header, it has told its equal cells apart by .1 and .2."""
    return np.floor(block.sizes(name))


def _records(block: Columns, prices: _Prices, midnight_ns: int) -> Tape:
    if "6" not in block:
        raise InputError(
            f"{block.locate(0)}: a LOBSTER message has six columns (time, type, order id, size, "
            "price, direction).",
            "Check that it is the right file.",
        )
    seconds = block.numbers("1")
    types = block.integers("2")
    direction = np.trunc(block.numbers("6"))
    block.require("1", (seconds >= 0) & (seconds < 86_400), "is not seconds after midnight")
    block.require("2", (types >= 1) & (types <= 7), "is no LOBSTER type", "Those run from 1 to 7.")
    block.require("6", (np.abs(direction) == 1) | (types > 4), "is no direction", "Write 1 or -1.")
    return raw.rows(
        midnight_ns + np.rint(seconds * SECOND_NS).astype(np.int64),  # exact: a day is under 2**47
        _KINDS[types],
        side=np.where(direction == 1, BID, ASK),
        price=np.where(types == 7, block.numbers("5"), prices.read(block, ["5"])[0]),
        size=_whole_sizes(block, "4"),
        flags=LAST,
    )


def _ladders(block: Columns, prices: _Prices) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    names = block.table.schema.names
    if len(names) % 4:
        raise InputError(
            f"{block.locate(0)}: {len(names)} columns, where a LOBSTER orderbook has four for "
            "each level.",
            "Check that it is the right file.",
        )
    quoted = ladders(prices.read(block, names[2::4] + names[0::4]))
    sizes = ladders([_whole_sizes(block, name) for name in names[3::4] + names[1::4]])
    return quoted, sizes * (np.abs(quoted) < _NO_PRICE)


def _mark_halts(records: Tape, halted: bool) -> NDArray[np.bool_]:
    """Make a halt one GAP, and its end a snapshot. Returns the records that lie within a halt."""
    kind = records["kind"]
    stopped = np.full(len(records), halted)
    signals = np.flatnonzero(kind == GAP)
    for at in signals:
        stopped[at:] = records["price"][at] <= 0  # -1 halts, 0 resumes quoting, 1 trading
    kind[stopped & (kind <= GAP)] = raw.HALTED
    before = np.append(halted, stopped[:-1])
    kind[signals] = np.where(stopped[signals], np.where(before[signals], raw.HALTED, GAP), CLEAR)
    records["price"][signals] = 0
    return stopped
