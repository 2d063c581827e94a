"""A user's own parent orders, read from a CSV file or a spreadsheet."""

from collections import Counter
from collections.abc import Iterator, Sequence
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

from liquidity_regime.core.errors import InputError
from liquidity_regime.core.hours import SECOND_NS
from liquidity_regime.core.text import one_line
from liquidity_regime.execution.records import OwnParent
from liquidity_regime.feeds.day import MarketDay
from liquidity_regime.feeds.pipeline.context import listing
from liquidity_regime.study.config.sections import OrderSettings
from liquidity_regime.study.exports.numbers import BLANKS, DURATION_UNITS, NumberReader
from liquidity_regime.study.exports.sheets import NumberCell
from liquidity_regime.study.exports.sides import require_sides, side_of
from liquidity_regime.study.exports.symbols import of_market, symbols_in
from liquidity_regime.study.exports.table import (
    CellError,
    Export,
    Layout,
    Row,
    read_export,
    squashed,
)
from liquidity_regime.study.exports.times import Instant, TimeReader

_LONGEST_S = 86_400
_NO_LIMIT = (*BLANKS, "mkt", "market", "at market")
_FIX_TITLES = {"clordid", "ordtype", "transacttime"}
_LAYOUT = Layout(
    spellings={
        "time": [
            ("time", "start", "start_time", "start_ns", "timestamp", "date_time"),
            ("effective_time",),
            ("transact_time", "order_time", "order_date_time", "arrival_time", "entry_time"),
            ("sending_time", "submit_time", "submitted", "time_placed", "created", "created_at"),
        ],
        "date": [("date", "day"), ("order_date", "start_date")],
        "trade_date": [("trade_date",), ("trading_day", "trading_date", "session_date")],
        "tz": [("tz", "time_zone")],
        "side": [("side", "buy_sell"), ("order_side", "b/s"), ("action", "direction")],
        "quantity": [
            ("quantity", "qty", "size", "shares"),
            ("order_qty", "order_quantity", "order_size", "ord_qty", "orig_qty"),
            ("total_qty", "total_quantity", "contracts"),
        ],
        "duration_s": [
            ("duration_s", "duration", "horizon_s", "horizon_secs"),
            [f"{word}_{unit}" for word in ("duration", "horizon") for unit in DURATION_UNITS],
        ],
        "end": [("end", "end_time", "end_ns"), ("end_date_time", "expire_time")],
        "limit": [("limit", "limit_price"), ("limit_px", "lmt_price", "lmt_px", "lmt")],
        "symbol": [
            ("symbol", "ticker", "instrument"),
            ("sym", "instrument_id", "local_symbol", "pair"),
            ("contract", "security", "stock", "ric"),
        ],
        "order_id": [
            ("order_id",),
            ("cl_ord_id", "client_order_id"),
            ("order_ref", "order_no", "order_number", "order #", "ib_order_id", "parent_id"),
            ("id",),
        ],
    },
    needed=[["time"], ["quantity"], ["duration_s", "end"]],
    column_option="--orders-column",
    sheet_option="--orders-sheet",
)


class Blotter(NamedTuple):
    """The parents in order of their starts, and sentences on how the file was read."""

    parents: list[OwnParent]
    notes: list[str]


def read_blotter(orders: OrderSettings, folder: Path, days: Sequence[MarketDay]) -> Blotter:
    """Read the `file` of `orders`, which is looked for in `folder`. Without one it is empty.

    The market's `days` give the sessions, the time zone and the grid of sizes. They also settle
    whether 03/11 is in March or in November.
    """
    if not orders.file:
        return Blotter([], [])
    table = _read_table(folder / orders.file.expanduser(), orders)
    reader = _ParentReader(table, days)
    ours = of_market(table, days[0])
    parents = sorted(map(reader.parent, ours.rows), key=lambda parent: parent.start_ns)
    notes = [*reader.times.notes, *_column_notes(ours), *ours.notes, *_id_notes(ours)]
    return Blotter(parents, notes)


def symbols_of_blotter(orders: OrderSettings, folder: Path) -> list[str]:
    """The symbols that the `file` of `orders` names, if there is one and it names any."""
    return symbols_in(_read_table(folder / orders.file.expanduser(), orders)) if orders.file else []


def _read_table(path: Path, orders: OrderSettings) -> Export:
    mapped = {str(ours): theirs for ours, theirs in orders.columns.items()}
    table = read_export(path, _LAYOUT, mapped, orders.sheet)
    # In FIX, Price is the limit. Elsewhere it is as often what the order was filled at.
    if (price := _unused_price(table)) and _FIX_TITLES & set(map(squashed, table.header)):
        table = read_export(path, _LAYOUT, {**mapped, "limit": price}, orders.sheet)
        table = table.noted(f"{price} was read as the limit, as in FIX.")
    if not table.rows:
        raise InputError(f"{path} has no orders under its header.", "Add a row for each parent.")
    return table


