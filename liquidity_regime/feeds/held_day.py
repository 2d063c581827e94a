"""Rows that were derived from a day, held compressed to be replayed many times."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Self

from liquidity_regime.core.hours import Session
from liquidity_regime.feeds.day import Instrument, MarketDay
from liquidity_regime.feeds.facts import DayFacts, facts_of
from liquidity_regime.feeds.packing import pack, unpack
from liquidity_regime.feeds.pipeline.raw import concatenate
from liquidity_regime.feeds.tape import Tape

_PIECE_ROWS = 1 << 16


@dataclass(frozen=True)
class HeldDay:
    """A `MarketDay` with other rows than the day that it was made from.

    Its `digest` is that day's with a label, so that no cache takes the one for the other.
    """

    instrument: Instrument
    session: Session
    has_trades: bool
    span_ns: tuple[int, int]
    digest: str
    facts: DayFacts
    pieces: Iterable[bytes]
    by_order: bool = False

    @classmethod
    def of(cls, day: MarketDay, label: str, tapes: Iterable[Tape]) -> Self:
        """Hold `tapes` in memory. They were derived from `day` in the way that `label` names."""
        return cls.packed(day, label, tuple(map(pack, joined(tapes))))

    @classmethod
    def packed(cls, day: MarketDay, label: str, pieces: Iterable[bytes]) -> Self:
        """The same for tapes that are packed already, and can be read again and again."""
        return cls(
            instrument=day.instrument,
            session=day.session,
            has_trades=day.has_trades,
            span_ns=day.span_ns,
            digest=f"{day.digest} {label}",
            facts=facts_of(day),
            pieces=pieces,
        )

    def tapes(self) -> Iterator[Tape]:
        return map(unpack, self.pieces)


def joined(tapes: Iterable[Tape]) -> Iterator[Tape]:
    """The same rows, in pieces that are large enough to pack well."""
    held: list[Tape] = []
    for tape in tapes:
        held.append(tape)
        if sum(map(len, held)) >= _PIECE_ROWS:
            yield concatenate(held)
            held = []
    if any(map(len, held)):
        yield concatenate(held)
