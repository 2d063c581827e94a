"""The rows of a CSV file, or of each sheet of a workbook, as text."""

import datetime as dt
import io
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from liquidity_regime.core.errors import InputError
from liquidity_regime.core.text import one_line
from liquidity_regime.feeds.files.dialect import TextRow, read_small_table

MAX_BYTES = 1 << 24
LEAST_COLUMNS = 3
_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # of .xlsx, .xlsb and .ods, and of .xls


class NumberCell(str):
    """The text of a cell that a workbook holds as a number, so that its point is a decimal one."""


class Sheet(NamedTuple):
    """Rows that are not blank. A workbook's sheet has a `name`, and a CSV file a `separator`."""

    rows: list[TextRow]
    name: str = ""
    separator: str = ""


def read_sheets(
    path: Path, is_header: Callable[[list[str]], bool], max_bytes: int = MAX_BYTES
) -> list[Sheet]:
    """A workbook's visible sheets, or a CSV file as one. The content tells which it is."""
    content = b""
    # Reading it as text reports a failure, and a file that is too large. A workbook is packed, so
    # its limit is never raised.
    with suppress(OSError):
        if path.is_file() and path.stat().st_size <= MAX_BYTES:
            content = path.read_bytes()
    if content.startswith(_WORKBOOK_MARKS):
        return _read_workbook(path, content)
    table = read_small_table(path, max_bytes, LEAST_COLUMNS, is_header)
    return [Sheet(table.rows, separator=table.separator)]


def _read_workbook(path: Path, content: bytes) -> list[Sheet]:
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        names = [
            sheet.name
            for sheet in book.sheets_metadata
            if sheet.typ == SheetTypeEnum.WorkSheet and sheet.visible == SheetVisibleEnum.Visible
        ]
        return [
            Sheet(_rows(book.get_sheet_by_name(name).to_python(skip_empty_area=False)), name)
            for name in names
        ]
    except (CalamineError, OSError, ValueError) as error:
        raise InputError(
            f"Cannot read {path} as a spreadsheet ({one_line(error)}).",
            "Save it as .xlsx without a password, or as CSV.",
        ) from None


def _rows(values: Sequence[Sequence[object]]) -> list[TextRow]:
    timed = {k for row in values for k, value in enumerate(row) if isinstance(value, dt.datetime)}
    rows = [
        TextRow(line, [_text(value, among_times=k in timed) for k, value in enumerate(row)])
        for line, row in enumerate(values, 1)
    ]
    return [row for row in rows if any(row.cells)]


def _text(value: object, *, among_times: bool) -> str:
    if isinstance(value, float):
        is_exact = value.is_integer() and abs(value) < 2**53
        return NumberCell(int(value) if is_exact else value)
    if type(value) is dt.date and among_times:  # a workbook stores midnight as a bare date
        return f"{value} 00:00:00"
    return str(value).strip()
