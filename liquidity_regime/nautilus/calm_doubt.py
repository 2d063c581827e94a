"""Lost trades look just like a calm market, so a live calm must wait for proof."""

from collections.abc import Sequence

from liquidity_regime.detection import SCOPES, Regime
from liquidity_regime.detection.tracker import SignalTracker
from liquidity_regime.trades_through.extractor import PAUSE, Extractor, Finding

# A lull with this share of the proof that trades are lost holds a calm back. With 0.1, a calm got
# through in 2 of 30 outages on AMZN, and with this in none.
_DOUBT = 0.04


class CalmDoubt:
    """Holds back a calm that falls due while the book moves and no trade comes.

    The next trade lets it out. If the trades are found missing first, it is never raised.
    """

    def __init__(self) -> None:
        self.holds = False

    def proven(
        self, tracker: SignalTracker, extractor: Extractor, findings: Sequence[Finding], now_ns: int
    ) -> tuple[Sequence[Finding], int]:
        """The findings and the time that the tracker may take."""
        due_ns = tracker.due_ns
        self.holds = (
            now_ns >= due_ns
            and extractor.lull_share >= _DOUBT
            and all(found.kind == PAUSE for found in findings)
            and (self.holds or _calm_is_due(tracker, now_ns))
        )
        if not self.holds:
            return findings, now_ns
        return [found._replace(known_ns=due_ns - 1) for found in findings], due_ns - 1


def _calm_is_due(tracker: SignalTracker, now_ns: int) -> bool:
    assert tracker.detector is not None
    readings = (tracker.detector.reading(now_ns, scope) for scope in SCOPES)
    return any(r.regime != Regime.CALM and r.down > 0.999 * r.down_threshold for r in readings)
