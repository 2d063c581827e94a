"""A control: today's feed with another day's trades-through."""

from collections import deque

from liquidity_regime.core.hours import NEVER_NS
from liquidity_regime.feeds.tape import Tape
from liquidity_regime.nautilus.indicator import LiquidityRegimeIndicator
from liquidity_regime.trades_through.events import Events
from liquidity_regime.trades_through.extractor import SWEEP, Extractor, Finding


class _BorrowingExtractor(Extractor):
    """Reports the true feed's stops and returns, around sweeps that it was given."""

    def __init__(self, events: Events, shift_ns: int) -> None:
        super().__init__(events.definition)
        self._sweeps: deque[Finding] = deque(
            Finding(SWEEP, ts_ns + shift_ns, known_ns + shift_ns, side, depth, volume)
            for ts_ns, known_ns, side, depth, volume in events.rows.tolist()
        )

    def feed(self, tape: Tape, until_ns: int = 0) -> list[Finding]:
        found = [finding for finding in super().feed(tape, until_ns) if finding[0] != SWEEP]
        while self._sweeps and self._sweeps[0][2] <= until_ns:
            found.append(self._sweeps.popleft())
        self.due_ns = min(self.due_ns, self._sweeps[0][2] if self._sweeps else NEVER_NS)
        return sorted(found, key=lambda finding: finding[2])


def make_placebo(indicator: LiquidityRegimeIndicator, events: Events, shift_ns: int) -> None:
    """Make an indicator see `events`, moved by `shift_ns`, in place of the true sweeps."""
    indicator._extractor = _BorrowingExtractor(events, shift_ns)
