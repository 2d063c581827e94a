"""The signal that a strategy gets on a day of a backtest."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from liquidity_regime.core.arrays import Records
from liquidity_regime.detection import Detector, DetectorSettings
from liquidity_regime.detection.disorder.record import DisorderChange
from liquidity_regime.forecasting.forecaster import Forecaster
from liquidity_regime.model import Model
from liquidity_regime.nautilus.compat.runtime import native
from liquidity_regime.nautilus.indicator import LiquidityRegimeIndicator
from liquidity_regime.nautilus.signal_source import SignalSource
from liquidity_regime.simulator.findings import (
    PlaceboExtractor,
    bars_of,
    findings_of,
    sweeps_of,
    with_sweeps,
)
from liquidity_regime.simulator.messages import book_type
from liquidity_regime.simulator.shortcuts.day_cache import DayCache, cache_of
from liquidity_regime.simulator.shortcuts.market_table import MarketTable, Moments
from liquidity_regime.simulator.signals import PlaceboSignal, PrecomputedSignal
from liquidity_regime.study.config.strategies import StrategySettings
from liquidity_regime.study.planning.plan import DayPlan
from liquidity_regime.study.running.building import heard_by
from liquidity_regime.trades_through.definition import Definition
from liquidity_regime.trades_through.extractor import Extractor, Finding
from liquidity_regime.trades_through.findings import FINDING


@dataclass(frozen=True)
class DaySignal:
    """Makes a strategy's signal in each of the forms that a backtest needs."""

    plan: DayPlan
    model: Model
    detector: DetectorSettings
    strategy: StrategySettings
    instrument_id: native.InstrumentId

    @property
    def findings(self) -> list[Finding]:
        """The day's true findings."""
        events = self.plan.events
        return self._cache.findings.get(repr(events.definition), lambda: findings_of(events))

    def sources(self, *, whole_book: bool = False) -> tuple[SignalSource, PrecomputedSignal]:
        """The signal, and the source behind it that wakes the algorithm.

        With `whole_book`, the forecasts are read from every row, and owe nothing to other jobs.
        """
        strategy = self.strategy
        findings = self.findings
        told = with_sweeps(findings, self._placebo_sweeps()) if self._is_placebo else findings
        detector = Detector(self.model, self.detector) if strategy.listens else None
        forecaster = None
        if strategy.reads_forecast:
            day = self.plan.day
            shared = None
            if not whole_book:
                day = self._cache.near
                shared = self._cache.expectations.get(self._inputs, dict)
            forecaster = Forecaster(self.model, day.tapes(), np.array(told, FINDING), shared)
        disorders = self._disorders(told) if strategy.listens else []
        source = PrecomputedSignal(self.instrument_id, told, detector, forecaster, disorders)
        if not self._is_placebo:
            return source, source
        today = PrecomputedSignal(self.instrument_id, findings, None)
        return PlaceboSignal(today, source), today

    def table(self, moments: Moments) -> MarketTable:
        """The markets at `moments`, which strategies that hear the same signal share."""
        strategy = self.strategy

        def make() -> MarketTable:
            heard = heard_by(strategy, self.sources()[0])
            return MarketTable(self._cache.near, moments, self.instrument_id, heard)

        kind = strategy.listens, strategy.reads_forecast
        return self._cache.tables.get((moments, kind, self._inputs), make)

    def indicator(self) -> LiquidityRegimeIndicator:
        """A live indicator, whose actor publishes to a user's own Nautilus strategy."""
        extractor: Callable[[Definition], Extractor] = Extractor
        if self._is_placebo:
            extractor = partial(PlaceboExtractor, sweeps=self._placebo_sweeps(), bars=self._bars())
        kind = book_type(self.plan.day).name
        return LiquidityRegimeIndicator(
            self.model, self.detector, book_type=kind, extractor=extractor
        )

    @property
    def _cache(self) -> DayCache:
        return cache_of(self.plan.day)

    @property
    def _is_placebo(self) -> bool:
        return self.strategy.signal == "placebo"

    @cached_property
    def _inputs(self) -> Hashable:
        """What the signal depends on, besides the day."""
        plan = self.plan
        settings = repr((plan.events.definition, self.detector))
        return plan.sources, plan.start_ns, settings, self.model.model_dump_json(), self._is_placebo

    def _disorders(self, findings: list[Finding]) -> list[DisorderChange]:
        if (alarm := self.model.disorder_alarm(self.detector)) is None:
            return []
        return alarm.take(np.array(findings, FINDING), self._bars(), self.plan.day.session.close_ns)

    def _bars(self) -> Records:
        if not self._is_placebo:
            return self.plan.events.bars
        assert self.plan.placebo
        events, shifts_ns = self.plan.placebo
        return np.concatenate([bars_of(events, shift_ns) for shift_ns in shifts_ns])

    def _placebo_sweeps(self) -> list[Finding]:
        assert self.plan.placebo
        events, shifts_ns = self.plan.placebo
        return [sweep for shift_ns in shifts_ns for sweep in sweeps_of(events, shift_ns)]
