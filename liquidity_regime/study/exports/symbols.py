"""The rows of an export that are of the data's instrument."""

import shlex

from liquidity_regime.core.errors import InputError
from liquidity_regime.core.text import one_line
from liquidity_regime.feeds.day import UNNAMED, MarketDay
from liquidity_regime.feeds.facts import facts_of
from liquidity_regime.feeds.pipeline.context import listing
from liquidity_regime.study.exports.spellings import is_same_text, names_for
from liquidity_regime.study.exports.table import Export

_MOST_SUGGESTED = 5
_OTHERS = "for other instruments are left out"


def symbols_in(table: Export) -> list[str]:
    """The table's symbols as it spells them, or none if it has no such column."""
    if "symbol" not in table:
        return []
    for row in table.rows:
        if not row.cells["symbol"]:
            raise table.fault(row, "symbol", "is no symbol", "Fill it in.")
    return sorted(set(map(str, table.column("symbol"))))


def of_market(table: Export, day: MarketDay) -> Export:
    """Leave out the rows whose `symbol` is not of the day's instrument, and note them."""
    symbols = set(symbols_in(table))
    if not symbols:
        return table
    symbol = day.instrument.symbol
    venue = day.instrument.venue
    names = names_for(symbols, symbol, venue, facts_of(day).is_spot)
    if not names:
        raise _none_is_ours(table, symbol, symbols)
    ours = table.where(lambda row: row.cells["symbol"] in names)
    rows = f"{table.layout.noun.capitalize()}s"
    if respelled := {name for name in names if not is_same_text(name, symbol, venue)}:
        ours = ours.noted(f"{rows} for {listing(respelled)} were taken for {symbol}.")
    if others := symbols - names:
        count = len(table.rows) - len(ours.rows)
        ours = ours.noted(f"{rows} {_OTHERS}: {count} for {listing(others)}.")
    return ours


def is_about_other_instruments(note: str) -> bool:
    """Whether it is the note of `of_market` that a report on all the symbols has no use for."""
    return _OTHERS in note


def _none_is_ours(table: Export, symbol: str, others: set[str]) -> InputError:
    noun = table.layout.noun
    if symbol == UNNAMED:
        flags = [f"--symbol {shlex.quote(one_line(name))}" for name in sorted(others)]
        return InputError(
            f"{table.source} has {noun}s for {listing(others)}, but the data does not name its own "
            "instrument.",
            f"Say which the data is of, as with {' or '.join(flags[:_MOST_SUGGESTED])}.",
        )
    return InputError(
        f"{table.source} has no {noun} for {symbol}, which the data is of, but only for "
        f"{listing(others)}.",
        f"Pass the data of one of those. If one is just another name for {symbol}, replace that "
        "name alone in the file.",
    )
