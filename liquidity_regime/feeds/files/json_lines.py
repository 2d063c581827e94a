"""Files with a JSON message on each line, parsed a block at a time."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.json as arrow_json
from numpy.typing import NDArray

from liquidity_regime.feeds.files.columns import Columns
from liquidity_regime.feeds.files.source import Source

LEVELS = pa.list_(pa.list_(pa.string()))  # [["price", "size"], ...]


@dataclass(frozen=True)
class Lines:
    """Lines of a file as Arrow strings, with their line numbers."""

    source: Source
    text: Any
    numbers: NDArray[np.int64]

    def where(self, keep: NDArray[np.bool_]) -> Self:
        return replace(self, text=self.text.filter(keep), numbers=self.numbers[keep])

    def columns(self, table: Any) -> Columns:
        """A table with a row per line, whose errors name the line."""
        return Columns(table, lambda row: f"{self.source}, line {self.numbers[row]}")

    def parse(self, schema: Any) -> Columns:
        """The fields in `schema`, with those of a nested `data` object named ``data.x``."""
        try:
            return self.columns(_parse(self.text, schema).flatten())
        except pa.ArrowInvalid:
            good = 0
            bad = len(self.text)
            while bad - good > 1:
                try:
                    _parse(self.text[good : (middle := (good + bad) // 2)], schema)
                    good = middle
                except pa.ArrowInvalid:
                    bad = middle
            raise self.source.damaged(f"line {self.numbers[good]} is not a whole message") from None


def read_lines(source: Source) -> Iterator[Lines]:
    """Stream the lines that are not blank."""
    for number, block in source.lines():
        text = pc.utf8_trim_whitespace(pc.split_pattern(pa.array([block]), "\n").flatten())
        lines = Lines(source, text, number + np.arange(len(text)))
        yield lines.where(np.asarray(pc.binary_length(text)) > 0)


def levels(messages: Columns, name: str) -> tuple[NDArray[np.int64], Any, Any]:
    """A field of `LEVELS`, flattened: each level's message, its price and its size."""
    column = messages.table[name].combine_chunks()
    pairs = column.flatten()
    message = np.asarray(pc.list_parent_indices(column), np.int64)
    locate = partial(_locate_level, messages, message)
    lengths = pc.list_value_length(pairs).fill_null(0)
    Columns(pa.table({name: lengths}), locate).require(
        name,
        np.asarray(lengths) >= 2,
        "is too few values for a level",
        "Correct or remove the line.",
    )
    table = pa.table({"price": pc.list_element(pairs, 0), "size": pc.list_element(pairs, 1)})
    return message, Columns(table, locate).numbers("price"), Columns(table, locate).sizes("size")


def _locate_level(messages: Columns, message: NDArray[np.int64], level: int) -> str:
    return messages.locate(message[level])


def _parse(text: Any, schema: Any) -> Any:
    if not len(text):
        return schema.empty_table()
    joined = pc.binary_join(pa.ListArray.from_arrays([0, len(text)], text), "\n")[0].as_buffer()
    table = arrow_json.read_json(
        pa.BufferReader(joined),
        arrow_json.ReadOptions(use_threads=False, block_size=len(joined) + 1),
        arrow_json.ParseOptions(explicit_schema=schema, unexpected_field_behavior="ignore"),
    )
    if table.num_rows != len(text):
        raise pa.ArrowInvalid
    return table
