"""The indicator: Nautilus market data in, disorders and regimes out."""

import warnings
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any, Self, SupportsFloat

import pandas as pd

from liquidity_regime.core.errors import InputError
from liquidity_regime.core.hours import NEVER_NS, TradingHours
from liquidity_regime.core.yaml_config import validate
from liquidity_regime.detection import Detector, DetectorSettings, Regime, Signal
from liquidity_regime.detection.disorder.parameters import NO_ALARM
from liquidity_regime.detection.disorder.record import Disorder, DisorderChange
from liquidity_regime.detection.tracker import SignalState, SignalTracker
from liquidity_regime.execution.estimates import estimate
from liquidity_regime.feeds.breaks import BreakGate
from liquidity_regime.feeds.tape import Tape
from liquidity_regime.forecasting.outlook import Forecast, Outlook
from liquidity_regime.forecasting.parameters import SWEEPS_ONLY
from liquidity_regime.model import Model
from liquidity_regime.model.estimating import Durations, question_of, warned
from liquidity_regime.nautilus.calm_doubt import CalmDoubt
from liquidity_regime.nautilus.compat.runtime import native
from liquidity_regime.nautilus.disorders import Disorders
from liquidity_regime.nautilus.feed_checks import FeedChecks
from liquidity_regime.nautilus.feed_mask import FeedMask
from liquidity_regime.nautilus.feed_watch import FeedWatch
from liquidity_regime.nautilus.forecasts import Forecasts
from liquidity_regime.nautilus.rows import RowWriter
from liquidity_regime.trades_through.definition import Definition
from liquidity_regime.trades_through.extractor import Extractor, Finding

_MOST_HELD_ROWS = 4096
_BY_ORDER = {"auto": None, "L1_MBP": False, "L2_MBP": False, "L3_MBO": True}
_BATCH_NS = 2_000_000  # trades that come newest first are held for this long, to be put in order

type Listener = Callable[[Sequence[Finding], Sequence[Signal]], None]


