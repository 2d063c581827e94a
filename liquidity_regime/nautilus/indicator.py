"""The indicator: Nautilus market data in, regimes out."""

from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any, Self

from liquidity_regime.core.yaml_config import validate
from liquidity_regime.detection import Detector, DetectorSettings, Regime, Signal
from liquidity_regime.feeds.tape import Tape
from liquidity_regime.hawkes import Model
from liquidity_regime.nautilus.rows import RowWriter
from liquidity_regime.nautilus.runtime import native
from liquidity_regime.trades_through.definition import Definition
from liquidity_regime.trades_through.extractor import RESUME, SWEEP, Extractor, Finding

_MOST_HELD_ROWS = 4096


class LiquidityRegimeIndicator(native.Indicator):
    """Tells whether orders are emptying price levels more often than usual, or less.

    Forward one instrument's book (deltas or depth snapshots) and its trades. Each trading day
    starts afresh. Time moves with the messages; to hear of an alarm that falls between two of
    them at once, call `advance` at `due_ns`, as `RegimeActor` does.

    Parameters
    ----------
    model
        What is usual. It also fixes the trading hours and what counts as a trade-through.
    settings
        The detector's test and thresholds.
    book_type
        ``L3_MBO`` if the deltas are single orders.

    Attributes
    ----------
    initialized
        Whether a book has arrived.
    count
        The trades-through seen since the last reset.
    on_signal
        If set, it is called with each change of regime.
    """

    def __init__(
        self,
        model: Model | Definition,
        settings: DetectorSettings | None = None,
        *,
        book_type: str = "L2_MBP",
    ) -> None:
        super().__init__([])
        # With a bare definition it only follows the feed, as a warm-up or a control must.
        self._definition = model if isinstance(model, Definition) else model.definition
        self._detector = None if isinstance(model, Definition) else Detector(model, settings)
        self._settings, self._by_order = settings, book_type == "L3_MBO"
        self.on_signal: Callable[[Signal], None] | None = None
        self._on_news: Callable[[Sequence[Finding]], None] | None = None
        self._reset()

    @classmethod
    def from_file(cls, path: str | Path, *, book_type: str = "L2_MBP", **settings: Any) -> Self:
        """Load a saved model. Keywords such as ``false_alarms=0.5`` set the detector."""
        detector = validate(settings, DetectorSettings, "the detector's settings")
        return cls(Model.load(path), detector, book_type=book_type)

    def handle_deltas(self, deltas: native.OrderBookDeltas) -> None:
        """Take a book message."""
        self._now_ns = now_ns = deltas.ts_init
        cleared = self._writer.add_deltas(deltas.deltas, now_ns)
        if now_ns >= self._hold_until_ns or cleared or len(self._rows) > _MOST_HELD_ROWS:
            self.advance(now_ns)

    def handle_delta(self, delta: native.OrderBookDelta) -> None:
        """Take one delta of a book message."""
        self._writer.add_deltas([delta], delta.ts_init)
        self.advance(delta.ts_init)

    def handle_depth(self, depth: native.OrderBookDepth) -> None:
        """Take a snapshot of the best levels, in place of deltas."""
        self._writer.add_depth(depth)
        self.advance(depth.ts_init)

    def handle_trade_tick(self, trade: native.TradeTick) -> None:
        """Take a trade."""
        self._writer.add_trade(trade)
        self.advance(trade.ts_init)

    def handle_disconnect(self, now_ns: int) -> None:
        """Take the news that the feed is lost. The indicator is stale until a book arrives."""
        self._writer.add_gap(now_ns)
        self.advance(now_ns)

    def advance(self, now_ns: int) -> None:
        """Let time pass: close the sweeps, and raise the alarms, that are due by `now_ns`."""
        if self._rows and not self.has_inputs:
            self._set_has_inputs(True)
        self._absorb(self._extractor.feed(self._take_rows(), now_ns), now_ns)

    @property
    def regime(self) -> Regime:
        """The regime of both sides together."""
        return self._regime("both")

    @property
    def bid_regime(self) -> Regime:
        """The regime of sweeps of the bid, which are sellers'."""
        return self._regime("bid")

    @property
    def ask_regime(self) -> Regime:
        """The regime of sweeps of the ask, which are buyers'."""
        return self._regime("ask")

    @property
    def pressure(self) -> float:
        """The imbalance of expected sweeps at the latest message, from -1 (bid) to +1 (ask)."""
        return self.pressure_at(self._now_ns)

    @property
    def stale(self) -> bool:
        """Whether the feed is lost, so that the regime is out of date."""
        return self._stale

    def pressure_at(self, now_ns: int) -> float:
        """The pressure at a later time, if no sweep comes before it."""
        return self._detector.pressure(now_ns) if self._detector else 0.0

    def reading(self, scope: str = "both") -> Signal | None:
        """The detector's whole state at the latest message, or None during a warm-up."""
        return self._detector.reading(self._now_ns, scope) if self._detector else None

    def _take_rows(self) -> Tape:
        return self._writer.take()

    def _regime(self, scope: str) -> Regime:
        return self._detector.regime(scope) if self._detector else Regime.NORMAL

    def _absorb(self, findings: Sequence[Finding], now_ns: int) -> None:
        """Pass findings to the detector, and work out when there can next be news."""
        detector, extractor = self._detector, self._extractor
        self._now_ns = max(self._now_ns, now_ns)
        for kind, ts_ns, known_ns, side, depth, volume in findings:
            if kind == SWEEP:
                self.count += 1
                self._emit(
                    detector.update(ts_ns, side, depth, volume, known_ns) if detector else ()
                )
                continue
            self._stale = kind != RESUME
            self._set_initialized(True)
            if detector:
                self._emit((detector.pause if self._stale else detector.resume)(ts_ns, known_ns))
        if detector and now_ns >= detector.due_ns:
            self._emit(detector.advance(now_ns))
        self.due_ns = min(extractor.due_ns, detector.due_ns) if detector else extractor.due_ns
        self._hold_until_ns = self.due_ns if extractor.idle else 0
        if self._on_news:
            self._on_news(findings)

    def _emit(self, signals: Iterable[Signal]) -> None:
        for signal in signals:
            if self.on_signal:
                self.on_signal(signal)

    def _reset(self) -> None:
        self._extractor = Extractor(self._definition)
        self._writer = RowWriter(by_order=self._by_order)
        self._rows = self._writer.rows
        self._now_ns = self._hold_until_ns = self.count = 0
        self._stale, self.due_ns = True, self._extractor.due_ns
        if self._detector:
            self._detector.reset()
