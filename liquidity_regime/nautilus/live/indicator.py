"""The indicator of a paper run: it shares its rows, and can take a model at any time."""

from collections.abc import Callable, Sequence

from liquidity_regime.detection import Detector, DetectorSettings
from liquidity_regime.detection.tracker import Tracker
from liquidity_regime.feeds.tape import Tape
from liquidity_regime.hawkes import Model
from liquidity_regime.nautilus.compat.runtime import native
from liquidity_regime.nautilus.indicator import LiquidityRegimeIndicator
from liquidity_regime.trades_through.definition import Definition
from liquidity_regime.trades_through.extractor import Finding


class LiveIndicator(LiquidityRegimeIndicator):
    """Starts with no model.

    Parameters
    ----------
    record
        Called with every row that the extractor sees.
    snapshot_is_gap
        Whether a snapshot in mid-stream means that the adapter lost its place and started again.

    Attributes
    ----------
    messages, heard_ns
        How many messages have been handled, and when the latest book message arrived.
    """

    def __init__(
        self,
        definition: Definition,
        settings: DetectorSettings,
        record: Callable[[Tape], None],
        *,
        book_type: str,
        snapshot_is_gap: bool,
    ) -> None:
        super().__init__(definition, settings, book_type=book_type)
        self._record, self._snapshot_is_gap = record, snapshot_is_gap
        self._warm_up: list[Finding] = []
        self.messages = self.heard_ns = 0

    @property
    def detector(self) -> Detector | None:
        return self._tracker.detector

    def handle_deltas(self, deltas: native.OrderBookDeltas) -> None:
        if self._snapshot_is_gap and not self.stale and deltas.deltas[0].is_clear:
            self.handle_disconnect(deltas.ts_init)
        super().handle_deltas(deltas)
        self.messages, self.heard_ns = self.messages + 1, deltas.ts_init

    def handle_trade_tick(self, trade: native.TradeTick) -> None:
        super().handle_trade_tick(trade)
        self.messages += 1

    def use_model(self, model: Model) -> None:
        """Swap the model. A first one catches up on the warm-up, as a backtest's detector does."""
        if self.detector:
            self.detector.swap_model(model)
        else:
            self._tracker = Tracker(Detector(model, self._settings))
            caught_up = self._tracker.take(self._warm_up, self._now_ns)
            latest = {signal.scope: signal for signal in caught_up}
            self._warm_up = []
            self._announce((), sorted(latest.values(), key=lambda signal: signal.ts_ns))
        self._absorb((), self._now_ns)

    def _take_rows(self) -> Tape:
        tape = super()._take_rows()
        self._record(tape)
        return tape

    def _absorb(self, findings: Sequence[Finding], now_ns: int) -> None:
        if self.detector is None:
            self._warm_up += findings
        super()._absorb(findings, now_ns)
