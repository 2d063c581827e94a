"""What a reader is told, and what it learns about the market while it reads."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal

import numpy as np
from numpy.typing import NDArray

from liquidity_regime.core.errors import InputError
from liquidity_regime.core.hours import TradingHours
from liquidity_regime.core.text import one_line
from liquidity_regime.feeds.facts import DayFacts
from liquidity_regime.feeds.files.columns import Columns
from liquidity_regime.feeds.files.source import Source
from liquidity_regime.feeds.options import ReadOptions

_CONSOLIDATED_SLACK_MS = 10.0


@dataclass
class ReadContext:
    """The state of one read. A reader sets what its format implies before it yields a row."""

    options: ReadOptions
    on_file: Callable[[Source], None] = lambda _: None
    symbol: str = ""
    venue: str = ""
    hours: TradingHours = field(default_factory=TradingHours)
    tick_sizes: set[Decimal] = field(default_factory=set)  # all that the files state
    lot_size: Decimal | None = None
    facts: DayFacts = field(default_factory=DayFacts)
    infers_sides: bool = False
    flips_sides: bool = False
    rolls_ns: list[int] = field(default_factory=list)
    left_aside: dict[str, set[str]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    listings: dict[str, set[str]] = field(default_factory=dict)
    passed_over: set[tuple[str, str]] = field(default_factory=set)  # symbols, with their venues
    late_rows: int = 0

    def pick(self, source: object, symbols: Sequence[str], venue: str = "") -> NDArray[np.bool_]:
        """Which of `symbols` is the instrument being read. There must not be a second one."""
        wanted = self.options
        here = not venue or not wanted.venue or venue.upper() == wanted.venue.upper()
        keep = [here and _is_wanted(name, venue, wanted.symbol) for name in symbols]
        chosen = {(name, venue) for name, kept in zip(symbols, keep, strict=True) if kept}
        self.passed_over |= {(name, venue) for name in symbols} - chosen
        if self.symbol:
            chosen.add((self.symbol, self.venue))
        if len({(name.upper(), place.upper()) for name, place in chosen}) > 1:
            option = "--symbol" if len({name for name, _ in chosen}) > 1 else "--venue"
            raise InputError(
                f"With {source}, the data holds several instruments, among them "
                f"{listing([_label(*pair) for pair in chosen])}.",
                f"Pick one with {option}.",
            )
        if chosen and not self.symbol:
            self.symbol, self.venue = chosen.pop()
            if "\ufffd" in self.symbol:
                raise InputError(f"{source} has a symbol that is not UTF-8.", "Save it as UTF-8.")
        return np.array(keep, np.bool_)

    def list_passed_over(self) -> str:
        """The other instruments in the files, for a message."""
        return listing({_label(*pair) for pair in self.passed_over})

    def select(self, source: Source, block: Columns, column: str, venue: str = "") -> Columns:
        """The rows of `block` whose `column` names the instrument being read."""
        symbols, index = block.labels(column)
        if "" in symbols:
            block.require(column, index != symbols.index(""), "is no symbol", "Fill it in.")
        return block.where(self.pick(source, symbols, venue)[index])

    def mark_consolidated(self) -> None:
        """The quotes are the best of several venues, and come by another way than the trades."""
        self.infers_sides = True
        self.facts = replace(self.facts, has_queue=False, clock_slack_ms=_CONSOLIDATED_SLACK_MS)

    def mark_product(self, *, is_spot: bool) -> None:
        """The files show which of a crypto venue's markets they are of."""
        self.facts = replace(self.facts, is_spot=is_spot)

    def price_scale(self, usual: float = 1) -> float:
        """What the file's prices must be divided by."""
        return self.options.price_scale or usual

    def leave_aside(self, source: Source, reason: str) -> None:
        """Do not read a file, and say so in the summary."""
        self.left_aside.setdefault(reason, set()).add(source.name)

    def notes_on_files(self) -> list[str]:
        """A sentence for each reason for which files were left aside."""
        reasons = self.left_aside.items()
        return [f"Files left aside ({reason}): {listing(names, 5)}." for reason, names in reasons]

    def note(self, remark: str) -> None:
        if remark not in self.notes:
            self.notes.append(remark)

    def note_among(self, remark: str, name: str) -> None:
        """Add a name to those that the summary lists at the ``{}`` of a remark."""
        self.listings.setdefault(remark, set()).add(name)


def listing(names: Sequence[str] | set[str], most: int = 20) -> str:
    """Names for a message: sorted, and no more than can be read."""
    ordered = [one_line(name, 80) for name in sorted(names)]
    return ", ".join(ordered[:most]) + (
        f" and {len(ordered) - most} more" if ordered[most:] else ""
    )


def _is_wanted(symbol: str, venue: str, wanted: str | None) -> bool:
    return not wanted or wanted.upper() in (symbol.upper(), f"{symbol}.{venue}".upper())


def _label(symbol: str, venue: str) -> str:
    return f"{symbol} on {venue}" if venue else symbol
