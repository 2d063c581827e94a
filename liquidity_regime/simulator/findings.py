"""A day's findings for a backtest: its own, or with another day's sweeps as a placebo."""

from collections import deque
from collections.abc import Iterable
from operator import attrgetter

import numpy as np

from liquidity_regime.core.arrays import Records
from liquidity_regime.core.hours import NEVER_NS, SECOND_NS
from liquidity_regime.feeds.tape import Tape
from liquidity_regime.trades_through.definition import Definition
from liquidity_regime.trades_through.events import Events
from liquidity_regime.trades_through.extractor import SWEEP, Extractor, Finding
from liquidity_regime.trades_through.recorded import finding_records


def findings_of(events: Events) -> list[Finding]:
    """The sweeps, and the stops and returns of the feed, in the order that they became known."""
    return [*map(Finding._make, finding_records(events).tolist())]


def sweeps_of(events: Events, shift_ns: int = 0) -> list[Finding]:
    """The sweeps alone, moved by `shift_ns`."""
    columns = events.rows[["ts_ns", "known_ns", "side", "depth", "volume"]]
    return [
        Finding(SWEEP, ts_ns + shift_ns, known_ns + shift_ns, side, depth, volume)
        for ts_ns, known_ns, side, depth, volume in columns.tolist()
    ]


def bars_of(events: Events, shift_ns: int) -> Records:
    """The bars, moved by the whole seconds of `shift_ns`."""
    bars = events.bars.copy()
    bars["end_ns"] += shift_ns // SECOND_NS * SECOND_NS
    return bars


def with_sweeps(findings: Iterable[Finding], sweeps: Iterable[Finding]) -> list[Finding]:
    """The feed's stops and returns from `findings`, around other `sweeps`."""
    feed = [finding for finding in findings if finding.kind != SWEEP]
    return sorted([*feed, *sweeps], key=attrgetter("known_ns"))


class PlaceboExtractor(Extractor):
    """Reports the true feed's stops and returns, around the sweeps and bars that it was given."""

    def __init__(self, definition: Definition, sweeps: Iterable[Finding], bars: Records) -> None:
        super().__init__(definition)
        self._bars_to_come = bars
        self._sweeps = deque(sweeps)

    def feed(self, tape: Tape, until_ns: int = 0) -> list[Finding]:
        found = super().feed(tape, until_ns)
        due = []
        while self._sweeps and self._sweeps[0].known_ns <= until_ns:
            due.append(self._sweeps.popleft())
        self.due_ns = min(self.due_ns, self._sweeps[0].known_ns if self._sweeps else NEVER_NS)
        ended = np.searchsorted(self._bars_to_come["end_ns"], until_ns, "right")
        self.bars = self._bars_to_come[:ended]
        self._bars_to_come = self._bars_to_come[ended:]
        return with_sweeps(found, due)
