"""The indicator: Nautilus market data in, regimes out."""

from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any, Self

from liquidity_regime.core.yaml_config import validate
from liquidity_regime.detection import Detector, DetectorSettings, Regime, Signal
from liquidity_regime.detection.tracker import SignalState, Tracker
from liquidity_regime.feeds.tape import Tape
from liquidity_regime.hawkes import Model
from liquidity_regime.nautilus.compat.runtime import native
from liquidity_regime.nautilus.rows import RowWriter
from liquidity_regime.trades_through.definition import Definition
from liquidity_regime.trades_through.extractor import Extractor, Finding

_MOST_HELD_ROWS = 4096

type Listener = Callable[[Sequence[Finding], Sequence[Signal]], None]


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
    extractor
        What finds the trades-through. A backtest's placebo passes in one of its own.

    Attributes
    ----------
    initialized
        Whether a book has arrived.
    on_signal
        If set, it is called with each change of regime.
    """

    def __init__(
        self,
        model: Model | Definition,
        settings: DetectorSettings | None = None,
        *,
        book_type: str = "L2_MBP",
        extractor: Callable[[Definition], Extractor] = Extractor,
    ) -> None:
        super().__init__([])
        # With a bare definition it only follows the feed, as a warm-up or a control must.
        self._definition = model if isinstance(model, Definition) else model.definition
        self._tracker = Tracker(
            None if isinstance(model, Definition) else Detector(model, settings)
        )
        self._settings, self._by_order = settings, book_type == "L3_MBO"
        self._new_extractor = extractor
        self.on_signal: Callable[[Signal], None] | None = None
        self._listeners: list[Listener] = []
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

    def add_listener(self, listener: Listener) -> None:
        """Have `listener(findings, changes)` called whenever time has moved, as the actor does."""
        self._listeners.append(listener)

    def remove_listener(self, listener: Listener) -> None:
        """Undo `add_listener`."""
        self._listeners.remove(listener)

    @property
    def count(self) -> int:
        """The trades-through seen since the last reset."""
        return self._tracker.sweeps

    @property
    def regime(self) -> Regime:
        """The regime of both sides together."""
        return self._tracker.regime("both")

    @property
    def bid_regime(self) -> Regime:
        """The regime of sweeps of the bid, which are sellers'."""
        return self._tracker.regime("bid")

    @property
    def ask_regime(self) -> Regime:
        """The regime of sweeps of the ask, which are buyers'."""
        return self._tracker.regime("ask")

    @property
    def pressure(self) -> float:
        """The imbalance of expected sweeps at the latest message, from -1 (bid) to +1 (ask)."""
        return self.pressure_at(self._now_ns)

    @property
    def stale(self) -> bool:
        """Whether the feed is lost, so that the regime is out of date."""
        return self._tracker.stale

    def pressure_at(self, now_ns: int) -> float:
        """The pressure at a later time, if no sweep comes before it."""
        return self.state_at(now_ns).pressure

    def state_at(self, now_ns: int) -> SignalState:
        """All that a policy is told at `now_ns`, if no message comes before it."""
        return self._tracker.state(now_ns)

    def reading(self, scope: str = "both") -> Signal | None:
        """The detector's whole state at the latest message, or None during a warm-up."""
        detector = self._tracker.detector
        return detector.reading(self._now_ns, scope) if detector else None

    def _take_rows(self) -> Tape:
        return self._writer.take()

    def _absorb(self, findings: Sequence[Finding], now_ns: int) -> None:
        """Pass findings to the detector, and tell the listeners."""
        self._now_ns = max(self._now_ns, now_ns)
        if findings and not self.initialized:
            self._set_initialized(True)
        self._announce(findings, self._tracker.take(findings, now_ns))

    def _announce(self, findings: Sequence[Finding], signals: Iterable[Signal]) -> None:
        changes = []
        for signal in signals:
            changes.append(signal)
            if self.on_signal:
                self.on_signal(signal)
        self.due_ns = min(self._extractor.due_ns, self._tracker.due_ns)
        self._hold_until_ns = self.due_ns if self._extractor.idle else 0
        for listener in self._listeners:
            listener(findings, changes)

    def _reset(self) -> None:
        self._extractor = self._new_extractor(self._definition)
        self._writer = RowWriter(by_order=self._by_order)
        self._rows = self._writer.rows
        self._now_ns = self._hold_until_ns = 0
        self.due_ns = self._extractor.due_ns
        if detector := self._tracker.detector:
            detector.reset()
        self._tracker = Tracker(detector)
