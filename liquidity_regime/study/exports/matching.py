"""Which of the market data belongs to each symbol of a blotter or of an export of fills."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from liquidity_regime.feeds.contents import Contents, contents_of
from liquidity_regime.feeds.files.frames import OneData, as_paths
from liquidity_regime.feeds.files.source import Source, find_sources
from liquidity_regime.feeds.options import ReadOptions
from liquidity_regime.feeds.pipeline.context import listing
from liquidity_regime.study.exports.spellings import is_same_text, names_for, without_venue

_MOST_FILES = 5


class SymbolData(NamedTuple):
    """A symbol as the reading option `symbol` picks it, and the data to read it from."""

    symbol: str
    data: list[OneData]


@dataclass
class Matches:
    """The symbols that have data, and why each other one is `left_out`.

    `unused` has a sentence on any files that went to no symbol, and `assumed` one on those that
    went to a symbol without naming it.
    """

    found: list[SymbolData] = field(default_factory=list)
    left_out: dict[str, str] = field(default_factory=dict)
    unused: list[str] = field(default_factory=list)
    assumed: list[str] = field(default_factory=list)


class _File(NamedTuple):
    """A file with the symbols that it holds, by its own word or else by its name."""

    contents: Contents
    symbols: frozenset[str]


def match_symbols(
    names: Collection[str], data: Sequence[OneData], options: ReadOptions
) -> Matches | None:
    """The data of each of `names`, or None if it is all of one instrument, or of none of them."""
    bare_names = {without_venue(name).upper() for name in names}
    files_of = [_files(each, bare_names, options) for each in data]
    files = [file for own in files_of for file in own]
    held = {symbol for file in files for symbol in file.symbols}
    if len(held) == 1 and any(file.contents.instruments for file in files):
        return None
    claims = {symbol: _claim(symbol, files, names) for symbol in sorted(held)}
    if not any(claims.values()):
        return None

    matches = Matches(unused=list(_unused_note(files)), assumed=list(_assumed_note(files)))
    for name in sorted(names):
        symbols = [symbol for symbol, claim in claims.items() if name in claim]
        if not symbols:
            matches.left_out[name] = "There is no data for it."
        elif symbols[1:] and not any(_is_owner(each, claims, files) for each in symbols):
            matches.left_out[name] = f"It could be any of {listing(symbols)} in the data."
    for symbol, claim in claims.items():
        if claim and _is_owner(symbol, claims, files):
            parts = (_part(symbol, *pair, files) for pair in zip(data, files_of, strict=True))
            matches.found.append(SymbolData(symbol, [each for part in parts for each in part]))
    return matches


def _files(data: OneData, names: Collection[str], options: ReadOptions) -> list[_File]:
    with as_paths([data]) as paths:
        found = [contents_of(source, options) for source in find_sources(paths)]
    named = frozenset(symbol.upper() for each in found for symbol, _ in each.instruments)

    def symbols(contents: Contents) -> frozenset[str]:
        if not contents.is_unnamed:
            return frozenset(symbol.upper() for symbol, _ in contents.instruments)
        # In a folder of one instrument, its trades may lack the column that its quotes have.
        by_neighbours = named if len(named) == 1 else frozenset()
        return _by_file_name(contents.source, names) or by_neighbours

    return [_File(each, symbols(each)) for each in found]


def _by_file_name(source: Source, names: Collection[str]) -> frozenset[str]:
    """The name that is a whole word of the file's name, or else the name of its folder."""
    if source.label:  # a DataFrame has neither
        return frozenset()
    path = PurePosixPath(source.path.resolve(), source.member)
    stem = re.sub(r"(\.(CSV|TSV|TXT|JSONL?|PARQUET|GZ|XZ|BZ2|ZST))+$", "", path.name.upper())
    words = [n for n in names if re.search(rf"(?<![^\W_]){re.escape(n)}(?![^\W_])", stem)]
    longest = [name for name in words if not any(name in other for other in set(words) - {name})]
    if words:
        return frozenset(longest if len(longest) == 1 else ())
    return frozenset(names) & {path.parent.name.upper().removesuffix(".ZIP")}


def _venues(symbol: str, files: Sequence[_File]) -> set[str]:
    instruments = (pair for file in files for pair in file.contents.instruments)
    return {venue for name, venue in instruments if name.upper() == symbol} or {""}


def _claim(symbol: str, files: Sequence[_File], names: Collection[str]) -> set[str]:
    """The names whose rows a run of this symbol would take."""
    return {name for venue in _venues(symbol, files) for name in names_for(names, symbol, venue)}


def _is_owner(symbol: str, claims: dict[str, set[str]], files: Sequence[_File]) -> bool:
    """No row may be counted for two symbols. Of two that would take it, its own spelling wins."""
    shared = {name for other in claims.keys() - {symbol} for name in claims[other] & claims[symbol]}
    venues = _venues(symbol, files)
    return all(any(is_same_text(name, symbol, venue) for venue in venues) for name in shared)


def _part(
    symbol: str, data: OneData, own: Sequence[_File], files: Sequence[_File]
) -> list[OneData]:
    """What to read of one folder or file. It is whole if the reader can pass over the rest."""
    readers = {file.contents.reader for file in files if symbol in file.symbols}

    def is_needed(file: _File) -> bool:
        serves_others = not (file.symbols or file.contents.is_unnamed)
        has_our_format = file.contents.reader is not None and file.contents.reader in readers
        return symbol in file.symbols or (serves_others and has_our_format)

    def is_in_the_way(file: _File) -> bool:
        reader = file.contents.reader
        return not is_needed(file) and (file.contents.is_unnamed or reader not in {None, *readers})

    if not any(map(is_needed, own)):
        return []
    if not any(map(is_in_the_way, own)):
        return [data]
    return [_lasting(file.contents.source) for file in own if is_needed(file)]


def _lasting(source: Source) -> Path | Source:
    """A path where that names the file, since a config can hold only those."""
    return source if source.member else source.path


def _unused_note(files: Sequence[_File]) -> Iterator[str]:
    sources = [f.contents.source for f in files if f.contents.is_unnamed and not f.symbols]
    if names := {source.label or source.name for source in sources}:
        yield (
            "These files are not used, since they cannot be read or do not show whose they are: "
            f"{listing(names, _MOST_FILES)}. If one is needed, put its symbol in its name."
        )


def _assumed_note(files: Sequence[_File]) -> Iterator[str]:
    unnamed = (file for file in files if file.contents.is_unnamed)
    if taken := {f"{f.contents.source.name} as {symbol}" for f in unnamed for symbol in f.symbols}:
        yield f"Some files name no instrument, and were read so: {listing(taken, _MOST_FILES)}."