def _unused_price(table: Export) -> str:
    prices = [title for title in table.unused if squashed(title) == "price"]
    return prices[0] if prices and "limit" not in table else ""


def _column_notes(table: Export) -> Iterator[str]:
    if table.unused:
        yield f"The blotter's columns {', '.join(map(one_line, table.unused))} are not used."
    if "side" not in table:
        yield "The blotter has no column side, so positive quantities buy and negative ones sell."
    if "limit" in table and not table.separator and (count := table.column("limit").count("")):
        yield (
            f"Orders with an empty limit are traded without one: {count}. A spreadsheet's cell "
            "that shows an error, such as #N/A, counts as empty."
        )
    if price := _unused_price(table):
        yield (
            f"If {price} holds the orders' limits, and not what they were filled at, pass "
            f'--orders-column limit="{price}".'
        )


def _id_notes(table: Export) -> Iterator[str]:
    ids = list(filter(None, table.column("order_id")))
    if repeated := [each for each, count in Counter(ids).items() if count > 1]:
        yield f"Each row is traded as an order of its own, though ids repeat: {listing(repeated)}."
    if any(isinstance(each, NumberCell) and abs(float(each)) >= 1e15 for each in ids):
        yield (
            "The spreadsheet holds long order ids as numbers, so it may have lost their last "
            "digits. Export them as text."
        )


class _ParentReader:
    """Turns rows into parents. The whole table settles how its numbers and dates are written."""

    def __init__(self, table: Export, days: Sequence[MarketDay]) -> None:
        self._table = table
        self._lot = min(day.instrument.lot_size for day in days)
        self._numbers = NumberReader(table, ("quantity", "duration_s", "limit"))
        self.times = TimeReader(table, [day.session for day in days], others=["end"])
        require_sides(table)

    def parent(self, row: Row) -> OwnParent:
        table = self._table
        start = self.times.time(row)
        quantity = table.parse(row, "quantity", self._quantity)
        side = 1 if quantity > 0 else -1
        if "side" in table:
            side = table.parse(row, "side", lambda cell: side_of(cell, quantity))
        return OwnParent(
            start_ns=start.ts_ns,
            end_ns=start.ts_ns + self._duration_ns(row, start),
            side=side,
            quantity=abs(quantity),
            limit=table.parse(row, "limit", self._limit),
            order_id=table.parse(row, "order_id", _order_id),
        )

    def _quantity(self, cell: str) -> Decimal:
        quantity = self._numbers.number(cell)
        if not 0 < abs(quantity) <= 10**12:
            raise CellError("is no size of an order", "Correct or remove the row.")
        if quantity % self._lot:
            raise CellError(
                f"is not a multiple of {self._lot:f}, the data's lot",
                "If the market trades smaller lots, set --lot-size. Otherwise correct the row.",
            )
        return quantity

    def _limit(self, cell: str) -> Decimal | None:
        if cell.lower() in _NO_LIMIT:
            return None
        limit = self._numbers.number(cell)
        if not 0 <= limit <= 10**9:
            raise CellError("is no price", "Write the limit, or MKT if the order had none.")
        return limit or None

    def _duration_ns(self, row: Row, start: Instant) -> int:
        """A row gives a duration, an end, or both if they agree."""
        table = self._table
        given_ns = {}
        if row.cells.get("duration_s", "").lower() not in BLANKS:
            title = table.titles["duration_s"]
            seconds = table.parse(row, "duration_s", lambda c: self._numbers.seconds(c, title))
            given_ns["duration_s"] = round(seconds * SECOND_NS)
        if row.cells.get("end", "").lower() not in BLANKS:
            given_ns["end"] = self.times.later_ns(row, "end", start) - start.ts_ns
        if not given_ns:
            given_ns["end" if "end" in table else "duration_s"] = 0
        for name, duration_ns in given_ns.items():
            if not SECOND_NS <= duration_ns <= _LONGEST_S * SECOND_NS:
                problem = f"does not let the order last from 1 to {_LONGEST_S:,} seconds"
                raise table.fault(row, name, problem, "Correct or remove the row.")
        if max(given_ns.values()) - min(given_ns.values()) >= SECOND_NS:
            raise table.fault(row, "end", "belies the duration", "Correct whichever is wrong.")
        return next(iter(given_ns.values()))


def _order_id(cell: str) -> str:
    if "\ufffd" in cell:
        raise CellError("is not UTF-8", "Save the file as UTF-8.")
    return str(cell)
