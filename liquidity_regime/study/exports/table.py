"""An export's columns, found under their usual titles, whose cells parse or fail by name."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple, Self

from liquidity_regime.core.errors import ExplainedError, InputError
from liquidity_regime.core.text import excerpt, one_line
from liquidity_regime.core.timestamps import unescaped
from liquidity_regime.feeds.files.dialect import TextRow
from liquidity_regime.feeds.pipeline.context import listing
from liquidity_regime.study.exports.sheets import LEAST_COLUMNS, Sheet, read_sheets
from liquidity_regime.study.exports.zones import split_title

HEAD_ROWS = 1000
_TOTAL = re.compile(r"\b((sub)?totals?|sum|summe|gesamt)\b", re.IGNORECASE)
_SENTENCE = re.compile(r"\D.*\s.*")


class CellError(ExplainedError):
    """A cell cannot be used. Its `cause` continues "... holds 'x', which"."""


@dataclass(frozen=True)
class Layout:
    """What a kind of export holds, and how the user says where.

    Attributes
    ----------
    spellings
        For each of our columns, groups of its usual titles. An earlier group wins over a later one.
    needed
        A table must have one column of each of these groups.
    column_option, sheet_option
        The flags that name a column and a sheet, for an error's advice.
    noun
        What a row is, for notes and errors.
    zone
        The zone that this kind of export writes its times in, if that is not the market's.
    """

    spellings: Mapping[str, Sequence[Sequence[str]]]
    needed: Sequence[Sequence[str]]
    column_option: str
    sheet_option: str
    noun: str = "order"
    zone: str = ""


class Row(NamedTuple):
    """The cells of a row by our names for their columns, and its `line` in the file."""

    line: int
    cells: dict[str, str]


@dataclass(frozen=True)
class Export:
    """A table's rows. `titles` has the file's title for each of our columns that it has."""

    layout: Layout
    source: str
    separator: str
    header: Sequence[str]
    titles: Mapping[str, str]
    rows: Sequence[Row]
    notes: Sequence[str] = ()

    def __contains__(self, name: str) -> bool:
        return name in self.titles

    @property
    def unused(self) -> list[str]:
        """The titles of the other columns."""
        return [title for title in self.header if title and title not in self.titles.values()]

    def column(self, name: str) -> list[str]:
        """A column's cells, which are empty if the table lacks it."""
        return [row.cells.get(name, "") for row in self.rows]

    def where(self, keep: Callable[[Row], bool]) -> Self:
        """The table with only some rows."""
        return replace(self, rows=list(filter(keep, self.rows)))

    def edited(self, edits: Callable[[Mapping[str, str]], Mapping[str, str]]) -> Self:
        """The table with some cells replaced. `edits` is given each row's cells."""
        rows = [Row(row.line, {**row.cells, **edits(row.cells)}) for row in self.rows]
        return replace(self, rows=rows)

    def noted(self, sentence: str) -> Self:
        """The table with one more note."""
        return replace(self, notes=[*self.notes, sentence])

    def parse[T](self, row: Row, name: str, parser: Callable[[str], T]) -> T:
        """What `parser` makes of a cell. Its `CellError` becomes one that says where that is."""
        try:
            return parser(row.cells.get(name, ""))
        except CellError as error:
            raise self.fault(row, name, error.cause, error.remedy) from None

    def fault(self, row: Row, name: str, problem: str, remedy: str) -> InputError:
        """The error for a cell, with a `problem` that continues "... holds 'x', which"."""
        return InputError(
            f"{self.source}, line {row.line}: column {one_line(self.titles[name])} holds "
            f"{excerpt(row.cells[name])}, which {problem}.",
            remedy,
        )

    def lacks(self, names: Sequence[str]) -> InputError:
        """The error for a table that has none of these columns."""
        flags = " or ".join(f'{self.layout.column_option} {name}="TITLE"' for name in names)
        return InputError(
            f"{self.source} has no column {' or '.join(names)}. {_its_columns(self.header)}",
            f"If one of them holds that, name it with {flags}. Otherwise add the column.",
        )


def read_export(
    path: Path, layout: Layout, mapped: Mapping[str, str], sheet_name: str | None = None
) -> Export:
    """Read a CSV file or a workbook. `mapped` has the user's own title for some of our columns."""
    sheets = read_sheets(path, header_test([layout], mapped))
    return export_of(path, sheets, layout, mapped, sheet_name)


def header_test(
    layouts: Sequence[Layout], mapped: Mapping[str, str]
) -> Callable[[list[str]], bool]:
    """A test of whether a row could be the header of one of the layouts."""
    finders = [_ColumnFinder(layout, mapped) for layout in layouts]
    return lambda cells: any(len(each.candidates(cells)) >= LEAST_COLUMNS for each in finders)


def export_of(
    path: Path,
    sheets: Sequence[Sheet],
    layout: Layout,
    mapped: Mapping[str, str],
    sheet_name: str | None = None,
) -> Export:
    """The table among a file's sheets.

    Title rows, repeated headers, totals and a footer are passed over. Every layout has a `time`.
    """
    finder = _ColumnFinder(layout, mapped)
    sheet = _choose_sheet(path, sheets, sheet_name, finder)
    source = f"{path}, sheet {one_line(sheet.name)}" if sheet.name else str(path)
    header = finder.header(sheet)
    if len(header.cells) < 2:
        raise InputError(
            f"{source} holds no table with a header.", "Check that it is the right file."
        )
    places = finder.places(source, header.cells)
    titles = {name: header.cells[k] for name, k in places.items()}
    table = Export(layout, source, sheet.separator, header.cells, titles, [])
    if missing := finder.missing(header.cells):
        raise table.lacks(missing[0])

    body = [row for row in sheet.rows if row.line > header.line and row.cells != header.cells]
    remarks = _remarks(body, places["time"])
    rows = [_named(source, row, header, places) for row in body if row.line not in remarks]
    notes = []
    if len(sheets) > 1:
        notes.append(f"Only the sheet {one_line(sheet.name)} of {path.name} was read.")
    if remarks:
        lines = listing([str(line) for line in remarks])
        notes.append(f"These lines of {path.name} were taken for totals or a footer: {lines}.")
    return replace(table, rows=rows, notes=notes)


