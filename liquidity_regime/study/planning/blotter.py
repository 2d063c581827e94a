"""A user's own parent orders, read from a CSV as a spreadsheet saves it."""

import datetime as dt
import re
from collections.abc import Collection, Sequence
from dataclasses import replace
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from liquidity_regime.core.errors import InputError
from liquidity_regime.core.hours import SECOND_NS
from liquidity_regime.execution.records import ParentOrder
from liquidity_regime.feeds.day import MarketDay
from liquidity_regime.feeds.files.columns import Columns
from liquidity_regime.feeds.files.dialect import TextRow, read_small_table
from liquidity_regime.feeds.pipeline.context import listing

MAX_BYTES = 1 << 24
_LEAST_COLUMNS = 3
_LONGEST_S = 86_400
_SPELLINGS = {
    "time": ("start", "start_time", "start_ns", "timestamp", "datetime", "date_time"),
    "date": ("day", "trade_date"),
    "side": ("buy_sell",),
    "quantity": ("qty", "size", "shares"),
    "duration_s": ("duration", "horizon_s", "horizon_secs"),
    "end": ("end_time", "end_ns"),
    "limit": ("limit_price",),
    "symbol": ("ticker", "instrument"),
}
_NAMES = {other: name for name, others in _SPELLINGS.items() for other in (name, *others)}
_SELLS = ("sell", "s", "sell short", "short", "ss", "-1")
_BUYS = ("buy", "b", "cover", "1")
_CLOCK = re.compile(r"\d\d?:\d\d(:\d\d([.,]\d+)?)?\s*([ap]m)?", re.IGNORECASE)
_SHORT_DATE = re.compile(r"(\d\d?)([./-])(\d\d?)\2(\d{4}|\d\d)\b")
_DECIMAL_COMMA = re.compile(r"(?![1-9]\d{0,2},\d{3}$)[\d.]+,\d+")
_DECIMAL_POINT = re.compile(r"(?![1-9]\d{0,2}\.\d{3}$)[\d,]+\.\d+")

type _TextColumns = dict[str, list[str]]


class Blotter(NamedTuple):
    """The parents in order of their starts, and sentences on what else the file held."""

    parents: list[ParentOrder]
    notes: list[str]


def read_blotter(path: Path, days: Sequence[MarketDay]) -> Blotter:
    """Read the columns time, side, quantity, then duration_s or end, and an optional limit.

    The market's `days` give the time zone and the grids of prices and sizes. They also settle
    whether 03/11 is in March or in November.
    """
    cells, lines, separator, ignored = _read_cells(path)
    notes = [f"The blotter's columns {', '.join(ignored)} are not used."] if ignored else []
    numeric = [name for name in ("quantity", "duration_s", "limit") if name in cells]
    decimal_comma = _remove_thousands(cells, numeric, separator)
    _complete_times(path, cells, [day.session.day for day in days])
    cells["duration_s"] = [_as_seconds(cell) for cell in cells.get("duration_s", [""] * len(lines))]
    table = Columns(pa.table(cells), lambda row: f"{path}, line {lines[row]}", decimal_comma)
    if "symbol" in table:
        table = _of_instrument(path, table, days[0])
        if count := len(lines) - len(table):
            others = listing(set(cells["symbol"]) - set(table.labels("symbol")[0]))
            notes.append(f"Orders for other instruments are left out: {count} for {others}.")
    return Blotter(sorted(_parents(table, days), key=lambda parent: parent.start_ns), notes)


def _read_cells(path: Path) -> tuple[_TextColumns, list[int], str, list[str]]:
    """The known columns, each row's line, the separator, and the names of the other columns."""
    separator, header, rows = read_small_table(path, MAX_BYTES, _LEAST_COLUMNS, _is_header)
    if header is None:
        raise InputError(
            f"{path} has no header of a blotter.",
            "Save it as CSV, with the columns time, side, quantity, then duration_s or end, and an "
            "optional limit.",
        )
    names = [_known_name(title) for title in header.cells]
    body = [row for row in rows if row.line > header.line and row.cells != header.cells]
    others = [title for title in header.cells if title and not _known_name(title)]
    return _columns(path, names, body), [row.line for row in body], separator, others


