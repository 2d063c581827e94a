"""Days decoded once to temporary files, from which they replay at the speed of the disk."""

import hashlib
import os
import shutil
import tempfile
import weakref
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from liquidity_regime.core.errors import InputError, RunError
from liquidity_regime.core.hours import Session
from liquidity_regime.feeds.day import Instrument
from liquidity_regime.feeds.facts import DayFacts
from liquidity_regime.feeds.pipeline.quality import Quality
from liquidity_regime.feeds.pipeline.silences import Silences
from liquidity_regime.feeds.pipeline.ticks import DayPrices
from liquidity_regime.feeds.tape import LAST, ORDER, ROW, TRADE, Tape

TAPE_ROWS = 1 << 16

_PAYLOAD_BYTES = sum(ROW[name].itemsize for name in ROW.names or ())
_lent: set["ScratchFolder"] = set()


class ScratchFolder:
    """A temporary folder. It goes with its last day, or at exit once a day has been pickled."""

    def __init__(self) -> None:
        self.folder = Path(tempfile.mkdtemp(prefix="liquidity-regime-"))
        weakref.finalize(self, _remove, self.folder, os.getpid())

    def __getstate__(self) -> dict[str, Path]:
        _lent.add(self)
        return {"folder": self.folder}


def _remove(folder: Path, owner: int) -> None:
    if os.getpid() == owner:
        shutil.rmtree(folder, ignore_errors=True)


@dataclass(frozen=True)
class DecodedDay:
    """A `MarketDay` that was read from files, with its data-quality summary."""

    instrument: Instrument
    session: Session
    by_order: bool
    has_trades: bool
    span_ns: tuple[int, int]
    digest: str
    facts: DayFacts
    quality: Quality = field(compare=False, repr=False)
    scratch: ScratchFolder = field(compare=False, repr=False)

    def tapes(self) -> Iterator[Tape]:
        """Stream the rows in pieces that each end on a whole message."""
        path = _path(self.scratch, self.session)
        if not path.is_file():
            raise RunError(
                f"The decoded data of {self.session.day} is not at {path}. If this is a worker on "
                "another machine, set TMPDIR to a folder that both share."
            )
        start, count = 0, TAPE_ROWS
        while len(tape := np.fromfile(path, ROW, count, offset=start * ROW.itemsize)):
            ends = np.flatnonzero(tape["flags"] & LAST)
            if len(ends) or len(tape) < count:
                size = int(ends[-1]) + 1 if len(ends) else len(tape)
                yield tape[:size]
                start, count = start + size, TAPE_ROWS
            else:
                count *= 2


class DayWriter:
    """Appends one session's rows to its file in the scratch folder."""

    def __init__(self, scratch: ScratchFolder, session: Session) -> None:
        self.session, self.quality = session, Quality()
        self.prices, self.silences = DayPrices(), Silences()
        self.span_ns: tuple[int, int] | None = None
        self._scratch, self._hash, self._by_order = scratch, hashlib.sha256(), False

    def write(self, tape: Tape) -> None:
        if not len(tape):
            return
        data = tape.view(np.uint8).reshape(-1, ROW.itemsize)
        data[:, _PAYLOAD_BYTES:] = 0  # padding must not reach the digest
        self._hash.update(data.data)
        try:
            with _path(self._scratch, self.session).open("ab") as file:
                file.write(data.data)
        except OSError as error:
            raise InputError(
                f"Cannot write decoded data to {self._scratch.folder.parent}: {error.strerror}. "
                "Set TMPDIR to a folder with more room."
            ) from None
        first_ns = self.span_ns[0] if self.span_ns else int(tape["ts_ns"][0])
        self.span_ns = first_ns, int(tape["ts_ns"][-1])
        in_book = tape["kind"] <= ORDER
        quoted, traded = in_book & (tape["size"] > 0), tape["kind"] == TRADE
        self.prices.add(tape["price"][quoted], tape["price"][traded])
        self.silences.add(tape["ts_ns"][in_book])
        self._by_order |= bool((tape["kind"] == ORDER).any())

    def finish(self, instrument: Instrument, facts: DayFacts, quality: Quality) -> DecodedDay:
        assert self.span_ns is not None
        return DecodedDay(
            instrument,
            self.session,
            by_order=self._by_order,
            has_trades=quality.trades > 0,
            span_ns=self.span_ns,
            digest=self._hash.hexdigest(),
            facts=facts,
            quality=quality,
            scratch=self._scratch,
        )


def _path(scratch: ScratchFolder, session: Session) -> Path:
    return scratch.folder / f"{session.day}.rows"
