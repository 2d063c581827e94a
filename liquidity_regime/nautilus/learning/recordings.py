"""The recorded feed: a file per session, each of which can be backtested by itself."""

import warnings
from pathlib import Path

import numpy as np

from liquidity_regime.core.errors import InputError
from liquidity_regime.core.hours import TradingHours
from liquidity_regime.feeds import read_days
from liquidity_regime.feeds.book import Book
from liquidity_regime.feeds.day import Instrument, MarketDay
from liquidity_regime.feeds.recording import Recorder
from liquidity_regime.feeds.tape import CLEAR, GAP, LAST, ROW, TRADE, Tape


class FeedFiles:
    """Collects rows, and appends them to their session's file at each `flush`.

    Attributes
    ----------
    failure
        Why rows could not be written. From then on, none are.
    """

    def __init__(self, folder: Path, instrument: Instrument, hours: TradingHours) -> None:
        self._folder = folder
        self._instrument = instrument
        self._hours = hours
        self._held: list[Tape] = []
        self._recorder: Recorder | None = None
        self._book = Book()
        self._lost = True
        self._latest_ns = 0
        self._close_ns = 0
        self.failure = ""

    def add(self, tape: Tape) -> None:
        if len(tape):
            self._held.append(tape)

    def flush(self) -> None:
        """Write what was added."""
        held = self._held
        self._held = []
        if not held or self.failure:
            return
        tape = np.frombuffer(bytearray().join(part.data for part in held), ROW)
        tape["ts_ns"] = np.maximum.accumulate(np.maximum(tape["ts_ns"], self._latest_ns))
        instrument = self._instrument
        for column, step in (("price", instrument.tick_size), ("size", instrument.lot_size)):
            places = max(-int(step.normalize().as_tuple().exponent), 0)
            tape[column] = tape[column].round(places)  # undoes the error of as_double
        tape["kind"][(tape["kind"] == CLEAR) & (tape["flags"] & LAST != 0)] = GAP
        ends = np.append((np.diff(tape["ts_ns"]) > 0) | (tape["kind"][1:] == TRADE), True)
        tape["flags"][ends] |= LAST  # some adapters leave a snapshot's end unmarked
        try:
            while len(tape):
                if tape["ts_ns"][0] >= self._close_ns:
                    self._next_file(int(tape["ts_ns"][0]), int(tape["ts_event_ns"][0]))
                part, tape = np.split(tape, [np.searchsorted(tape["ts_ns"], self._close_ns)])
                self._write(part)
        except InputError as error:
            self.failure = error.cause

    def close(self) -> None:
        self.flush()
        try:
            if self._recorder:
                self._recorder.close()
        except InputError as error:
            self.failure = self.failure or error.cause

    def _write(self, tape: Tape) -> None:
        assert self._recorder
        self._recorder.write(tape)
        self._book.apply(tape)
        self._latest_ns = int(tape["ts_ns"][-1])
        kinds = tape["kind"][tape["kind"] != TRADE]
        self._lost = kinds[-1] == GAP if len(kinds) else self._lost

    def _next_file(self, ts_ns: int, ts_event_ns: int) -> None:
        if self._recorder:
            self._recorder.close()
        session = self._hours.session_at(ts_ns)
        self._recorder = Recorder(
            self._folder / f"{session.day}.tape", self._instrument, self._hours
        )
        self._close_ns = session.close_ns
        if not self._lost:
            self._recorder.write(self._book.snapshot(ts_ns, ts_event_ns))


def recordings(folder: Path) -> list[Path]:
    """The files of the recorded sessions, oldest first."""
    return sorted(folder.glob("????-??-??.tape"))


def read_recording(path: Path) -> list[MarketDay]:
    """A file's session, or nothing if it has no rows in its hours."""
    try:
        return list(read_days(path))
    except InputError as error:
        warnings.warn(f"Leaving out {path.name}. {error}", stacklevel=1)
        return []


def recorded_days(folder: Path, latest: int) -> list[MarketDay]:
    """The `latest` few recorded sessions. Older files are not opened."""
    days: list[MarketDay] = []
    for path in reversed(recordings(folder)):
        if len(days) < latest:
            days[:0] = read_recording(path)
    return days