def squashed(text: str) -> str:
    """A title or a word as we compare it: only its letters and digits, in lower case."""
    return re.sub(r"[\W_]+", "", text.lower())


class _ColumnFinder:
    def __init__(self, layout: Layout, mapped: Mapping[str, str]) -> None:
        self.layout = layout
        self._mapped = mapped
        self._usual = {
            squashed(title): (name, rank)
            for name, groups in layout.spellings.items()
            for rank, group in reversed(list(enumerate(groups)))
            for title in group
        }

    def candidates(self, titles: Sequence[str]) -> dict[str, list[int]]:
        """For each of our columns, the places of the titles that fit it best."""
        found = {}
        for name, title in self._mapped.items():
            exact = [k for k, each in enumerate(titles) if each == title]
            alike = [k for k, each in enumerate(titles) if squashed(each) == squashed(title)]
            if alike:
                found[name] = exact or alike
        taken = {k for places in found.values() for k in places}
        ranked: dict[str, dict[int, list[int]]] = {}
        for k, title in enumerate(titles):
            name, rank = self._usual.get(squashed(split_title(title).name), ("", 0))
            if name and name not in self._mapped and k not in taken:
                ranked.setdefault(name, {}).setdefault(rank, []).append(k)
        found |= {name: by_rank[min(by_rank)] for name, by_rank in ranked.items()}
        for name in ("date", "trade_date"):  # with no column of times, the dates must hold them
            if name in found and "time" not in found:
                found["time"] = found.pop(name)
        return found

    def missing(self, titles: Sequence[str]) -> list[Sequence[str]]:
        found = self.candidates(titles)
        return [names for names in self.layout.needed if not found.keys() & set(names)]

    def header(self, sheet: Sheet) -> TextRow:
        """The first row with the most known titles, or with the most cells if none has two."""

        def likeness(row: TextRow) -> tuple[int, int]:
            known = len(self.candidates(row.cells))
            return (known, 0) if known > 1 else (0, sum(map(bool, row.cells)))

        return max(sheet.rows[:HEAD_ROWS], key=likeness, default=TextRow(0, []))

    def places(self, source: str, titles: Sequence[str]) -> dict[str, int]:
        option = self.layout.column_option
        for name, title in self._mapped.items():
            if squashed(title) not in map(squashed, titles):
                raise InputError(
                    f"{source} has no column {excerpt(title)}. {_its_columns(titles)}",
                    f'Name the one that holds the {name}, with {option} {name}="TITLE".',
                )
        found = self.candidates(titles)
        for name, places in found.items():
            if len(places) > 1:
                raise InputError(
                    f"{source} has two columns for {name}: {listing([titles[k] for k in places])}.",
                    f'Name the right one with {option} {name}="TITLE", or rename the other.',
                )
        return {name: places[0] for name, places in found.items()}


def _its_columns(titles: Sequence[str]) -> str:
    return f"Its columns are: {listing(set(titles) - {''}, most=60) or 'none'}."


def _choose_sheet(
    path: Path, sheets: Sequence[Sheet], wanted: str | None, finder: _ColumnFinder
) -> Sheet:
    """The sheet that is `wanted`, or the only one with all the columns, or else the nearest."""
    option = finder.layout.sheet_option
    if wanted is not None:
        names = listing({sheet.name for sheet in sheets} - {""}) or "none"
        sheets = [sheet for sheet in sheets if sheet.name.lower() == wanted.lower()]
        if not sheets:
            raise InputError(
                f"{path} shows no sheet {excerpt(wanted)}. Its sheets are: {names}.",
                f"Correct or remove {option}.",
            )
    headers = {sheet.name: finder.header(sheet) for sheet in sheets}
    whole = [
        sheet
        for sheet in sheets
        if not finder.missing(headers[sheet.name].cells)
        and sheet.rows[-1].line > headers[sheet.name].line
    ]
    if len(whole) > 1:
        raise InputError(
            f"{path} has several sheets that could be meant: {listing([s.name for s in whole])}.",
            f"Pick one with {option} NAME.",
        )
    return max(
        whole or sheets,
        key=lambda sheet: len(finder.candidates(headers[sheet.name].cells)),
        default=Sheet([]),
    )


def _remarks(body: Sequence[TextRow], time_place: int) -> set[int]:
    """The lines of totals, which have no time, and of the sentences below the last row."""
    lines = set()
    for line, cells in body:
        time = _cell(cells, time_place)
        if any(map(_TOTAL.search, [time] if time else cells)):
            lines.add(line)
    for line, cells in reversed(body):
        if line not in lines and (any(cells[1:]) or not _SENTENCE.fullmatch(cells[0])):
            break
        lines.add(line)
    return lines


def _named(source: str, row: TextRow, header: TextRow, places: Mapping[str, int]) -> Row:
    if any(row.cells[len(header.cells) :]):
        raise InputError(
            f"{source}, line {row.line} has more cells than the header.",
            'Put quotes around any cell that holds the separator, as in "1,500".',
        )
    return Row(row.line, {name: _cell(row.cells, k) for name, k in places.items()})


def _cell(cells: Sequence[str], place: int) -> str:
    return unescaped(cells[place]) if place < len(cells) else ""
