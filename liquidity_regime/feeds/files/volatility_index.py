"""A daily volatility index, such as the VIX, as a CSV of dates and values."""

import datetime as dt
import math
import re
from collections.abc import Sequence
from pathlib import Path

from liquidity_regime.core.errors import InputError
from liquidity_regime.core.text import excerpt
from liquidity_regime.feeds.files.dialect import read_small_table

_MAX_INDEX_BYTES = 4_000_000
_NO_VALUE = "", ".", "-", "na", "n/a", "#n/a", "nan", "null"
_DATE_FORMATS = ("%Y-%m-%d", "%Y%m%d", "%Y/%m/%d", "%d.%m.%Y", "%d %b %Y", "%d-%b-%Y", "%b %d, %Y")


def read_volatility_index(path: str | Path) -> dict[dt.date, float]:
    """Read a CSV of dates, in a column `date` or the first, and values, in `close` or the other.

    A date without a value is a holiday.
    """
    separator, header, rows = read_small_table(path, _MAX_INDEX_BYTES, 2, _names_date)
    date_at = [cell.lower() for cell in header.cells].index("date") if header else 0
    dated = [_to_front(row.cells, date_at) for row in rows]
    formats = (*_DATE_FORMATS, _slash_format(path, [cells[0] for cells in dated]))
    index = dict[dt.date, float]()
    column = None
    begun = False
    for row, cells in zip(rows, dated, strict=True):
        day = _date(cells[0], formats)
        if day is None and not begun and not cells[0][:1].isdigit():
            column = _close_column(cells) or column  # a title or the header
            continue
        begun = True
        if column is None and any(cells[2:]):
            raise InputError(
                f"{path}, line {row.line} has several values, and no column is named close.",
                "Give the index's column that name, or remove the others.",
            )
        cell = cells[column or 1] if len(cells) > (column or 1) else None
        if day and cell is not None and cell.lower() in _NO_VALUE:
            continue
        try:
            value = float((cell or "nan").replace(",", "."))
        except ValueError:
            value = math.nan
        if day is None or day in index or not 0 <= value < math.inf:
            raise InputError(
                f"{path}, line {row.line}: cannot use {excerpt(separator.join(row.cells))}.",
                "Give each date once with its value, like 2014-11-03,14.73.",
            )
        index[day] = value
    if not index:
        raise InputError(
            f"{path} has no dates in its first column.", "Write rows like 2014-11-03,14.73."
        )
    return index


def _names_date(cells: list[str]) -> bool:
    return "date" in map(str.lower, cells)


def _to_front(cells: list[str], at: int) -> list[str]:
    return cells[at : at + 1] + cells[:at] + cells[at + 1 :]


def _close_column(cells: Sequence[str]) -> int | None:
    """The column named close, or else the only one with that word, as in ``VIX Close``."""
    names = [cell.lower() for cell in cells]
    near = [k for k, name in enumerate(names) if k and "close" in re.split(r"[^a-z]+", name)]
    return names.index("close") if "close" in names else near[0] if len(near) == 1 else None


def _slash_format(path: str | Path, cells: Sequence[str]) -> str:
    """Whether 03/11/2014 is in March or November, which only a day past the 12th can show."""
    dates = [found for cell in cells if (found := re.fullmatch(r"(\d\d?)/(\d\d?)/\d{4}", cell))]
    day_first, month_first = (any(int(date[k]) > 12 for date in dates) for k in (1, 2))
    if dates and day_first == month_first:
        raise InputError(
            f"{path}: cannot tell the day from the month in {dates[0][0]}.", "Write 2014-11-03."
        )
    return "%d/%m/%Y" if day_first else "%m/%d/%Y"


def _date(text: str, formats: Sequence[str]) -> dt.date | None:
    text = re.sub(r"[ T]00:00(:00)?([-+]\d\d:\d\d|Z)?$", "", text)  # as pandas writes a date
    for pattern in formats:
        try:
            return dt.datetime.strptime(text, pattern).date()
        except ValueError:
            continue
    return None