def _known_name(title: str) -> str | None:
    return _NAMES.get("_".join(re.findall(r"[^\W_]+", title.lower())))


def _is_header(titles: list[str]) -> bool:
    return len(set(map(_known_name, titles)) - {None}) >= _LEAST_COLUMNS


def _columns(path: Path, names: list[str | None], body: list[TextRow]) -> _TextColumns:
    if "time" not in names:
        names = ["time" if name == "date" else name for name in names]
    for needed in (["time"], ["side"], ["quantity"], ["duration_s", "end"]):
        if not set(needed) & set(names):
            raise InputError(f"{path} has no column {' or '.join(needed)}.", "Add it.")
    for name in filter(None, names):
        if names.count(name) > 1:
            raise InputError(f"{path} has two columns for {name}.", "Rename or remove one.")
    if not body:
        raise InputError(f"{path} has no orders under its header.", "Add a row for each parent.")
    for line, row in body:
        if any(row[len(names) :]):
            raise InputError(
                f"{path}, line {line} has more cells than the header.",
                "Remove any thousands separator or decimal comma, or put the number in quotes.",
            )
    return {
        name: [row[k] if k < len(row) else "" for _, row in body]
        for k, name in enumerate(names)
        if name
    }


def _remove_thousands(cells: _TextColumns, numeric: Collection[str], separator: str) -> bool:
    """Remove the separators that can only group thousands. Returns whether decimals have commas."""
    numbers = [cell for name in numeric for cell in cells[name]]
    shows_comma = any(map(_DECIMAL_COMMA.fullmatch, numbers))
    shows_point = any(map(_DECIMAL_POINT.fullmatch, numbers))
    # A spreadsheet separates cells by commas only where its decimal mark is a point.
    marks = "." if shows_comma else "," if shows_point or separator == "," else ""
    grouped = re.compile(
        rf"[1-9]\d{{0,2}}([ '\u2019\xa0\u202f{marks}])\d{{3}}(\1\d{{3}})*([.,]\d+)?"
    )
    for name in numeric:
        cells[name] = [
            cell.replace(found[1], "") if (found := grouped.fullmatch(cell)) else cell
            for cell in cells[name]
        ]
    return shows_comma


def _complete_times(path: Path, cells: _TextColumns, days: Sequence[dt.date]) -> None:
    """Give every time of day its date, and write dates like 2024-11-03."""
    only_day = days[0].isoformat() if len(days) == 1 else ""
    dates = [cell.removesuffix("00:00:00") for cell in cells.pop("date", [])]
    dates = dates or [only_day] * len(cells["time"])
    starts = [_dated(cell, date) for cell, date in zip(cells["time"], dates, strict=True)]
    times = {"time": starts}
    if "end" in cells:
        dates = [re.sub(r"[ T]\d\d?:\d\d.*", "", cell) for cell in starts]
        times["end"] = [_dated(cell, date) for cell, date in zip(cells["end"], dates, strict=True)]
    day_first = _is_day_first(path, starts, days)

    def in_full(found: re.Match[str]) -> str:
        return str(_date(found, day_first=day_first) or found[0])

    for name, column in times.items():
        cells[name] = [re.sub(f"^{_SHORT_DATE.pattern}", in_full, cell) for cell in column]


def _dated(cell: str, date: str) -> str:
    return f"{date.strip()} {cell}" if date and _CLOCK.fullmatch(cell) else cell


def _date(found: re.Match[str], *, day_first: bool) -> dt.date | None:
    day, month = (found[1], found[3]) if day_first else (found[3], found[1])
    try:
        return dt.date(int(found[4]) + 2000 * (len(found[4]) == 2), int(month), int(day))
    except ValueError:
        return None


