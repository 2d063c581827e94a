"""Snapshots of the book with the day's running volume and no trades, as CTP and vn.py give them."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from liquidity_regime.core.errors import InputError
from liquidity_regime.core.hours import NEVER_NS, SECOND_NS, TradingHours
from liquidity_regime.feeds.files.columns import Columns
from liquidity_regime.feeds.files.dialect import normal_name
from liquidity_regime.feeds.files.source import Source
from liquidity_regime.feeds.files.tables import first_rows, header, read_table
from liquidity_regime.feeds.formats import plain
from liquidity_regime.feeds.formats.naming import TIME_NAMES, Names, find_columns, has_columns
from liquidity_regime.feeds.formats.quote_table import QuoteRows, find_levels, has_quotes
from liquidity_regime.feeds.formats.snapshot_times import (
    ACTION_DAY_NAMES,
    TRADING_DAY_NAMES,
    SnapshotClock,
    trading_days,
)
from liquidity_regime.feeds.formats.trade_checks import no_sizes
from liquidity_regime.feeds.pipeline import raw
from liquidity_regime.feeds.pipeline.clocks import keep_order_within_seconds
from liquidity_regime.feeds.pipeline.context import ReadContext, listing
from liquidity_regime.feeds.pipeline.rolls import mark_rolls
from liquidity_regime.feeds.pipeline.snapshot_rows import (
    Snapshots,
    TradingDay,
    Turnover,
    out_of_place,
)
from liquidity_regime.feeds.pipeline.streams import chain
from liquidity_regime.feeds.pipeline.totals import PAUSE_NS, TOTAL_ODDS, rises_and_falls
from liquidity_regime.feeds.tape import Tape

_CTP_TIMES = "updatetime", "update_time"
_NAMES: Names = {
    "ts": (*TIME_NAMES, *_CTP_TIMES),
    "date": (*TRADING_DAY_NAMES, *ACTION_DAY_NAMES, "date"),
    "millis": ("updatemillisec", "update_millisec", "millisec"),
    "symbol": ("instrumentid", "instrument_id", "symbol", "ticker", "sym", "vt_symbol"),
    "last_price": ("lastprice", "last_price", "last_px", "lastpx", "last", "price"),
    "volume": ("total_volume", "totalvolume", "cum_volume", "acc_volume", "volume", "vol"),
    "turnover": ("turnover", "total_turnover", "totalturnover", "acc_turnover", "amount"),
}
_NEEDED = "ts", "last_price", "volume"
_CTP_HOURS = TradingHours.parse("21:00-15:15", "Asia/Shanghai")
_CHINESE_EXCHANGES = {"CFFEX", "SHFE", "INE", "DCE", "CZCE", "GFEX", "SSE", "SZSE"}
_CONTRACT = re.compile(r"([A-Za-z]{1,2})\d{3,4}(\.\w+)?")
_LARGEST_DOUBLE = r"(?i)e\+?308$|^\d{309}|^inf"
_LEAST_ROLL_NS = 3 * 3600 * SECOND_NS  # longer than a lunch break
_FEW = 3
_LIMITS = (
    "The data has snapshots and no trades, so the trades are inferred from the steps of the day's "
    "volume. All that traded between two snapshots counts as one order at the later one, so "
    "sweeps are approximate, and so are the fills of resting orders."
)


def recognises(source: Source, context: ReadContext | None = None) -> bool:
    """By its columns. With a `context`, the user may have named them."""
    given = context.options.columns if context else {}
    usual = {**_NAMES, **{str(ours): (normal_name(theirs),) for ours, theirs in given.items()}}
    is_quoted = has_quotes(source) or "bid" in given
    if not is_quoted or "size" in given or plain.names_its_rows(source):
        return False
    return has_columns(source, usual, _NEEDED) or "last_price" in given


def read(sources: Sequence[Source], context: ReadContext) -> Iterator[Tape]:
    """Tables beside real trades, or whose volume is no running total, are read as plain ones."""
    may_be_plain = not context.options.format and not any(map(_is_ctp, sources))
    if may_be_plain and not all(recognises(source, context) for source in sources):
        return plain.read(sources, context)
    tables = {source: _Table(context, source) for source in sources}
    starts_ns = {}
    for source, table in tables.items():
        symbols, first = next(table.blocks(), ([], None))
        starts_ns[source] = NEVER_NS if first is None else first.ts_ns[0]
        if first is not None and len(set(symbols)) < 2 and (fault := table.fault(first)):
            is_empty = not (first.volume > 0).any()
            if is_empty or not may_be_plain or "volume" in context.options.columns:
                raise fault
            context.note(f"{fault.cause} No trades were inferred from it.")
            return plain.read(sources, context)
    context.infers_sides = True
    context.note(_LIMITS)
    series = _Series(context)
    ordered = sorted(sources, key=starts_ns.__getitem__)
    rows = chain(context, ordered, lambda source: series.rows(tables[source]), ordered=True)
    return keep_order_within_seconds(context, mark_rolls(context, rows), if_interleaved=True)


class _Table:
    """One file of snapshots."""

    def __init__(self, context: ReadContext, source: Source) -> None:
        self.source = source
        self._context = context
        self._levels = find_levels(context, source)
        if not self._levels:
            raise InputError(
                f"{source} has no quotes, so it is no table of snapshots.",
                "Pass the snapshots alone. Their trades are inferred from their volume.",
            )
        usual = _NAMES
        if _is_ctp(source):
            usual = {**usual, "ts": _CTP_TIMES}  # and not a recorder's own clock
            context.hours = _CTP_HOURS
        self._names = find_columns(context, source, usual, _NEEDED)
        if _is_ctp(source) or _is_chinese(source):
            context.facts = replace(
                context.facts, terms=replace(context.facts.terms, currency="CNY", inverse=False)
            )
        self.tz = context.options.tz or context.hours.tz
        self._clock = SnapshotClock(self._names, self.tz, self._rows)

    def blocks(self) -> Iterator[tuple[np.ndarray, Snapshots]]:
        """Each block's symbols and snapshots."""
        context = self._context
        names = self._names
        quotes = QuoteRows(context, self.source, self._levels, whole=True)
        for block in self._rows():
            for name in {names["last_price"], *(level.price for level in self._levels)}:
                block = _without_placeholders(block, name)
            if self._clock.is_local(block):
                context.note(
                    f"Times without an offset were read as {self.tz}. --tz sets their zone."
                )
            prices, sizes = quotes.views(block)
            shown = (sizes > 0) & (prices != 0) & ~np.isnan(prices)
            last = block.decimals(names["last_price"], 0, context.price_scale())
            turnover = np.full(len(block), np.nan)
            if "turnover" in names:
                turnover = block.numbers(names["turnover"], np.nan)
            snapshots = Snapshots(
                ts_ns=self._clock.times(block),
                prices=np.where(shown, prices, np.nan),
                sizes=np.where(shown, sizes, 0),
                last=np.where(last == 0, np.nan, last),
                volume=block.decimal_sizes(names["volume"], np.nan),
                turnover=turnover,
            )
            labels, index = block.labels(names["symbol"]) if "symbol" in names else ([""], 0)
            yield np.broadcast_to(np.array(labels)[index], len(block)), snapshots

    def fault(self, snapshots: Snapshots) -> InputError | None:
        """Why the volume is no running total, if it is none."""
        name = self._names["volume"]
        given = snapshots.take(~np.isnan(snapshots.volume))
        if not given.volume.any() and len(np.unique(snapshots.last)) > _FEW:
            return no_sizes(self.source, name, "volume")
        rises, falls = rises_and_falls(given.ts_ns, given.volume)
        if falls < _FEW or rises >= TOTAL_ODDS * falls:
            return None
        return InputError(
            f"{self.source}: column {name} often falls, so it is not the day's running total.",
            "Name the total with --column volume=NAME. If there is only each snapshot's own volume "
            "and turnover, add those up through each day.",
        )

    def _rows(self) -> Iterator[Columns]:
        """The rows of the symbol that was asked for, which may be a product such as IF."""
        wanted = self._context.options.symbol
        name = self._names.get("symbol")
        levels = (name for level in self._levels for name in level)
        for block in read_table(self.source, {*self._names.values(), *levels, *ACTION_DAY_NAMES}):
            if name:
                labels, index = block.labels(name)
                block.require(name, np.array(labels)[index] != "", "is no symbol", "Fill it in.")
                picked = {label: _is_wanted(label, wanted) for label in labels}
                self._context.passed_over |= {(each, "") for each in labels if not picked[each]}
                block = block.where(np.array([picked[label] for label in labels])[index])
            if len(block):
                yield block


