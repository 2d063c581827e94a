"""Times in any spelling that is not ambiguous, to UTC nanoseconds."""

import re
from contextlib import suppress
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

# The years 1973 to 2128: narrow enough that a count's magnitude gives its unit.
EARLIEST_NS = 10**17
LATEST_NS = 5 * 10**18

_EPOCH = r"^(?P<whole>\d{1,19})(?:[.,](?P<fraction>\d*))?$"
_FULL_EXPONENT = r"^\d\.\d{15,30}[eE]\+?[01]?\d$"
_DAY_AND_MONTH = re.compile(r"(\d{1,2})([./-])(\d{1,2})\2(\d{2,4})\b")
_UNREADABLE = "is not a time"
_SPELLINGS = (
    "Write epoch seconds, milliseconds, microseconds or nanoseconds, "
    "or a date and time like 2024-11-03T14:30:00.123Z."
)


class TimeError(Exception):
    """A cell of a column is not a usable time."""

    def __init__(self, row: int, problem: str = _UNREADABLE, remedy: str = _SPELLINGS) -> None:
        self.row = row
        self.problem = problem
        self.remedy = remedy


def to_ns(column: Any, tz: str) -> NDArray[np.int64]:
    """Convert an Arrow array of integers, timestamps or text."""
    if not len(column):
        return np.empty(0, np.int64)
    _require(np.asarray(column.is_valid()))
    times = _convert(column, tz)
    _require((times >= EARLIEST_NS) & (times < LATEST_NS))
    return times


def _convert(column: Any, tz: str) -> NDArray[np.int64]:
    if pa.types.is_timestamp(column.type):
        return _from_timestamps(column, tz)
    with suppress(pa.ArrowInvalid):
        return _from_epoch(np.asarray(column.cast(pa.int64())), np.int64(0))
    column = column.cast(pa.string())
    if pc.all(pc.match_substring_regex(column, _FULL_EXPONENT)).as_py():
        column = pa.array([f"{Decimal(cell):f}" for cell in column.to_pylist()])
    if re.match(_EPOCH, column[0].as_py()):
        return _from_decimals(column)
    for zone in ("UTC", None):
        with suppress(pa.ArrowInvalid):
            stamps = column.cast(pa.timestamp("ns", zone))
            _require(np.asarray(pc.match_substring(column, ":")))
            return _from_timestamps(stamps, tz)
    return np.array([_from_words(k, cell, tz) for k, cell in enumerate(column.to_pylist())])


def _from_decimals(column: Any) -> NDArray[np.int64]:
    parts = pc.extract_regex(column, _EPOCH)
    _require(np.asarray(parts.is_valid()))
    whole = np.asarray(parts.field("whole").cast(pa.uint64())).astype(np.int64)
    fraction = pc.utf8_slice_codeunits(pc.utf8_rpad(parts.field("fraction"), 9, "0"), 0, 9)
    return _from_epoch(whole, np.asarray(fraction.cast(pa.int64())))


def _from_epoch(whole: NDArray[np.int64], billionths: Any) -> NDArray[np.int64]:
    unit_ns = next((unit for unit in (1, 10**3, 10**6) if whole[0] >= EARLIEST_NS // unit), 10**9)
    _require((whole >= EARLIEST_NS // unit_ns) & (whole < LATEST_NS // unit_ns))
    return np.asarray(whole * unit_ns + billionths // (10**9 // unit_ns), np.int64)


def _from_timestamps(column: Any, tz: str) -> NDArray[np.int64]:
    stamps = pd.DatetimeIndex(column.to_pandas())
    if stamps.tz is None:
        stamps = stamps.tz_localize(tz, ambiguous="NaT", nonexistent="NaT")
        _require(
            np.asarray(stamps.notna()),
            f"is skipped or repeated when clocks change in {tz}",
            "Write UTC.",
        )
    _require(np.asarray((stamps.year > 1970) & (stamps.year < 2200)))
    return np.asarray(stamps.tz_convert(None).as_unit("ns").to_numpy().view(np.int64))


def _from_words(row: int, cell: str, tz: str) -> int:
    if re.fullmatch(r"\d[.,]?\d*[eE]\+?\d+", cell):
        raise TimeError(
            row, "has lost digits, as in a spreadsheet", "Use the file as it was first written."
        )
    day_first = False
    if date := _DAY_AND_MONTH.match(cell):
        first = int(date[1])
        second = int(date[3])
        day_first = date[2] == "." or first > 12
        if len(date[4]) < 4 or (not day_first and second <= 12 and first != second):
            raise TimeError(
                row, "leaves the order of day and month open", "Write it like 2024-11-03."
            )
    if not re.search(r"\d{4}.*\d:\d\d|\d:\d\d.*\s\d{4}|\d{8}T\d{6}", cell):
        raise TimeError(row)
    try:
        stamp = pd.to_datetime(re.sub(r"(:\d\d),(\d)", r"\1.\2", cell), dayfirst=day_first)
        return (stamp if stamp.tz else stamp.tz_localize(tz)).as_unit("ns").value
    except (ValueError, OverflowError):
        raise TimeError(row) from None


def _require(
    valid: NDArray[np.bool_], problem: str = _UNREADABLE, remedy: str = _SPELLINGS
) -> None:
    if not valid.all():
        raise TimeError(int(np.argmin(valid)), problem, remedy)
