"""The units of work. Each can run in another process, and returns plain JSON values."""

import json
import warnings
from dataclasses import dataclass
from typing import Any, get_type_hints

import numpy as np

from liquidity_regime.core.errors import InputError, RunError
from liquidity_regime.core.hours import TradingHours
from liquidity_regime.detection import DetectorSettings, detect
from liquidity_regime.execution.policy import Policy
from liquidity_regime.execution.schedule_policy import SchedulePolicy
from liquidity_regime.execution.schedules import Vwap
from liquidity_regime.feeds.day import MarketDay
from liquidity_regime.feeds.quotes import sample_quotes
from liquidity_regime.hawkes import FitSettings, Model, fit, simulate
from liquidity_regime.nautilus.algorithm import RegimeExecutionAlgorithm
from liquidity_regime.nautilus.backtest import Backtest
from liquidity_regime.nautilus.desk import Desk, Ticket
from liquidity_regime.nautilus.indicator import LiquidityRegimeIndicator
from liquidity_regime.nautilus.messages import book_type
from liquidity_regime.nautilus.placebo import make_placebo
from liquidity_regime.nautilus.runtime import native
from liquidity_regime.nautilus.venue import VenueSettings
from liquidity_regime.study.ledger import measure
from liquidity_regime.study.plan import DayPlan
from liquidity_regime.study.strategies import StrategySettings, load_class, source_digest

PRICE_POINTS = 1200


@dataclass(frozen=True)
class _OfDay:
    plan: DayPlan

    @property
    def day(self) -> str:
        return self.plan.day.digest


@dataclass(frozen=True)
class Prepare(_OfDay):
    """Fit a day's model, and find the day's regimes and price path."""

    settings: FitSettings
    detector: DetectorSettings

    def identity(self) -> object:
        saved = self.plan.reference if isinstance(self.plan.reference, Model) else None
        return _identity(self.plan), saved, self.settings, self.detector

    def __call__(self) -> dict[str, Any]:
        plan, reference = self.plan, self.plan.reference
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            try:
                model = reference if isinstance(reference, Model) else fit(reference, self.settings)
            except InputError as error:
                raise InputError(
                    f"Cannot fit a model for {plan.day.session.day}. {error}"
                ) from None
            signals = detect(plan.events, model, self.detector)
        return {
            "model": json.loads(model.to_json()),
            "signals": signals.to_dict("list"),
            "prices": price_path(plan.day),
            "warnings": sorted({str(warning.message) for warning in caught}),
        }


@dataclass(frozen=True)
class Trade(_OfDay):
    """Run one strategy on one side's parents of one day, in an engine of its own."""

    model: Model
    detector: DetectorSettings
    strategy: StrategySettings
    tickets: tuple[Ticket, ...]
    venue: VenueSettings
    interval_ms: float
    import_folders: tuple[str, ...]

    def identity(self) -> object:
        code = self.strategy.code
        if code:
            load_class(code, self.import_folders)
        source = source_digest(code.partition(":")[0]) if code else None
        terms = self.strategy, source, self.tickets, self.venue, self.interval_ms
        return _identity(self.plan), self.model, self.detector, terms

    def __call__(self) -> dict[str, Any]:
        day, strategy = self.plan.day, self.strategy
        backtest = Backtest(day, self.venue)
        backtest.watch(self._indicator())
        instrument_id = backtest.instrument.id
        if strategy.strategy:
            own = build(strategy, self.import_folders, instrument_id=instrument_id)
            backtest.add(strategy=own)
            desk = Desk(instrument_id, self.tickets, own.execute)
        else:
            vwap = None if self.plan.volumes is None else Vwap(day.session.hours, self.plan.volumes)
            algorithm = make_algorithm(strategy, self.interval_ms, vwap, self.import_folders)
            backtest.add(algorithm=algorithm)
            desk = Desk(instrument_id, self.tickets, algorithm.id)
        backtest.add(strategy=desk)
        fills = backtest.run()
        if desk.unsent:
            raise RunError(f"The backtest of {day.session.day} stopped before its last parent.")
        orders, fill_rows = measure(day, self.tickets, fills, desk.outcomes)
        return {"orders": orders, "fills": fill_rows}

    def _indicator(self) -> LiquidityRegimeIndicator:
        # Every strategy hears when the feed is lost, so that none gains by trading through it.
        listens = self.strategy.code or self.strategy.built_in.uses_signal
        indicator = LiquidityRegimeIndicator(
            self.model if listens else self.model.definition,
            self.detector,
            book_type=book_type(self.plan.day).name,
        )
        if self.strategy.signal == "placebo":
            assert self.plan.placebo
            make_placebo(indicator, *self.plan.placebo)
        return indicator


def warm_up() -> None:
    """Fit and detect once, on a toy, so that the first real job finds its code compiled."""
    toy = Model(
        hours=TradingHours(close_s=600),
        baseline=([0.2], [0.2]),
        weights=[[[0.3, 0.1], [0.1, 0.3]]],
        decays=[[[5, 5], [5, 5]]],
    )
    events = simulate(toy)
    detect(events, fit(events))


def price_path(day: MarketDay) -> dict[str, list[float]]:
    """The day's mid, thinned for a figure."""
    times_ns = np.linspace(*day.span_ns, PRICE_POINTS).astype(np.int64)
    return {"ts_ns": times_ns.tolist(), "mid": sample_quotes(day, times_ns)["mid"].tolist()}


def make_algorithm(
    strategy: StrategySettings, interval_ms: float, vwap: Vwap | None, folders: tuple[str, ...]
) -> RegimeExecutionAlgorithm:
    """The execution algorithm that runs a strategy's policy."""
    policy: Policy = (
        build(strategy, folders) if strategy.policy else SchedulePolicy(strategy.built_in, vwap)
    )
    return RegimeExecutionAlgorithm(
        native.RegimeExecutionAlgorithmConfig(interval_ms=interval_ms), policy
    )


def build(strategy: StrategySettings, folders: tuple[str, ...], **given: Any) -> Any:
    """An instance of the user's class. A strategy gets its keywords through its config."""
    assert strategy.code
    kind, method = load_class(strategy.code, folders), "decide" if strategy.policy else "execute"
    if not callable(getattr(kind, method, None)):
        raise InputError(f"{strategy.code} has no method `{method}`. Add one, as the samples do.")
    try:
        if strategy.policy:
            return kind(**strategy.params)
        if (config := get_type_hints(kind.__init__).get("config")) is None:
            raise InputError(
                f"{strategy.code} must take one argument, `config`, annotated with its class."
            )
        return kind(config(**given, **strategy.params))
    except TypeError as error:
        raise InputError(f"Cannot build {strategy.code}: {error}. Check its `params`.") from error


def _identity(plan: DayPlan) -> object:
    day = plan.day
    return plan.sources, day.instrument, day.session, plan.start_ns, plan.events.definition
