"""Follows how an indicator's feed arrives, and runs its checks when they are due."""

from liquidity_regime.core.hours import SECOND_NS
from liquidity_regime.detection.tracker import SignalTracker
from liquidity_regime.model import Model
from liquidity_regime.nautilus.compat.runtime import native
from liquidity_regime.nautilus.feed_checks import FeedChecks
from liquidity_regime.nautilus.rows import F_SNAPSHOT
from liquidity_regime.trades_through.extractor import Extractor


class FeedWatch:
    """Knows whether a book has come and how it began, and when the feed was last checked."""

    def __init__(self, checks: FeedChecks, extractor: Extractor) -> None:
        self._checks = checks
        self._extractor = extractor
        self.has_book = False  # and not only quotes
        self._lacks_snapshot = False
        self._snapshot_ns = -1
        self._check_ns = 0
        self._was_stale = True  # at any time since the last check of the rate

    def begin_book(self, delta: native.OrderBookDelta, now_ns: int) -> None:
        """Take the book's first delta."""
        restates = delta.action == native.BookAction.CLEAR or bool(delta.flags & F_SNAPSHOT)
        self.has_book = True
        self._lacks_snapshot = not restates
        self._snapshot_ns = now_ns if restates else -1

    def take_snapshot(self, now_ns: int, heard_ns: int) -> bool:
        """Take a later snapshot. Returns whether the book's message at `heard_ns` was one too."""
        follows_snapshot = self._snapshot_ns == heard_ns
        self._snapshot_ns = now_ns
        self._checks.snapshot(now_ns, follows_snapshot=follows_snapshot)
        return follows_snapshot

    def check_start(self, *, by_order: bool | None) -> None:
        """A book of single orders needs a snapshot to begin with."""
        if self._lacks_snapshot and by_order:
            self._checks.orders_without_snapshot()

    def check_flow(
        self, model: Model | None, tracker: SignalTracker, now_ns: int, heard_ns: int, *, news: bool
    ) -> None:
        """Check once a minute, and at once if there is `news` while the signal is stale."""
        is_due = now_ns >= self._check_ns
        if not (is_due or (news and tracker.stale)):
            return
        if self._extractor.lacks_trades and self._extractor.trade_outages:
            self._checks.trades_missing()
        if not heard_ns:
            self._checks.book_missing(now_ns)
        if is_due and model and (detector := tracker.detector):
            watching = not detector.stale and not self._was_stale
            if watching and not self.has_book:  # by now a book would have come
                self._checks.only_quotes(model)
            self._check_ns = self._checks.rate(model, now_ns, tracker.sweeps, watching=watching)
            self._was_stale = detector.stale
        elif is_due:
            self._check_ns = now_ns + 60 * SECOND_NS
        self._was_stale |= tracker.stale