def _is_day_first(path: Path, cells: Sequence[str], days: Collection[dt.date]) -> bool:
    """The order under which all dates exist, or else the only one that meets the data's days."""
    found = [match for cell in cells if (match := _SHORT_DATE.match(cell))]
    read = {first: [_date(match, day_first=first) for match in found] for first in (True, False)}
    if read[True] == read[False] or found[0][2] == ".":
        return True
    orders = [first for first, dates in read.items() if all(dates)]
    if len(orders) > 1:
        orders = [first for first in orders if set(read[first]) & set(days)]
    if len(orders) != 1:
        raise InputError(
            f"{path}: cannot tell the day from the month in dates like {found[0][0]}.",
            "Write them like 2024-11-03.",
        )
    return orders[0]


def _as_seconds(cell: str) -> str:
    found = re.fullmatch(r"(\d\d?):([0-5]\d):([0-5]\d)", cell)
    return str(3600 * int(found[1]) + 60 * int(found[2]) + int(found[3])) if found else cell


def _of_instrument(path: Path, table: Columns, day: MarketDay) -> Columns:
    symbol = day.instrument.symbol
    labels, index = table.labels("symbol")
    names = symbol.upper(), f"{symbol}.{day.instrument.venue}".upper()
    ours = np.array([label.upper() in names for label in labels])[index]
    if not ours.any():
        raise InputError(
            f"{path} has no order for {symbol}, which the data is of.",
            "Use that name in its column symbol, or remove the column.",
        )
    table.require("symbol", np.array(labels, object)[index] != "", "is no symbol", "Fill it in.")
    return table.where(ours)


def _parents(table: Columns, days: Sequence[MarketDay]) -> list[ParentOrder]:
    tz = days[0].session.hours.tz
    lot = min(day.instrument.lot_size for day in days)
    starts_ns = table.times("time", tz)
    sides = 2 * table.choice("side", dict.fromkeys(_BUYS, 1) | dict.fromkeys(_SELLS, 0)) - 1
    quantities = [Decimal(repr(size)) for size in table.decimal_sizes("quantity").tolist()]
    table.require(
        "quantity",
        np.array([0 < quantity <= 10**12 and not quantity % lot for quantity in quantities]),
        "is not a positive number of whole lots",
        f"Use a multiple of {lot:f}.",
    )
    parents = [
        ParentOrder(*fields)
        for fields in zip(
            starts_ns.tolist(),
            _ends_ns(table, starts_ns, tz).tolist(),
            sides.tolist(),
            quantities,
            strict=True,
        )
    ]
    if "limit" not in table:
        return parents
    limits = table.decimals("limit", blank=np.nan)
    table.require(
        "limit",
        ~((limits <= 0) | (limits > 1e9)),
        "is no price",
        "Leave the cell empty for an order without a limit.",
    )
    return [
        parent if np.isnan(limit) else replace(parent, limit=Decimal(repr(limit)))
        for parent, limit in zip(parents, limits.tolist(), strict=True)
    ]


def _ends_ns(table: Columns, starts_ns: NDArray[np.int64], tz: str) -> NDArray[np.int64]:
    """Each row gives a duration, an end, or both if they agree."""
    durations_s = table.numbers("duration_s", blank=np.nan)
    problem = f"does not let the order last from 1 to {_LONGEST_S:,} seconds"
    if "end" in table:
        has_end = np.asarray(table.text("end"), object) != ""
        until_s = np.full(len(table), np.nan)
        until_s[has_end] = (table.where(has_end).times("end", tz) - starts_ns[has_end]) / SECOND_NS
        table.require("end", ~(abs(until_s - durations_s) >= 1), "belies duration_s", "Keep one.")
        usable = (until_s >= 1) & (until_s <= _LONGEST_S)
        table.require("end", usable | (~has_end & ~np.isnan(durations_s)), problem)
        durations_s = np.where(np.isnan(durations_s), until_s, durations_s)
    table.require("duration_s", (durations_s >= 1) & (durations_s <= _LONGEST_S), problem)
    return starts_ns + np.rint(durations_s * SECOND_NS).astype(np.int64)
