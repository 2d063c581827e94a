"""Where an execution algorithm gets its signal: live, beforehand, another day, or none."""

from collections import deque
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Protocol

from liquidity_regime.core.hours import NEVER_NS
from liquidity_regime.detection import Detector
from liquidity_regime.detection.tracker import SignalState, Tracker
from liquidity_regime.forecasting.forecaster import Forecaster
from liquidity_regime.forecasting.outlook import Outlook
from liquidity_regime.nautilus.compat.runtime import native
from liquidity_regime.nautilus.indicator import LiquidityRegimeIndicator
from liquidity_regime.nautilus.timer import Clock, Timer
from liquidity_regime.trades_through.extractor import Finding

NEWS_TOPIC = "liquidity_regime.news"

type OnNews = Callable[[native.InstrumentId, Sequence[Finding]], None]


@dataclass(frozen=True)
class News:
    """Tells execution algorithms, which cannot subscribe to data, to look at an indicator."""

    instrument_id: native.InstrumentId
    indicator: LiquidityRegimeIndicator
    findings: Sequence[Finding]


class SignalSource(Protocol):
    """What a `RegimeExecutionAlgorithm` reads its signal from."""

    def start(self, algorithm: native.Algorithm, clock: Clock, on_news: OnNews) -> None:
        """From now on, call `on_news` at each sweep, and when the feed stops or returns."""

    def stop(self, algorithm: native.Algorithm) -> None:
        """Call `on_news` no more."""

    def read(self, instrument_id: native.InstrumentId, now_ns: int) -> SignalState:
        """The signal as it is known at `now_ns`."""

    def outlook(
        self,
        instrument_id: native.InstrumentId,
        now_ns: int,
        signal: SignalState,
        *,
        sweeps: bool = True,
    ) -> Outlook | None:
        """The forecasts that go with what `read` gave. Without `sweeps` they are the twin's."""


class LiveSignal:
    """The signal of the `RegimeActor` in the same engine or node. Without one it says nothing."""

    def __init__(self) -> None:
        self._indicators: dict[native.InstrumentId, LiquidityRegimeIndicator] = {}

    def start(self, algorithm: native.Algorithm, clock: Clock, on_news: OnNews) -> None:
        self._on_news = on_news
        algorithm.subscribe_topic(NEWS_TOPIC, self._hear)

    def stop(self, algorithm: native.Algorithm) -> None:
        algorithm.unsubscribe_topic(NEWS_TOPIC, self._hear)

    def read(self, instrument_id: native.InstrumentId, now_ns: int) -> SignalState:
        indicator = self._indicators.get(instrument_id)
        return SignalState() if indicator is None else indicator.state_at(now_ns)

    def outlook(
        self,
        instrument_id: native.InstrumentId,
        now_ns: int,
        signal: SignalState,
        *,
        sweeps: bool = True,
    ) -> Outlook | None:
        indicator = self._indicators.get(instrument_id)
        return None if indicator is None else indicator.outlook_at(now_ns, sweeps=sweeps)

    def _hear(self, news: object) -> None:
        assert isinstance(news, News)
        self._indicators[news.instrument_id] = news.indicator
        if news.findings:
            self._on_news(news.instrument_id, news.findings)


class PrecomputedSignal:
    """One instrument's signal, from findings that were extracted before the run.

    Each finding is given out at its `known_ns`, so the run learns nothing early. The
    `forecaster` holds the day's tape in the same way; a policy that reads no forecast needs none.
    """

    def __init__(
        self,
        instrument_id: native.InstrumentId,
        findings: Iterable[Finding],
        detector: Detector | None,
        forecaster: Forecaster | None = None,
    ) -> None:
        self._instrument_id, self._waiting = instrument_id, deque(findings)
        self._tracker, self._running = Tracker(detector), False
        self._forecaster = forecaster

    def start(self, algorithm: native.Algorithm, clock: Clock, on_news: OnNews) -> None:
        self._clock, self._on_news, self._running = clock, on_news, True
        self._timer = Timer(clock, self._catch_up)
        self._catch_up()

    def stop(self, algorithm: native.Algorithm) -> None:
        self._running = False

    def read(self, instrument_id: native.InstrumentId, now_ns: int) -> SignalState:
        self._catch_up()
        return self._tracker.state(now_ns)

    def outlook(
        self,
        instrument_id: native.InstrumentId,
        now_ns: int,
        signal: SignalState,
        *,
        sweeps: bool = True,
    ) -> Outlook | None:
        return self._forecaster.read(now_ns, signal, sweeps=sweeps) if self._forecaster else None

    def _catch_up(self) -> None:
        if not self._running:
            return
        now_ns, waiting, findings = self._clock.timestamp_ns(), self._waiting, []
        while waiting and waiting[0].known_ns <= now_ns:
            findings.append(waiting.popleft())
        self._tracker.follow(findings, now_ns)
        self._timer.call_by(waiting[0].known_ns if waiting else NEVER_NS)
        if findings:
            self._on_news(self._instrument_id, findings)


class PlaceboSignal:
    """Tells the signal of `another_day`, and wakes the algorithm at `today`'s true sweeps.

    So a placebo differs from its subject in what it is told, and not in when it is asked.
    """

    def __init__(self, today: SignalSource, another_day: SignalSource) -> None:
        self._today, self._another_day = today, another_day

    def start(self, algorithm: native.Algorithm, clock: Clock, on_news: OnNews) -> None:
        self._another_day.start(algorithm, clock, lambda *_: None)
        self._today.start(algorithm, clock, on_news)

    def stop(self, algorithm: native.Algorithm) -> None:
        self._another_day.stop(algorithm)
        self._today.stop(algorithm)

    def read(self, instrument_id: native.InstrumentId, now_ns: int) -> SignalState:
        stale = self._today.read(instrument_id, now_ns).stale
        return self._another_day.read(instrument_id, now_ns)._replace(stale=stale)

    def outlook(
        self,
        instrument_id: native.InstrumentId,
        now_ns: int,
        signal: SignalState,
        *,
        sweeps: bool = True,
    ) -> Outlook | None:
        return self._another_day.outlook(instrument_id, now_ns, signal, sweeps=sweeps)


class NoSignal:
    """Hides the signal of another source.

    It passes on only whether the feed is lost, and the forecasts that owe nothing to sweeps.
    """

    def __init__(self, source: SignalSource) -> None:
        self._source = source

    def start(self, algorithm: native.Algorithm, clock: Clock, on_news: OnNews) -> None:
        self._source.start(algorithm, clock, on_news)

    def stop(self, algorithm: native.Algorithm) -> None:
        self._source.stop(algorithm)

    def read(self, instrument_id: native.InstrumentId, now_ns: int) -> SignalState:
        return SignalState(stale=self._source.read(instrument_id, now_ns).stale)

    def outlook(
        self,
        instrument_id: native.InstrumentId,
        now_ns: int,
        signal: SignalState,
        *,
        sweeps: bool = True,
    ) -> Outlook | None:
        return self._source.outlook(instrument_id, now_ns, signal, sweeps=False)
