"""An indicator that shares its rows, and can take a model at any time."""

from collections.abc import Callable, Sequence

from liquidity_regime.detection import Detector, DetectorSettings
from liquidity_regime.detection.tracker import Tracker
from liquidity_regime.feeds.tape import Tape
from liquidity_regime.model import Model
from liquidity_regime.nautilus.indicator import LiquidityRegimeIndicator
from liquidity_regime.trades_through.definition import Definition
from liquidity_regime.trades_through.extractor import Finding


class LearningIndicator(LiquidityRegimeIndicator):
    """Has no model until it is given one."""

    def __init__(self, definition: Definition, settings: DetectorSettings, book_type: str) -> None:
        super().__init__(definition, settings, book_type=book_type)
        self._record: Callable[[Tape], None] = lambda _: None
        self._warm_up: list[Finding] = []

    def begin(self, definition: Definition, record: Callable[[Tape], None]) -> None:
        """Start afresh, and call `record` with every row that the extractor sees."""
        self._definition = definition
        self._record = record
        self._warm_up = []
        self._tracker = Tracker(None)
        self.reset()

    @property
    def detector(self) -> Detector | None:
        return self._tracker.detector

    def use_model(self, model: Model) -> None:
        """Swap the model. A first one catches up on the warm-up, as a backtest's detector does."""
        self._model = model
        self._forecasts.use_model(model)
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