class _Series:
    """Follows the trading days from file to file. Each may have its own contract of one product."""

    def __init__(self, context: ReadContext) -> None:
        self._context = context
        self._turnover = Turnover(context)
        self._day = TradingDay(context, self._turnover)
        self._contracts: list[str] = []
        self._date = 0
        self._last_ns = 0

    def rows(self, table: _Table) -> Iterator[Tape]:
        for number, (symbols, block) in enumerate(table.blocks()):
            stale = out_of_place(block.ts_ns, starts_file=number == 0)
            block = block.take(~stale)
            symbols = symbols[~stale]
            dates = trading_days(block.ts_ns, table.tz)
            changes = (symbols[1:] != symbols[:-1]) | (np.diff(block.ts_ns) > PAUSE_NS)
            for start, stop in pairwise([0, *(np.flatnonzero(changes) + 1), len(symbols)]):
                ts_ns = block.ts_ns[start]
                rolls = self._contracts[-1:] != [symbols[start]]
                if rolls:
                    self._roll(table.source, str(symbols[start]), ts_ns)
                    yield raw.rows([ts_ns], raw.CONTRACT, order_id=len(self._contracts))
                if rolls or (dates[start] != self._date and ts_ns - self._last_ns > PAUSE_NS):
                    self._day = TradingDay(self._context, self._turnover)
                self._date = dates[stop - 1]
                self._last_ns = block.ts_ns[stop - 1]
                yield from self._day.rows(block.take(slice(start, stop)))
            yield raw.rows([self._last_ns] * np.count_nonzero(stale), raw.STALE)

    def _roll(self, source: Source, symbol: str, ts_ns: int) -> None:
        context = self._context
        self._contracts.append(symbol)
        context.symbol = symbol
        if len(self._contracts) == 1:
            return
        products = {_product(contract) for contract in self._contracts}
        if len(products) > 1 or "" in products or ts_ns - self._last_ns < _LEAST_ROLL_NS:
            raise InputError(
                f"With {source}, the data holds several instruments, among them "
                f"{listing(set(self._contracts))}.",
                "Pick one with --symbol.",
            )
        context.symbol = products.pop()
        for contract in self._contracts:
            context.note_among(
                "The contracts {} follow one another, and are read as one continuous front month. "
                "Each day has its own contract's prices. --symbol picks one.",
                contract,
            )


