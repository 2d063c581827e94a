"""CSV as people save it, and Parquet, streamed as blocks of named columns."""

from collections.abc import Collection, Iterator
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv as arrow_csv
import pyarrow.parquet as pq

from liquidity_regime.core.errors import InputError
from liquidity_regime.core.threads import one_ahead
from liquidity_regime.feeds.files.columns import Columns
from liquidity_regime.feeds.files.dialect import (
    FILLER,
    Dialect,
    in_list,
    normal_name,
    sniff,
    split_line,
    unwrapped,
)
from liquidity_regime.feeds.files.source import MAX_LINE_CHARACTERS, Source

BLOCK_ROWS = 1 << 16


def is_parquet(source: Source) -> bool:
    return source.head.startswith(b"PAR1")


def header(source: Source) -> list[str]:
    """The normal names of a table's columns. Empty if it has none, or is no table."""
    if is_parquet(source):
        return [normal_name(name) for name in open_parquet(source).schema_arrow.names]
    return sniff(source.head_text).header


def require_columns(source: Source, needed: Collection[str]) -> None:
    names = header(source)
    if missing := [name for name in needed if name not in names]:
        raise InputError(
            f"{source} has no column {', '.join(missing[:6])}.",
            "Check that it is the right file, and that its header is intact.",
        )


def read_table(source: Source, wanted: Collection[str] | None = None) -> Iterator[Columns]:
    """Stream the `wanted` columns that exist, or else all, which a CSV then names 1, 2, ...

    Those leave out the index that pandas writes before them, if the header gives it away.
    """
    read = _read_parquet if is_parquet(source) else _read_csv
    return one_ahead(read(source, wanted))


def first_rows(source: Source, name: str) -> list[str]:
    """The different values that a column holds in the table's first rows."""
    if is_parquet(source):
        block = next(_read_parquet(source, [name]), None)
        return block.labels(name)[0] if block else []
    dialect = sniff(source.head_text)
    lines = unwrapped(source.head_text).split("\n")[dialect.first_line - 1 :]
    whole = lines[:-1] if len(lines) > 1 else lines
    at = dialect.header.index(name)
    rows = [split_line(line, dialect.separator) for line in whole]
    return list({row[at].strip() for row in rows if len(row) > at} - {""})


def open_parquet(source: Source) -> Any:
    with source.path.open("rb") as file:
        if source.member or file.read(4) != b"PAR1":
            raise InputError(f"{source} is Parquet inside an archive.", "Unpack it first.")
    try:
        return pq.ParquetFile(source.path, buffer_size=1 << 20, pre_buffer=False)
    except (pa.ArrowException, OSError, UnicodeError) as error:
        raise source.damaged(error) from None


def _read_parquet(source: Source, wanted: Collection[str] | None) -> Iterator[Columns]:
    file = open_parquet(source)
    done = 0
    names = [n for n in file.schema_arrow.names if wanted is None or normal_name(n) in wanted]
    _refuse_twins(source, [normal_name(name) for name in names])
    try:
        for batch in file.iter_batches(BLOCK_ROWS, columns=names, use_threads=False):
            batch.validate(full=True)
            table = pa.table(batch.columns, [normal_name(name) for name in batch.schema.names])
            yield Columns(table, partial(_parquet_row, source, done))
            done += batch.num_rows
    except (pa.ArrowException, OSError, UnicodeError) as error:
        raise source.damaged(error) from None


def _parquet_row(source: Source, before: int, row: int) -> str:
    return f"{source}, row {before + row + 1}"


def _read_csv(source: Source, wanted: Collection[str] | None) -> Iterator[Columns]:
    dialect = sniff(source.head_text)
    indexed = wanted is None and dialect.header[:1] in ([""], ["unnamed:_0"])
    names = [str(k + 1 - indexed) for k in range(dialect.width)]
    if wanted is not None:
        for k, name in enumerate(dialect.header):
            if name in wanted:
                names[k] = name
        _refuse_twins(source, names)
    used = names[indexed : dialect.filled] if wanted is None else [n for n in names if n in wanted]
    for number, text in _whole_rows(source):
        if (skip := dialect.first_line - number) > 0:
            number += skip
            text = "".join(text.split("\n", skip)[skip:])
        if not text.strip(FILLER + "\n"):
            continue
        try:
            table = _parse(text, dialect, names, used)
        except pa.ArrowInvalid:
            table = _parse(_mend(source, number, text, dialect), dialect, names, used)
        if _has_a_blank(table[0]):
            table = _parse(_mend(source, number, text, dialect), dialect, names, used)
        yield Columns(table, partial(_csv_line, source, number, text), dialect.decimal_comma)


def _whole_rows(source: Source) -> Iterator[tuple[int, str]]:
    """Like `Source.lines`, but with a row on each line, even if it has lists that were wrapped."""
    rest = ""
    for line, lines in source.lines():
        number = line - rest.count("\n")
        text = rest + lines
        rest = ""
        if '"' in text:
            text = unwrapped(text)
            before, _, last = text.rstrip("\n").rpartition("\n")
            if in_list(last) and len(last) < MAX_LINE_CHARACTERS:
                rest = last + "\n" * (len(text) - len(text.rstrip("\n")) + 1)
                text = before
        yield number, text
    if rest:
        raise source.damaged("it ends within a list")


def _parse(text: str, dialect: Dialect, names: list[str], used: list[str]) -> Any:
    raw = text.encode() + b"\n"
    return arrow_csv.read_csv(
        pa.BufferReader(raw),
        arrow_csv.ReadOptions(column_names=names, use_threads=False, block_size=len(raw) + 1),
        arrow_csv.ParseOptions(delimiter=dialect.separator),
        arrow_csv.ConvertOptions(
            column_types=dict.fromkeys(used, pa.string()), include_columns=used, check_utf8=False
        ),
    )


def _has_a_blank(cells: Any) -> bool:
    is_empty = pc.min(pc.binary_length(cells)).as_py() == 0
    return bool(is_empty or pc.any(pc.utf8_is_space(cells)).as_py())


def _mend(source: Source, number: int, text: str, dialect: Dialect) -> str:
    """Drop blank rows and empty trailing cells, and stop at any other ragged row."""
    kept = []
    for k, line in enumerate(text.split("\n"), number):
        if not line.strip(FILLER):
            continue
        cells = split_line(line, dialect.separator)
        extra = len(cells) - dialect.width
        if extra < 0 or line.count('"') % 2 or not line.endswith(dialect.separator * extra):
            raise InputError(
                f"{source}, line {k}: {len(cells)} cells where {dialect.width} were expected, or "
                "an open quote.",
                "If the file is truncated, get it again; or else correct the line.",
            )
        kept.append(line[: len(line) - extra])
    return "\n".join(kept)


def _csv_line(source: Source, number: int, text: str, row: int) -> str:
    filled = np.flatnonzero([bool(line.strip(FILLER)) for line in text.split("\n")])
    return f"{source}, line {number + filled[min(row, len(filled) - 1)]}"


def _refuse_twins(source: Source, names: list[str]) -> None:
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"{source} has two columns named {name}.", "Rename or remove one.")
