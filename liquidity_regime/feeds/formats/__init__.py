"""One module per format, and the choice between them."""

from collections.abc import Iterator, Sequence
from typing import Protocol

from liquidity_regime.core.errors import InputError
from liquidity_regime.feeds import recording
from liquidity_regime.feeds.files.source import Source
from liquidity_regime.feeds.files.tables import header
from liquidity_regime.feeds.formats import (
    binance,
    bybit,
    catalog,
    databento,
    lean,
    lobster,
    mat,
    plain,
    tardis,
    tick_table,
)
from liquidity_regime.feeds.pipeline.feed import Feed, listing
from liquidity_regime.feeds.tape import Tape


class Reader(Protocol):
    """What a format's module provides."""

    def recognises(self, source: Source) -> bool: ...

    def read(self, sources: Sequence[Source], feed: Feed) -> Iterator[Tape]:
        """Raw tapes, as `streams.chain` or `streams.merge` gives them."""


READERS: dict[str, Reader] = {
    "mat": mat,
    "recording": recording,
    "catalog": catalog,
    "databento": databento,
    "binance": binance,
    "bybit": bybit,
    "tardis": tardis,
    "lobster": lobster,
    "lean": lean,
    "plain": plain,
    "ticks": tick_table,
}


def detect(sources: Sequence[Source], feed: Feed) -> tuple[Reader, list[Source]]:
    """The reader of `sources`, and those of them that are data and not documents beside it."""
    chosen = feed.options.format or ("plain" if feed.options.columns else None)
    found: dict[str, list[Source]] = {}
    skipped = []
    for source in sources:
        name = next((name for name, reader in READERS.items() if reader.recognises(source)), None)
        if name is None and (source.may_be_document or (not source.named and _is_events(source))):
            skipped.append(source.name)
        elif not source.head_text.strip():
            raise InputError(f"{source} is empty. Download or export it again.")
        elif name := chosen or name:
            found.setdefault(name, []).append(source)
        else:
            raise InputError(_unrecognised(source))
    if not found:
        raise InputError(_unrecognised(sources[0]))
    if len(found) > 1:
        examples = ", and ".join(f"{files[0]} is {name}" for name, files in found.items())
        raise InputError(f"The files differ in format: {examples}. Pass one format at a time.")
    if skipped:
        feed.note(f"Files skipped as not market data: {listing(set(skipped))}.")
    name, files = found.popitem()
    return READERS[name], files


def _is_events(source: Source) -> bool:
    return {"ts_ns", "side", "depth", "volume"} <= set(header(source))


def _unrecognised(source: Source) -> str:
    if (
        source.head.startswith((b"7z\xbc\xaf", b"Rar!", b"PK\x03"))
        or b"ustar" in source.head[257:262]
    ):
        return f"{source} is an archive that cannot be read in place. Unpack it first."
    if _is_events(source):
        return f"{source} holds events, not an order book. Pass the market data that it came from."
    names = header(source)
    columns = f" Its columns are {listing(set(names) - {''})}." if names else ""
    return (
        f"{source} is not in a format that is known ({', '.join(READERS)}).{columns} A plain table "
        "needs a header with ts, side, price and size; give other names like --column size=qty."
    )
