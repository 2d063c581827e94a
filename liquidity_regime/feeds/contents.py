"""Which instruments a set of files holds, found without decoding any of them into days."""

from typing import NamedTuple

from liquidity_regime.core.errors import InputError
from liquidity_regime.feeds.files.source import Source
from liquidity_regime.feeds.formats import READERS, Reader, detect
from liquidity_regime.feeds.options import ReadOptions
from liquidity_regime.feeds.pipeline.context import ReadContext

_NO_SYMBOL = "\0"


class Contents(NamedTuple):
    """What one file holds.

    Attributes
    ----------
    reader
        Its format, or None if it has none that is known.
    instruments
        The symbols that it names, each with its venue, which may be empty.
    is_unnamed
        Whether it holds rows of an instrument that it does not name, or could not be read. A file
        with neither names nor rows, such as one of definitions, only serves others.
    """

    source: Source
    reader: Reader | None
    instruments: frozenset[tuple[str, str]]
    is_unnamed: bool


def contents_of(source: Source, options: ReadOptions) -> Contents:
    """Ask the file's reader for a symbol that nothing has, and see what it passes over."""
    context = ReadContext(options.model_copy(update={"symbol": _NO_SYMBOL}))
    reader = None
    try:
        name, _ = detect([source], context)
        reader = READERS[name]
        is_unnamed = any(len(tape) for tape in reader.read([source], context))
    except InputError:  # reading it in earnest reports this
        is_unnamed = reader is not None or not source.may_be_document
    wanted = (options.venue or "").upper()
    instruments = frozenset(
        (symbol, venue)
        for symbol, venue in context.passed_over
        if not (wanted and venue) or venue.upper() == wanted
    )
    return Contents(source, reader, instruments, is_unnamed and not context.passed_over)