class LiquidityRegimeIndicator(native.Indicator):
    """Tells whether the market is in disorder, and whether sweeps come more often than usual.

    Forward one instrument's book (deltas, depth snapshots or quotes) and its trades. A model that
    was fitted on trades alone needs only those. Each trading day starts afresh. Time moves with the
    messages; to hear of an alarm that falls between two of them at once, call `advance` at
    `due_ns`, as `RegimeActor` does.

    Parameters
    ----------
    model
        What is usual. It also fixes the trading hours and what counts as a sweep.
    settings
        The detector's test and thresholds.
    book_type
        ``L3_MBO`` if the deltas are single orders, and ``L2_MBP`` if they are levels. By default
        the deltas themselves decide.
    extractor
        What finds the sweeps. A backtest's placebo passes in one of its own.

    Attributes
    ----------
    initialized
        Whether a book has arrived, or with trades alone a trade.
    on_signal
        If set, it is called with each change of regime.
    on_warning
        Called with a text, once for each sign that the feed does not suit the model. By default
        it issues a Python warning.
    snapshot_is_gap
        Whether a snapshot among deltas means that the adapter lost its place, as on a live feed.
    messages, volume, heard_ns
        How many messages it has taken, what has traded, and when the book last sent one.
    """

    due_ns: int
    messages: int
    volume: float
    _hold_until_ns: int
    heard_ns: int

    def __init__(
        self,
        model: Model | Definition,
        settings: DetectorSettings | None = None,
        *,
        book_type: str = "auto",
        extractor: Callable[[Definition], Extractor] = Extractor,
    ) -> None:
        super().__init__([])
        # With a bare definition it only follows the feed, as a warm-up or a control must.
        self._definition = model if isinstance(model, Definition) else model.definition
        self._model = None if isinstance(model, Definition) else model
        self._tracker = SignalTracker(Detector(self._model, settings) if self._model else None)
        if book_type not in _BY_ORDER:
            raise InputError(
                f"Unknown book_type {book_type!r}.", f"Use one of {', '.join(_BY_ORDER)}."
            )
        self._settings = settings
        self.disorders = Disorders(settings)
        self._book_type = book_type
        self._new_extractor = extractor
        self.on_signal: Callable[[Signal], None] | None = None
        self.on_warning: Callable[[str], None] = _warn
        self.snapshot_is_gap = False
        self.mask: FeedMask | None = None  # an algorithm's, so that it does not follow itself
        self._listeners: list[Listener] = []
        self._record: Callable[[Tape], None] | None = None
        self._gate = BreakGate(self._model.hours if self._model else TradingHours())
        self._reset()

    @classmethod
    def from_file(cls, path: str | Path, *, book_type: str = "auto", **settings: Any) -> Self:
        """Load a saved model. Keywords such as ``false_alarms=0.5`` set the detector."""
        detector = validate(settings, DetectorSettings, "the detector's settings")
        return cls(Model.load(path), detector, book_type=book_type)

    def handle_deltas(self, deltas: native.OrderBookDeltas) -> None:
        """Take a book message."""
        parts = deltas.deltas
        now_ns = deltas.ts_init
        first_row = len(self._rows)
        cleared = self._writer.add_deltas(parts, now_ns)
        if not self._watch.has_book:
            self._watch.begin_book(parts[0], now_ns)
        elif cleared and len(parts) > 1:
            follows_snapshot = self._watch.take_snapshot(now_ns, self.heard_ns)
            if self.snapshot_is_gap and not (follows_snapshot or self.stale):
                self._writer.add_gap(now_ns, first_row)
        self._now_ns = self.heard_ns = now_ns
        self.messages += 1
        if now_ns >= self._hold_until_ns or cleared or len(self._rows) > _MOST_HELD_ROWS:
            self.advance(now_ns)

    def handle_delta(self, delta: native.OrderBookDelta) -> None:
        """Take one delta of a book message."""
        if not self._watch.has_book:
            self._watch.begin_book(delta, delta.ts_init)
        self._writer.add_deltas([delta], delta.ts_init)
        self._after_book(delta.ts_init)

    def handle_depth(self, depth: native.OrderBookDepth) -> None:
        """Take a snapshot of the best levels, in place of deltas."""
        self._watch.has_book = True
        self._writer.add_depth(depth)
        self._after_book(depth.ts_init)

    def handle_quote_tick(self, quote: native.QuoteTick) -> None:
        """Take the best quotes, in place of a book. Once a book has come, they are passed over."""
        if not self._watch.has_book:
            self._writer.add_quote(quote, self.mask)
            self._after_book(quote.ts_init)

    def handle_trade_tick(self, trade: native.TradeTick) -> None:
        """Take a trade."""
        writer = self._writer
        now_ns = trade.ts_init
        self.volume += writer.add_trade(trade)
        self._checks.trade(now_ns, trade.ts_event)
        self.messages += 1
        if not self._definition.reads_book:
            self.heard_ns = now_ns
        if writer.restamps:
            self._checks.whole_seconds()
        if not writer.newest_first:
            self.advance(now_ns)
            return
        self._now_ns = now_ns
        self.due_ns = self._hold_until_ns = min(self.due_ns, now_ns + _BATCH_NS)
        for listener in self._listeners:
            listener((), ())

    def handle_disconnect(self, now_ns: int) -> None:
        """Take the news that the feed is lost. The indicator is stale until a book arrives."""
        self._writer.add_gap(now_ns)
        self.advance(now_ns)

    def advance(self, now_ns: int) -> None:
        """Let time pass: close the sweeps, and raise the alarms, that are due by `now_ns`."""
        if self._rows and not self.has_inputs:
            self._set_has_inputs(True)
        tape = self._writer.take()
        if self.mask:
            self.mask.hide(tape, has_book=self._watch.has_book)
        if self._record:
            self._record(tape)
        tape = self._gate.admit(tape, now_ns)
        findings = self._extractor.feed(tape, now_ns)
        self._forecasts.add(tape, findings)
        changes = self.disorders.take(findings, self._extractor.bars, now_ns)
        self._absorb(findings, now_ns)
        for change in changes:
            self.disorders.on_change(change)

    def add_listener(self, listener: Listener) -> None:
        """Have `listener(findings, changes)` called whenever time has moved, as the actor does."""
        self._listeners.append(listener)

    def remove_listener(self, listener: Listener) -> None:
        """Undo `add_listener`."""
        self._listeners.remove(listener)

    def restart(self, definition: Definition, record: Callable[[Tape], None] | None) -> None:
        """Start afresh without a detector, and call `record` with every row that is taken."""
        self._definition = definition
        self._record = record
        self._tracker = SignalTracker(None)
        self.reset()
        self.disorders.begin_warm_up()

    def use_model(self, model: Model, warm_up: Sequence[Finding] = ()) -> None:
        """Swap the model. A first one catches up on the `warm_up`, as a backtest's does."""
        self._model = model
        self._forecasts.use_model(model)
        self.disorders.use_model(model, warm_up, None if self.stale else self._now_ns)
        if self.detector:
            self.detector.swap_model(model)
        else:
            self._tracker = SignalTracker(Detector(model, self._settings))
            caught_up = self._tracker.take(warm_up, self._now_ns)
            latest = {signal.scope: signal for signal in caught_up}
            self._announce((), sorted(latest.values(), key=lambda signal: signal.ts_ns))
            if disorder := self.disorders.now.current:
                self.disorders.on_change(DisorderChange(disorder.ts_ns, disorder))
        self._absorb((), self._now_ns)

    @property
    def hours(self) -> TradingHours:
        """The trading hours, whose breaks are not watched. They are the model's unless set."""
        return self._gate.hours

    @hours.setter
    def hours(self, hours: TradingHours) -> None:
        self._gate = BreakGate(hours)

    @property
    def detector(self) -> Detector | None:
        """None until it has a model."""
        return self._tracker.detector

    @property
    def count(self) -> int:
        """The sweeps seen since the last reset."""
        return self._tracker.sweeps

    @property
    def by_order(self) -> bool | None:
        """Whether the deltas are single orders, or None until they have shown it."""
        return self._writer.by_order

    @property
    def disorder(self) -> Disorder | None:
        """The disorder in progress, or None."""
        if self.disorders.lacks_alarm:
            self._checks.once("disorder", str(NO_ALARM))
        return self.disorders.now.current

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
        """Whether the feed is lost or the market is closed, so that the regime is out of date."""
        return self._tracker.stale

    @property
    def is_cut_off(self) -> bool:
        """Whether it is stale for another reason than a book that is one-sided or crossed."""
        return self.stale and not self._extractor.is_shut

    def pressure_at(self, now_ns: int) -> float:
        """The pressure at a later time, if no sweep comes before it."""
        return self.state_at(now_ns).pressure

    def state_at(self, now_ns: int) -> SignalState:
        """All that a policy is told at `now_ns`, if no message comes before it."""
        return self._tracker.state(now_ns, self.disorders.now)

    def outlook_at(self, now_ns: int, *, sweeps: bool = True) -> Outlook | None:
        """The forecasts that a policy gets at `now_ns`. Without `sweeps` they are the twin's."""
        if self._rows:
            self.advance(self._now_ns)
        return self._forecasts.read(now_ns, self.state_at(now_ns), sweeps=sweeps)

    def forecast(self, horizon_s: float) -> Forecast | None:
        """What is expected over the next `horizon_s`, or None before a book and in a warm-up."""
        if not self.initialized or (outlook := self.outlook_at(self._now_ns)) is None:
            return None
        if outlook.learned is None:
            self._checks.once("forecast", SWEEPS_ONLY)
        return outlook.over(horizon_s)

    def estimate(
        self,
        side: Any,
        quantity: SupportsFloat,
        *,
        durations_s: Durations = None,
        urgency: float = 2.0,
        maker_fee_bps: float = 0.0,
        taker_fee_bps: float = 0.0,
    ) -> pd.DataFrame | None:
        """`Model.estimate` for the market as it is now, or None before a book and in a warm-up."""
        question = question_of(side, quantity, durations_s, urgency, maker_fee_bps, taker_fee_bps)
        if not self.initialized or (outlook := self.outlook_at(self._now_ns)) is None:
            return None
        return warned(estimate(outlook, question))

    def reading(self, scope: str = "both") -> Signal | None:
        """The detector's whole state at the latest message, or None during a warm-up."""
        detector = self._tracker.detector
        return detector.reading(self._now_ns, scope) if detector else None

    def _after_book(self, now_ns: int) -> None:
        self.messages += 1
        self.heard_ns = now_ns
        self.advance(now_ns)

    def _absorb(self, findings: Sequence[Finding], now_ns: int) -> None:
        """Pass findings to the detector, and tell the listeners."""
        self._now_ns = max(self._now_ns, now_ns)
        if findings and not self.initialized:
            self._set_initialized(True)
        proven = self._doubt.proven(self._tracker, self._extractor, findings, now_ns)
        self._announce(findings, self._tracker.take(*proven))
        self._watch.check_start(by_order=self.by_order)
        news = bool(findings)
        self._watch.check_flow(self._model, self._tracker, now_ns, self.heard_ns, news=news)

    def _announce(self, findings: Sequence[Finding], signals: Iterable[Signal]) -> None:
        changes = []
        for signal in signals:
            changes.append(signal)
            if self.on_signal:
                self.on_signal(signal)
        alarm_ns = NEVER_NS if self._doubt.holds else self._tracker.due_ns
        self.due_ns = min(
            self._extractor.due_ns, alarm_ns, self.disorders.due_ns, self._gate.due_ns
        )
        self._hold_until_ns = self.due_ns if self._extractor.idle else 0
        for listener in self._listeners:
            listener(findings, changes)

    def _reset(self) -> None:
        self._extractor = self._new_extractor(self._definition)
        self._gate = BreakGate(self.hours)
        self._writer = RowWriter(by_order=_BY_ORDER[self._book_type])
        self._checks = FeedChecks(self._definition, lambda text: self.on_warning(text))
        self._watch = FeedWatch(self._checks, self._extractor)
        self._rows = self._writer.rows
        self.messages = 0
        self.heard_ns = 0
        self._now_ns = 0
        self._hold_until_ns = 0
        self._doubt = CalmDoubt()
        self.due_ns = self._extractor.due_ns
        if detector := self._tracker.detector:
            detector.reset()
        self._tracker = SignalTracker(detector)
        self.disorders.start_afresh(self._model if detector else None)
        self._forecasts = Forecasts(self._model)
        self.volume = 0.0


def _warn(text: str) -> None:
    warnings.warn(text, stacklevel=2)
