"""The choice of a reference day: the one whose volatility is most typical."""

import csv
import datetime as dt
import math
import re
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from liquidity_regime.core.errors import InputError
from liquidity_regime.core.text import excerpt, read_text
from liquidity_regime.feeds.day import MarketDay
from liquidity_regime.feeds.quotes import sample_quotes

_RETURNS = 78  # five minutes each in a US session, long enough to drown the bid-ask bounce
_NEIGHBOUR_WEIGHT = 0.25
_MAX_INDEX_BYTES = 4_000_000
_DATE_FORMATS = ("%Y-%m-%d", "%Y%m%d", "%Y/%m/%d", "%d.%m.%Y", "%d %b %Y", "%d-%b-%Y", "%b %d, %Y")


def typical_day(days: Sequence[dt.date], volatility: Mapping[dt.date, float]) -> dt.date:
    """The day closest to the mean volatility of `days`, preferring one with typical neighbours."""
    days = sorted(days)
    if missing := [day for day in days if day not in volatility]:
        raise InputError(
            f"There is no volatility for {missing[0]}. Add that day to the index, or leave it out."
        )
    values = np.array([volatility[day] for day in days])
    distances = np.pad(np.abs(values - values.mean()), 1, mode="reflect")
    scores = distances[1:-1] + _NEIGHBOUR_WEIGHT * (distances[:-2] + distances[2:]) / 2
    return days[int(scores.argmin())]


def realised_volatility(day: MarketDay) -> float:
    """The root of the mid's summed squared log returns, scaled to a whole session."""
    start_ns, end_ns = day.span_ns
    mids = sample_quotes(day, start_ns + (end_ns - start_ns) // _RETURNS * np.arange(_RETURNS + 1))
    returns = np.diff(np.log(mids["mid"][mids["mid"] > 0]))
    if not len(returns) or end_ns <= start_ns:
        raise InputError(
            f"{day.session.day} has no two-sided book to measure volatility on. "
            "Leave that day out, or give a volatility index."
        )
    sessions = (day.session.close_ns - day.session.open_ns) / (end_ns - start_ns)
    return math.sqrt(np.mean(returns**2) * _RETURNS * sessions)


def read_volatility_index(path: str | Path) -> dict[dt.date, float]:
    """Read a CSV of dates, in its first column, and values, in a column `close` or the last."""
    lines = read_text(path, _MAX_INDEX_BYTES).splitlines()
    last = next((line for line in reversed(lines) if line.strip()), "")
    delimiter = next((mark for mark in "\t;" if mark in last), ",")
    rows = [next(csv.reader([line[:10_000]], delimiter=delimiter), []) or [""] for line in lines]
    formats = (*_DATE_FORMATS, _slash_format(path, [row[0].strip() for row in rows]))
    index, column = dict[dt.date, float](), -1
    for number, (line, row) in enumerate(zip(lines, rows, strict=True), 1):
        cells = [cell.strip() for cell in row]
        day = _date(cells[0], formats)
        if not any(cells) or (day is None and not index and not cells[0][:1].isdigit()):
            names = [cell.lower() for cell in cells]  # a blank row, a title or the header
            column = names.index("close") if "close" in names else column
            continue
        try:
            value = float(cells[column].replace(",", ".")) if len(cells) > 1 else math.nan
        except (ValueError, IndexError):
            value = math.nan
        if day is None or day in index or not 0 <= value < math.inf:
            raise InputError(
                f"{path}, line {number}: cannot use {excerpt(line)}. "
                "Give each date once with its value, like 2014-11-03,14.73."
            )
        index[day] = value
    if not index:
        raise InputError(
            f"{path} has no dates in its first column. Write rows like 2014-11-03,14.73."
        )
    return index


def _slash_format(path: str | Path, cells: Sequence[str]) -> str:
    """Whether 03/11/2014 is in March or November, which only a day past the 12th can show."""
    dates = [found for cell in cells if (found := re.fullmatch(r"(\d\d?)/(\d\d?)/\d{4}", cell))]
    day_first, month_first = (any(int(date[k]) > 12 for date in dates) for k in (1, 2))
    if dates and day_first == month_first:
        raise InputError(
            f"{path}: cannot tell the day from the month in {dates[0][0]}. Write 2014-11-03."
        )
    return "%d/%m/%Y" if day_first else "%m/%d/%Y"


def _date(text: str, formats: Sequence[str]) -> dt.date | None:
    for pattern in formats:
        try:
            return dt.datetime.strptime(text, pattern).date()
        except ValueError:
            continue
    return None
