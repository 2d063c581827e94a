"""Where an execution algorithm gets its signal: live, beforehand, another day, or none."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import accumulate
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

    The findings are given out in order, none before its `known_ns`, so the run learns nothing
    early. The `forecaster` holds the day's tape in the same way; a policy that reads no forecast
    needs none. The source can be read without having been started.
    """

    def __init__(
        self,
        instrument_id: native.InstrumentId,
        findings: Sequence[Finding],
        detector: Detector | None,
        forecaster: Forecaster | None = None,
    ) -> None:
        self._instrument_id = instrument_id
        self._findings = findings
        self._tracker = Tracker(detector)
        self._forecaster = forecaster
        self._running = False
        self._known_ns = [*accumulate((each.known_ns for each in findings), max), NEVER_NS]
        # How many findings the tracker has taken and the algorithm has heard of, and which is next.
        self._tracked = self._told = self._next = 0

    def start(self, algorithm: native.Algorithm, clock: Clock, on_news: OnNews) -> None:
        self._clock = clock
        self._on_news = on_news
        self._running = True
        self._timer = Timer(clock, self.tell)
        self.tell()

    def stop(self, algorithm: native.Algorithm) -> None:
        self._running = False

    def read(self, instrument_id: native.InstrumentId, now_ns: int) -> SignalState:
        self.tell()
        first = self._tracked
        self._tracked = bisect_right(self._known_ns, now_ns, self._tracked)
        self._tracker.follow(self._findings[first : self._tracked], now_ns)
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

    def tell(self) -> None:
        """Pass on the findings that have become known, and wait for the next."""
        if not self._running:
            return
        first = self._next
        now_ns = self._clock.timestamp_ns()
        if self._known_ns[first] <= now_ns:
            self._told = self._next = bisect_right(self._known_ns, now_ns, first)
        self._timer.call_by(self._known_ns[self._next])
        if self._next > first:
            self._on_news(self._instrument_id, self._findings[first : self._next])

    def skip_to(self, ts_ns: int) -> None:
        """Pass on no finding from before `ts_ns`. A later call may name an earlier time."""
        self._next = bisect_left(self._known_ns, ts_ns, self._told)
        self._timer.call_by(self._known_ns[self._next])


class PlaceboSignal:
    """Tells the signal of `another_day`, and wakes the algorithm at `today`'s true sweeps.

    So a placebo differs from its subject in what it is told, and not in when it is asked.
    """

    def __init__(self, today: SignalSource, another_day: PrecomputedSignal) -> None:
        self._today = today
        self._another_day = another_day

    def start(self, algorithm: native.Algorithm, clock: Clock, on_news: OnNews) -> None:
        self._today.start(algorithm, clock, on_news)

    def stop(self, algorithm: native.Algorithm) -> None:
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
