"""A user's real fills, read from a broker's export, a Nautilus catalog or a fills.csv of ours."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from liquidity_regime.core.errors import InputError
from liquidity_regime.core.hours import SECOND_NS
from liquidity_regime.core.text import excerpt, one_line
from liquidity_regime.feeds.day import MarketDay
from liquidity_regime.feeds.facts import facts_of
from liquidity_regime.feeds.known_terms import terms_of
from liquidity_regime.feeds.pipeline.context import listing
from liquidity_regime.study.exports import catalogs
from liquidity_regime.study.exports.fill_amounts import fee_sign, is_passive, without_units
from liquidity_regime.study.exports.fill_layouts import (
    COLUMNS,
    LAYOUTS,
    NAUTILUS,
    NAUTILUS_ORDERS,
    OURS,
    PLAIN,
    FillLayout,
    recognise,
)
from liquidity_regime.study.exports.fill_parents import Origin, origins
from liquidity_regime.study.exports.fill_rows import standing, trades_only
from liquidity_regime.study.exports.numbers import BLANKS, NumberReader
from liquidity_regime.study.exports.sheets import read_sheets
from liquidity_regime.study.exports.sides import require_sides, side_of
from liquidity_regime.study.exports.symbols import of_market, symbols_in
from liquidity_regime.study.exports.table import CellError, Export, Row, export_of, header_test
from liquidity_regime.study.exports.times import Instant, TimeReader

_MAX_BYTES = 1 << 27
_MINUTE_NS = 60 * SECOND_NS


@dataclass(frozen=True)
class ExportedFill:
    """A fill as its export has it. `side` is +1 to buy and -1 to sell, and `quantity` is positive.

    Attributes
    ----------
    fee, fee_currency
        What was paid, in money, so that a rebate is negative. The currency may be the traded coin
        or a third one, and is empty if the export names none.
    passive
        Whether the order rested, or None if the export does not say.
    order_id, ordered_ns
        The parent's id where the export has one, or else the order's, and when it was placed.
    reason, by_algorithm
        An execution algorithm's tag on the order, and whether one spawned it.
    """

    ts_ns: int
    side: int
    price: float
    quantity: float
    fee: float | None = None
    fee_currency: str = ""
    passive: bool | None = None
    order_id: str = ""
    ordered_ns: int | None = None
    trade_id: str = ""
    reason: str = ""
    by_algorithm: bool = False


class FillExport(NamedTuple):
    """The fills in order of time, and sentences on how the file was read.

    `layout` names the kind of export, and is empty for a plain table. `resolution_ns` is the step
    of its clock. `strategy` is the name that the rows give theirs, if they all give the same.
    """

    fills: list[ExportedFill]
    notes: list[str]
    layout: str
    resolution_ns: int
    strategy: str = ""


def read_fills(
    path: Path,
    days: Sequence[MarketDay],
    columns: Mapping[str, str] | None = None,
    sheet: str | None = None,
    strategy: str | None = None,
) -> FillExport:
    """The fills of the days' instrument in a table, a catalog or a result folder.

    `columns` has the user's own title for some of our columns. The market's `days` settle the
    zone of a time without one, and whether 03/11 is in March or in November.
    """
    table, layout = _read_table(path, columns or {}, sheet)
    table = _of_strategy(table, layout, strategy)
    table = standing(of_market(table, days[0]), layout)
    _require_rows(table)
    table = without_units(table, days[0].instrument.symbol)
    reader = _FillReader(table, layout, days)
    fills = list(map(reader.fill, table.rows, origins(table, layout)))
    steps_ns = [later.ts_ns - fill.ts_ns for fill, later in pairwise(fills)]
    if any(steps_ns) and max(steps_ns) <= 0:  # newest first, and so also within a second
        fills.reverse()
    fills.sort(key=lambda fill: fill.ts_ns)
    notes = [*reader.times.notes, *reader.notes(), *table.notes]
    names = set(table.column("strategy"))
    name = str(names.pop()) if len(names) == 1 else ""
    return FillExport(fills, notes, layout.name, _resolution_ns(table, layout, fills), name)


def symbols_of_fills(
    path: Path, columns: Mapping[str, str] | None = None, sheet: str | None = None
) -> list[str]:
    """The symbols that were traded, as the export spells them, or none if it names none."""
    table, _ = _read_table(path, columns or {}, sheet)
    return symbols_in(table)


def _read_table(
    path: Path, columns: Mapping[str, str], sheet: str | None
) -> tuple[Export, FillLayout]:
    if unknown := set(columns) - set(COLUMNS):
        raise InputError(
            f"Fills have no column {listing(unknown)}.",
            f"With --fills-column OURS=YOURS, ours is one of {', '.join(COLUMNS)}.",
        )
    if (path / "fills.csv").is_file():
        path = path / "fills.csv"
    if path.is_dir() or (path.suffix in catalogs.SUFFIXES and path.is_file()):
        sheets = [catalogs.read_catalog(path)]
    else:
        is_header = header_test([layout.table for layout in LAYOUTS], columns)
        sheets = read_sheets(path, is_header, _MAX_BYTES)
    layout = recognise([each for each in sheets if not sheet or each.name.lower() == sheet.lower()])
    table = trades_only(export_of(path, sheets, layout.table, columns, sheet))
    _require_rows(table)
    return table, layout


def _require_rows(table: Export) -> None:
    if not table.rows:
        raise InputError(
            " ".join([f"{table.source} has no fills.", *table.notes]),
            "Check that it is the right file, and that it covers the days that you traded.",
        )


def _of_strategy(table: Export, layout: FillLayout, wanted: str | None) -> Export:
    """A backtest's strategies are rivals for the same parents. An account's all really traded."""
    names = set(table.column("strategy")) - {""}
    if wanted is None:
        if layout.name == OURS and len(names) > 1:
            raise InputError(
                f"{table.source} has the fills of several strategies: {listing(names)}.",
                "Pick one with --fills-strategy NAME.",
            )
        return table
    if wanted not in names:
        raise InputError(
            f"{table.source} has no fills of the strategy {excerpt(wanted)}. Its strategies are: "
            f"{listing(names) or 'none'}.",
            "Correct or remove --fills-strategy.",
        )
    return table.where(lambda row: row.cells["strategy"] == wanted)


def _resolution_ns(table: Export, layout: FillLayout, fills: Sequence[ExportedFill]) -> int:
    """The largest round step that all times are on, since exports pad their decimals with zeros."""
    if layout.name in (OURS, NAUTILUS):
        return 1
    times_ns = {fill.ts_ns for fill in fills}
    steps_ns: list[int] = [10**power for power in range(9, -1, -1)]
    # One time in sixty is a whole minute by chance.
    if len(times_ns) > 2 or all(re.fullmatch(r"[^:]*:[^:]*", c) for c in table.column("time")):
        steps_ns.insert(0, _MINUTE_NS)
    return next(step for step in steps_ns if not any(ts_ns % step for ts_ns in times_ns))


class _FillReader:
    """Turns rows into fills. The whole table settles how its numbers and dates are written."""

    def __init__(self, table: Export, layout: FillLayout, days: Sequence[MarketDay]) -> None:
        require_sides(table)
        self._table = table
        self._layout = layout
        self._terms = terms_of(days[0])
        self._has_positive_prices = facts_of(days[0]).positive_prices
        self._numbers = NumberReader(table, ("quantity", "price", "fee"))
        self._fee_sign = fee_sign(table, layout, self._numbers)
        self._ordered_late = 0
        self.times = TimeReader(table, [day.session for day in days], others=["order_time"])

    def fill(self, row: Row, origin: Origin) -> ExportedFill:
        table = self._table
        time = self.times.time(row)
        quantity = table.parse(row, "quantity", self._quantity)
        price = table.parse(row, "price", self._price)
        side = 1 if quantity > 0 else -1
        if "side" in table:
            side = table.parse(row, "side", lambda cell: side_of(cell, quantity))
        table.parse(row, "multiplier", self._check_multiplier)
        return ExportedFill(
            ts_ns=time.ts_ns,
            side=side,
            price=price,
            quantity=float(abs(quantity)),
            fee=table.parse(row, "fee", lambda cell: self._fee(cell, price)),
            fee_currency=_text(row, "fee_currency"),
            passive=is_passive(table, row),
            order_id=origin.order_id,
            ordered_ns=self._ordered_ns(row, time),
            trade_id=_text(row, "trade_id"),
            reason=origin.reason,
            by_algorithm=origin.by_algorithm,
        )

    def notes(self) -> Iterator[str]:
        """What was assumed about the columns, once the rows have been read."""
        table = self._table
        if self._layout is PLAIN and table.unused:
            yield f"The fills' columns {', '.join(map(one_line, table.unused))} are not used."
        if self._layout is NAUTILUS_ORDERS:
            yield (
                "This report of Nautilus's has a row for each order, so each counts as one fill, "
                "at its average price and the time of its last event. generate_fills_report() "
                "has every fill."
            )
        if "side" not in table:
            yield "The fills have no column side, so the signs of their quantities give it."
        if self._fee_sign < 0 and not self._layout.fee_sign and "change" not in table:
            yield (
                f"The negative numbers under {one_line(table.titles['fee'])} were read as fees "
                "that you paid. If they are rebates, add a column liquidity that says maker."
            )
        if any(re.search(r"[1-9]", cell) for cell in table.column("taxes")):
            yield "The export's taxes are not counted among the fees."
        if self._ordered_late:
            yield (
                f"Times under {one_line(table.titles['order_time'])} that are after their fills "
                f"are not used: {self._ordered_late:,}."
            )

    def _quantity(self, cell: str) -> Decimal:
        quantity = self._numbers.number(cell)
        if not 0 < abs(quantity) <= 10**15:
            raise CellError("is no size of a fill", "Correct or remove the row.")
        return quantity

    def _price(self, cell: str) -> float:
        price = self._numbers.number(cell)
        if abs(price) > 10**12 or (price <= 0 and self._has_positive_prices):
            raise CellError("is no price", "Correct or remove the row.")
        return float(price)

    def _fee(self, cell: str, price: float) -> float | None:
        if cell.lower() in BLANKS:
            return None
        fee = float(self._fee_sign * self._numbers.number(cell)) + 0.0  # never minus zero
        if self._layout.name != OURS or self._terms.multiplier is None:
            return fee
        # Ours is in price times quantity. The `fee_money` beside it is rounded, and may be absent.
        return float(self._terms.multiplier) * (fee / price if self._terms.inverse else fee)

    def _check_multiplier(self, cell: str) -> None:
        """Fees in money become bps through the multiplier, so a wrong one must not pass."""
        if cell.lower() in BLANKS:
            return
        stated = self._numbers.number(cell)
        known = self._terms.multiplier
        if stated and stated != (known or 1):
            problem = f"is not the data's {known}" if known else "the data does not state"
            raise CellError(problem, f"If this is the right data, pass --multiplier {stated:f}.")

    def _ordered_ns(self, row: Row, time: Instant) -> int | None:
        if not _text(row, "order_time"):
            return None
        ordered_ns = self.times.nearby_ns(row, "order_time", time)
        if ordered_ns >= time.ts_ns + SECOND_NS:  # as when it is that of a later amendment
            self._ordered_late += 1
            return None
        return min(ordered_ns, time.ts_ns)


def _text(row: Row, name: str) -> str:
    cell = row.cells.get(name, "")
    return "" if cell.lower() in BLANKS else str(cell)
