"""One module per format, and the choice between them."""

import re
from collections.abc import Iterator, Sequence
from typing import Protocol

from liquidity_regime.core.errors import InputError
from liquidity_regime.feeds import recording
from liquidity_regime.feeds.files.source import Source
from liquidity_regime.feeds.files.tables import header
from liquidity_regime.feeds.formats import (
    binance,
    binance_archive,
    bybit,
    catalog,
    databento,
    lean,
    lobster,
    mat,
    plain,
    snapshots,
    tardis,
    tick_table,
)
from liquidity_regime.feeds.formats.quote_table import has_quotes
from liquidity_regime.feeds.pipeline.context import ReadContext, listing
from liquidity_regime.feeds.tape import Tape


class Reader(Protocol):
    """What a format's module provides."""

    def recognises(self, source: Source) -> bool: ...

    def read(self, sources: Sequence[Source], context: ReadContext) -> Iterator[Tape]:
        """Raw tapes, as `streams.chain` or `streams.merge` gives them."""


READERS: dict[str, Reader] = {
    "mat": mat,
    "recording": recording,
    "catalog": catalog,
    "databento": databento,
    "binance": binance,
    "binance-archive": binance_archive,
    "bybit": bybit,
    "tardis": tardis,
    "lobster": lobster,
    "lean": lean,
    "ticks": tick_table,
    "snapshots": snapshots,
    "plain": plain,
}


def detect(sources: Sequence[Source], context: ReadContext) -> tuple[str, list[Source]]:
    """The format of `sources`, and those of them that hold data. The others are left aside."""
    found: dict[str, list[Source]] = {}
    for source in sources:
        name = next((name for name, reader in READERS.items() if reader.recognises(source)), None)
        alone = source.named and len(sources) == 1
        is_extra = source.may_be_document or _is_events(source)
        if name in (None, "lobster", "lean") and is_extra and not alone and not _is_table(source):
            context.leave_aside(source, "not market data")
        elif not source.head_text.strip():
            context.leave_aside(source, "empty")
        elif name := _chosen(source, context) or name:
            found.setdefault(name, []).append(source)
        else:
            raise _unrecognised(source)
    if not found:
        if empty := [source for source in sources if not source.head_text.strip()]:
            raise InputError(
                f"{empty[0]} is empty.", "Either that day has no data, or the download failed."
            )
        raise _unrecognised(sources[0])
    if found.keys() == {"snapshots", "plain"}:  # such as real trades, which that reader prefers
        found["snapshots"] += found.pop("plain")
    if len(found) > 1:
        examples = ", and ".join(f"{files[0]} is {name}" for name, files in found.items())
        raise InputError(f"The files differ in format: {examples}.", "Pass one format at a time.")
    return found.popitem()


def _chosen(source: Source, context: ReadContext) -> str | None:
    """The format that the user has named, or has implied by naming columns."""
    if context.options.format or not context.options.columns:
        return context.options.format
    if tick_table.recognises(source, context):
        return "ticks"
    return "snapshots" if snapshots.recognises(source, context) else "plain"


def _is_table(source: Source) -> bool:
    """Whether a file with a document's name holds rows of numbers all the same."""
    lines = source.head_text.split("\n")[1:4]
    numeric = all(re.search(r"\d[,;\t|].*\d[,;\t|].*\d", line) for line in lines)
    return source.name.lower().endswith(".txt") and len(lines) == 3 and numeric


def _is_events(source: Source) -> bool:
    return {"ts_ns", "side", "depth", "volume"} <= set(header(source))


def _is_named_table(source: Source) -> bool:
    """Whether it has a header that LOBSTER's two files would not have been given."""
    names = [name for name in header(source) if not name.isdigit()]
    is_book = has_quotes(source) and len([name for name in names if name]) % 4 == 0
    return any(names) and not is_book and "direction" not in names


def _unrecognised(source: Source) -> InputError:
    is_tar = b"ustar" in source.head[257:262]
    if is_tar or source.head.startswith((b"7z\xbc\xaf", b"Rar!", b"PK\x03")):
        return InputError(
            f"{source} is an archive that cannot be read in place.", "Unpack it first."
        )
    if _is_events(source):
        return InputError(
            f"{source} holds sweeps, not an order book.", "Pass the market data that it came from."
        )
    if re.search("message|orderbook", source.name, re.IGNORECASE) and not _is_named_table(source):
        return InputError(
            f"{source} looks like LOBSTER's, whose ticker and date are only in the name.",
            "Name the files like AMZN_2012-06-21_message_5.csv and "
            "AMZN_2012-06-21_orderbook_5.csv.",
        )
    names = header(source)
    if not names:
        return InputError(
            f"{source} has no header, and is not in a format that is known.",
            "If it is LOBSTER's, Lean's or Binance's, keep the name that it came with. "
            "Otherwise add a header.",
        )
    if has_quotes(source):
        return InputError(
            f"{source} has quotes, but no column of times.", "Name it with --column ts=NAME."
        )
    columns = listing(set(names) - {""}, 12)
    return InputError(
        f"{source} is not in a format that is known. Its columns are {columns}.",
        "A table needs ts with side, price and size, or with bid, ask and their sizes. "
        "Give other names like --column size=qty.",
    )
