"""Rows that were derived from a day, held in memory to be replayed many times."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from liquidity_regime.core.hours import Session
from liquidity_regime.feeds.day import Instrument, MarketDay
from liquidity_regime.feeds.facts import DayFacts, facts_of
from liquidity_regime.feeds.packing import pack, unpack
from liquidity_regime.feeds.tape import ROW, Tape

_PIECE_ROWS = 1 << 16
_MOST_PLAIN_ROWS = 500_000  # rows beyond these are held compressed


@dataclass(frozen=True)
class HeldDay:
    """A `MarketDay` with other rows than the day that it was made from, which it holds in memory.

    Its `digest` is that day's with a label, so that no cache takes the one for the other.
    """

    instrument: Instrument
    session: Session
    has_trades: bool
    span_ns: tuple[int, int]
    digest: str
    facts: DayFacts
    pieces: tuple[Tape | bytes, ...]
    by_order: bool = False

    @classmethod
    def of(cls, day: MarketDay, label: str, tapes: Iterable[Tape]) -> Self:
        """Hold `tapes`, which were derived from `day` in the way that `label` names."""
        pieces = list[Tape | bytes]()
        rows = 0
        for tape in _joined(tapes):
            rows += len(tape)
            pieces.append(tape if rows <= _MOST_PLAIN_ROWS else pack(tape))
        return cls(
            instrument=day.instrument,
            session=day.session,
            has_trades=day.has_trades,
            span_ns=day.span_ns,
            digest=f"{day.digest} {label}",
            facts=facts_of(day),
            pieces=tuple(pieces),
        )

    def tapes(self) -> Iterator[Tape]:
        return (unpack(piece) if isinstance(piece, bytes) else piece for piece in self.pieces)


def _joined(tapes: Iterable[Tape]) -> Iterator[Tape]:
    held: list[Tape] = []
    for tape in tapes:
        held.append(tape)
        if sum(map(len, held)) >= _PIECE_ROWS:
            yield np.concatenate(held, dtype=ROW)
            held = []
    if any(map(len, held)):
        yield np.concatenate(held, dtype=ROW)
