"""Users' own tables: finding a column under any of its usual names, and reading its times."""

from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from liquidity_regime.core.errors import InputError
from liquidity_regime.feeds.files.columns import Columns
from liquidity_regime.feeds.files.source import Source
from liquidity_regime.feeds.files.tables import header, normal_name
from liquidity_regime.feeds.pipeline.feed import Feed, listing

type Names = Mapping[str, tuple[str, ...]]  # for each of our columns, its usual names in files


def has_columns(source: Source, usual: Names, needed: Collection[str]) -> bool:
    names = set(header(source))
    return all(names.intersection(usual[column]) for column in needed)


def find_columns(
    feed: Feed, source: Source, usual: Names, needed: Collection[str]
) -> dict[str, str]:
    """The file's name for each of our columns that it has. The user's `columns` come first."""
    names, found = header(source), {}
    given = {str(ours): normal_name(theirs) for ours, theirs in feed.options.columns.items()}
    for column, spellings in usual.items():
        candidates = (given[column],) if column in given else spellings
        if name := next((name for name in candidates if name in names), None):
            found[column] = name
        elif column in needed or (column in given and "trade" not in source.name.lower()):
            raise InputError(
                f"{source} has no column {candidates[0]}. Its columns are: "
                f"{listing(set(names) - {''}) or 'none'}. Name it with --column {column}=NAME."
            )
    return found


def read_times(feed: Feed, block: Columns, name: str) -> NDArray[np.int64]:
    """A column of times, on the user's clock if they have no offset.

    Times of day take their date from a column `date`.
    """
    tz = feed.options.tz or "UTC"
    if name != "date" and "date" in block and ":" in block.text(name)[0].as_py()[:3]:
        dates = pc.replace_substring_regex(block.text("date"), r"[ T]00:00.*$", "")
        joined = pc.binary_join_element_wise(dates, block.text(name), " ")
        block = replace(block, table=pa.table({name: joined}))
    times = block.times(name, tz)
    if block.lacks_offset(name):
        feed.note(f"Times without an offset were read as {tz}. --tz sets their zone.")
    return times
