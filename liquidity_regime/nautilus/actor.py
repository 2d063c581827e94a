"""The actor: one indicator per instrument, published to everyone who listens."""

from collections.abc import Mapping, Sequence
from functools import partial

from liquidity_regime.core.errors import InputError
from liquidity_regime.detection import Signal
from liquidity_regime.nautilus.compat.runtime import native
from liquidity_regime.nautilus.indicator import LiquidityRegimeIndicator
from liquidity_regime.nautilus.signal_source import NEWS_TOPIC, News
from liquidity_regime.nautilus.timer import Clock, Timer
from liquidity_regime.trades_through.extractor import SWEEP, Finding

_BOOK_TYPES = ("L1_MBP", "L2_MBP", "L3_MBO")


class RegimeActor(native.Actor):
    """Follows any number of instruments and publishes a `RegimeSignal` at each change.

    It subscribes to their deltas and trades, and keeps timers so that alarms fire in silence.

    Parameters
    ----------
    config : RegimeActorConfig
        ``models`` maps instrument ids to model files. ``detector`` holds the detector's settings,
        such as ``{"false_alarms": 0.5}``. ``book_type`` and ``book_depth`` (0 for the venue's
        default) go to the subscription.
    indicators
        Indicators that you have built, besides those of ``models``.
    clock
        A clock in place of the node's own, for a replay that keeps the data's time.

    Attributes
    ----------
    indicators
        The indicator of each instrument id.
    """

    def __init__(
        self,
        config: native.RegimeActorConfig,
        *,
        indicators: Mapping[native.InstrumentId, LiquidityRegimeIndicator] | None = None,
        clock: Clock | None = None,
    ) -> None:
        super().__init__(config)
        if config.book_type not in _BOOK_TYPES:
            raise InputError(f"Unknown book_type {config.book_type!r}. Use one of {_BOOK_TYPES}.")
        self._book = getattr(native.BookType, config.book_type), config.book_depth
        load = partial(LiquidityRegimeIndicator.from_file, book_type=config.book_type)
        self.indicators = {
            native.InstrumentId.from_str(str(name)): load(path, **config.detector or {})
            for name, path in config.models.items()
        } | dict(indicators or {})
        self.data_clock = clock
        self._publishers: list[_Publisher] = []

    def on_start(self) -> None:
        if len(self.indicators) == 1:
            (only,) = self.indicators.values()
            self.route(only.handle_deltas, only.handle_trade_tick)
        else:
            self.route(self._dispatch_deltas, self._dispatch_trade)
        for instrument_id, indicator in self.indicators.items():
            clock = self.data_clock or self.clock
            self._publishers.append(_Publisher(self, instrument_id, indicator, clock))
            self.follow(instrument_id, *self._book)
        self.watch_sockets(self._on_disconnect)

    def on_stop(self) -> None:
        while self._publishers:
            self._publishers.pop().close()

    def on_reset(self) -> None:
        for indicator in self.indicators.values():
            indicator.reset()

    def _on_disconnect(self, venue: object, ts_ns: int) -> None:
        for instrument_id, indicator in self.indicators.items():
            if instrument_id.venue == venue:
                indicator.handle_disconnect(ts_ns)

    def _dispatch_deltas(self, deltas: native.OrderBookDeltas) -> None:
        self.indicators[deltas.instrument_id].handle_deltas(deltas)

    def _dispatch_trade(self, trade: native.TradeTick) -> None:
        self.indicators[trade.instrument_id].handle_trade_tick(trade)


class _Publisher:
    """Listens to one indicator, to keep its timer and to publish what it finds."""

    def __init__(
        self,
        actor: RegimeActor,
        instrument_id: native.InstrumentId,
        indicator: LiquidityRegimeIndicator,
        clock: Clock,
    ) -> None:
        self._actor, self._instrument_id, self._indicator = actor, instrument_id, indicator
        self._timer = Timer(clock, lambda: indicator.advance(clock.timestamp_ns()))
        indicator.add_listener(self._publish)

    def close(self) -> None:
        self._indicator.remove_listener(self._publish)

    def _publish(self, findings: Sequence[Finding], changes: Sequence[Signal]) -> None:
        indicator = self._indicator
        self._timer.call_by(indicator.due_ns)
        if not findings and not changes:
            return
        signals = [("regime", change) for change in changes]
        if any(finding.kind != SWEEP for finding in findings) and (now := indicator.reading()):
            signals.append(("feed", now))
        for cause, signal in signals:
            self._actor.publish_regime(self._as_data(cause, signal))
        self._actor.publish_message(NEWS_TOPIC, News(self._instrument_id, indicator, findings))

    def _as_data(self, cause: str, signal: Signal) -> native.RegimeSignal:
        return native.RegimeSignal(
            instrument_id=self._instrument_id,
            scope=signal.scope,
            regime=signal.regime,
            cause=cause,
            stale=signal.stale,
            change_ns=signal.change_ns,
            ratio=signal.ratio,
            up=signal.up,
            down=signal.down,
            up_threshold=signal.up_threshold,
            down_threshold=signal.down_threshold,
            bid_intensity=signal.bid_intensity,
            ask_intensity=signal.ask_intensity,
            pressure=signal.pressure,
            ts_event=signal.alarm_ns,
            ts_init=signal.ts_ns,
        )
