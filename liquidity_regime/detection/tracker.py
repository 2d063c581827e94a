"""From what the extractor finds to what a policy is told."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from liquidity_regime.core.hours import NEVER_NS
from liquidity_regime.detection.detector import Detector
from liquidity_regime.detection.disorder.record import DisorderState
from liquidity_regime.detection.signal import Regime, Signal
from liquidity_regime.trades_through.extractor import RESUME, SWEEP, Finding

_NO_DISORDER = DisorderState()


class SignalState(NamedTuple):
    """The signal at one moment. The defaults say nothing."""

    regime: Regime = Regime.NORMAL
    bid_regime: Regime = Regime.NORMAL
    ask_regime: Regime = Regime.NORMAL
    pressure: float = 0.0
    stale: bool = False
    disorder: DisorderState = _NO_DISORDER

    def blanked(self) -> "SignalState":
        """Only whether the feed is lost."""
        return SignalState(stale=self.stale)


class SignalTracker:
    """Follows the state of the feed, and steps a detector if it has one.

    The live indicator and a signal that is computed beforehand both run on this class, so the two
    cannot disagree.

    Attributes
    ----------
    stale
        Whether the feed is lost, or has not begun.
    sweeps
        How many sweeps it has taken.
    """

    def __init__(self, detector: Detector | None) -> None:
        self.detector = detector
        self.stale = True
        self.sweeps = 0

    @property
    def due_ns(self) -> int:
        """The arrival time at which silence alone may next change a regime."""
        return self.detector.due_ns if self.detector else NEVER_NS

    def take(self, findings: Iterable[Finding], now_ns: int) -> Iterator[Signal]:
        """Take findings, let time run on to `now_ns`, and yield each change of regime."""
        detector = self.detector
        for found in findings:
            if found.kind == SWEEP:
                self.sweeps += 1
                if detector:
                    yield from detector.update(
                        found.ts_ns, found.side, found.depth, found.volume, found.known_ns
                    )
                continue
            self.stale = found.kind != RESUME
            if detector:
                change = detector.pause if self.stale else detector.resume
                yield from change(found.ts_ns, found.known_ns)
        if detector and now_ns >= detector.due_ns:
            yield from detector.advance(now_ns)

    def follow(self, findings: Iterable[Finding], now_ns: int) -> None:
        """Like `take`, for a caller that wants only the state afterwards."""
        for _ in self.take(findings, now_ns):
            pass

    def regime(self, scope: str) -> Regime:
        """The regime of ``both`` sides, the ``bid`` or the ``ask``."""
        return self.detector.regime(scope) if self.detector else Regime.NORMAL

    def state(self, now_ns: int, disorder: DisorderState = _NO_DISORDER) -> SignalState:
        """The signal at `now_ns`, if nothing has happened since the last call of `take`."""
        if (detector := self.detector) is None:
            return SignalState(stale=self.stale)
        return SignalState(
            regime=detector.regime("both"),
            bid_regime=detector.regime("bid"),
            ask_regime=detector.regime("ask"),
            pressure=detector.pressure(now_ns),
            stale=self.stale,
            disorder=disorder,
        )
