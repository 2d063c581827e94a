"""Days decoded once to compressed temporary files, from which they replay quickly."""

import hashlib
from collections.abc import Iterator
from copy import deepcopy
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from liquidity_regime.core.hours import Session
from liquidity_regime.feeds.day import Instrument
from liquidity_regime.feeds.facts import DayFacts
from liquidity_regime.feeds.packing import pack, unpack
from liquidity_regime.feeds.pipeline.closure_finder import ClosureFinder
from liquidity_regime.feeds.pipeline.grids import GridEvidence
from liquidity_regime.feeds.pipeline.piece_file import PieceFile, append_piece
from liquidity_regime.feeds.pipeline.quality import Quality
from liquidity_regime.feeds.pipeline.raw import concatenate
from liquidity_regime.feeds.pipeline.scratch import ScratchFolder
from liquidity_regime.feeds.pipeline.silences import Silences
from liquidity_regime.feeds.pipeline.snapping import snapped
from liquidity_regime.feeds.tape import LAST, ORDER, ROW, TRADE, Tape

TAPE_ROWS = 1 << 16

_PAYLOAD_BYTES = sum(ROW[name].itemsize for name in ROW.names or ())


@dataclass(frozen=True)
class DayHeader:
    """All that is known of a decoded day beside its rows.

    `earlier` is what was known of its grids before its first row, and `evidence` after its last.
    """

    instrument: Instrument
    session: Session
    by_order: bool
    has_trades: bool
    span_ns: tuple[int, int]
    digest: str
    facts: DayFacts
    rows: int
    quality: Quality = field(compare=False, repr=False)
    earlier: GridEvidence = field(compare=False, repr=False)
    evidence: GridEvidence = field(compare=False, repr=False)


@dataclass(frozen=True)
class DecodedDay(DayHeader):
    """A `MarketDay` that was read from files, with its data-quality summary."""

    scratch: ScratchFolder = field(compare=False, repr=False)

    @cached_property
    def file(self) -> PieceFile:
        return PieceFile(self.scratch, file_name(self.session))

    def tapes(self) -> Iterator[Tape]:
        """Stream the rows in pieces that each end on a whole message."""
        return map(self.piece, range(len(self.file)))

    def piece(self, index: int) -> Tape:
        """One of the `tapes`."""
        return unpack(self.file[index])


class DayWriter:
    """Appends one session's rows to its file in the scratch folder, and notes what they show."""

    def __init__(self, scratch: ScratchFolder, session: Session, earlier: GridEvidence) -> None:
        self.session = session
        self.quality = Quality()
        self.earlier = earlier
        self.evidence = deepcopy(earlier)
        self.closures = ClosureFinder(session)
        self.silences = Silences()
        self.trade_silences = Silences()
        self.span_ns: tuple[int, int] | None = None
        self._scratch = scratch
        self._path = scratch.folder / file_name(session)
        self._hash = hashlib.sha256()
        self._by_order = False
        self._held: list[Tape] = []
        self.rows = 0

    @property
    def expected_rows(self) -> int:
        """More than the rows so far: as many as there will be if they keep their pace."""
        first_ns, last_ns = self.span_ns or (0, 0)
        return self.rows * (self.session.close_ns - first_ns) // max(last_ns - first_ns, 1) + 1

    def write(self, tape: Tape) -> None:
        if not len(tape):
            return
        self._append(tape)
        first_ns = self.span_ns[0] if self.span_ns else int(tape["ts_ns"][0])
        self.span_ns = first_ns, int(tape["ts_ns"][-1])
        self.evidence.add(tape)
        self.silences.add(tape["ts_ns"][tape["kind"] <= ORDER])
        self.trade_silences.add(tape["ts_ns"][tape["kind"] == TRADE])
        self._by_order |= bool((tape["kind"] == ORDER).any())

    def snap(self, instrument: Instrument) -> None:
        """Store the rows again, with those that lie off the instrument's grids moved onto them."""
        self.flush()
        before = PieceFile(self._scratch, "strays")
        self._path.rename(before.path)
        self._hash = hashlib.sha256()
        self.rows = 0
        for tape in snapped(map(unpack, before), instrument):
            self._append(tape)
        before.path.unlink()

    def _append(self, tape: Tape) -> None:
        data = tape.view(np.uint8).reshape(-1, ROW.itemsize)
        data[:, _PAYLOAD_BYTES:] = 0  # padding must not reach the digest
        self._hash.update(data.data)
        self._held.append(concatenate([tape]))
        self.rows += len(tape)
        if sum(map(len, self._held)) >= TAPE_ROWS:
            self.flush(more=True)

    def flush(self, *, more: bool = False) -> None:
        """Store the held rows in pieces of whole messages. With `more` to come, keep the rest."""
        rows = concatenate(self._held)
        ends = np.flatnonzero(rows["flags"] & LAST) + 1
        start = 0
        while (at := np.searchsorted(ends, start + TAPE_ROWS)) < len(ends):
            append_piece(self._path, pack(rows[start : ends[at]]))
            start = ends[at]
        self._held = [concatenate([rows[start:]])] if more else []
        if not more and start < len(rows):
            append_piece(self._path, pack(rows[start:]))

    def finish(self, instrument: Instrument, facts: DayFacts, quality: Quality) -> DecodedDay:
        assert self.span_ns is not None
        self.flush()
        return DecodedDay(
            instrument,
            self.session,
            by_order=self._by_order,
            has_trades=quality.trades > 0,
            span_ns=self.span_ns,
            digest=self._hash.hexdigest(),
            facts=facts,
            rows=self.rows,
            quality=quality,
            scratch=self._scratch,
            earlier=self.earlier,
            evidence=self.evidence,
        )


def file_name(session: Session) -> str:
    return f"{session.day}.rows"