def _product(symbol: str) -> str:
    """The letters of a future's code, such as IF of IF2101. Empty for any other symbol."""
    return match[1] if (match := _CONTRACT.fullmatch(symbol)) else ""


def _is_wanted(symbol: str, wanted: str | None) -> bool:
    names = symbol, symbol.partition(".")[0], _product(symbol)
    return not wanted or wanted.upper() in map(str.upper, names)


def _is_ctp(source: Source) -> bool:
    names = set(header(source))
    return bool(names & {*_CTP_TIMES} and names & {*TRADING_DAY_NAMES, *ACTION_DAY_NAMES})


def _is_chinese(source: Source) -> bool:
    """Whether vn.py's column of exchanges, with values like Exchange.SHFE, names one of China."""
    names = first_rows(source, "exchange") if "exchange" in header(source) else []
    return bool(names) and {name.upper().rpartition(".")[2] for name in names} <= _CHINESE_EXCHANGES


def _without_placeholders(block: Columns, name: str) -> Columns:
    """The block with 0 for the largest double, which is how CTP says that there is no price."""
    if pa.types.is_nested(block.table[name].type):
        return block
    text = block.text(name)
    absent = pc.match_substring_regex(text, _LARGEST_DOUBLE)
    if not pc.any(absent).as_py():
        return block
    at = block.table.schema.get_field_index(name)
    return replace(block, table=block.table.set_column(at, name, pc.if_else(absent, "0", text)))
