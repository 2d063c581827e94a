"""The units of work. Each can run in another process, and returns plain JSON values."""

import json
import warnings
from dataclasses import dataclass
from functools import partial
from typing import Any

from liquidity_regime.core.errors import InputError, RunError
from liquidity_regime.core.hours import SECOND_NS
from liquidity_regime.costs.impact import dearness_through
from liquidity_regime.costs.ledger import MARKOUTS_S, measure
from liquidity_regime.costs.marking import fit_mark_s
from liquidity_regime.costs.money import with_fees, with_values
from liquidity_regime.costs.tables import child_rows, price_path, with_child_counts
from liquidity_regime.detection import DetectorSettings, detect
from liquidity_regime.detection.disorders import find_disorders
from liquidity_regime.execution.records import ChildRecord, ParentOrder
from liquidity_regime.execution.venue import VenueSettings
from liquidity_regime.feeds.facts import facts_of
from liquidity_regime.feeds.known_terms import terms_of
from liquidity_regime.feeds.pipeline.decoded import DecodedDay
from liquidity_regime.forecasting.fitting import NothingToLearnError, fit_forecasts
from liquidity_regime.hawkes import FitSettings
from liquidity_regime.impact.fitting import fit_impact
from liquidity_regime.impact.parameters import ForecastsWithImpact
from liquidity_regime.model import Model, fit_model
from liquidity_regime.nautilus.algorithm import RegimeExecutionAlgorithm
from liquidity_regime.simulator.engine import Backtest
from liquidity_regime.simulator.sender import ParentSender
from liquidity_regime.simulator.shortcuts.day_cache import cache_of
from liquidity_regime.simulator.shortcuts.market_table import Moments
from liquidity_regime.simulator.shortcuts.skipping import SkippingPacer
from liquidity_regime.simulator.shortcuts.thinning import ThinningPlan
from liquidity_regime.study.config.strategies import StrategySettings
from liquidity_regime.study.planning.plan import DayPlan
from liquidity_regime.study.running.building import build, make_algorithm
from liquidity_regime.study.running.row_counts import note_rows
from liquidity_regime.study.running.signals import DaySignal
from liquidity_regime.trades_through.events import join


@dataclass(frozen=True)
class _OfDay:
    plan: DayPlan

    @property
    def day(self) -> str:
        return self.plan.day.digest

    @property
    def storable(self) -> bool:
        return True

    @property
    def rows(self) -> int:
        return 0


@dataclass(frozen=True)
class Prepare(_OfDay):
    """Fit a day's model, and find the day's regimes, disorders and price path.

    The model `learns` forecasts and tactics too if some strategy may read them.
    """

    settings: FitSettings
    detector: DetectorSettings
    learns: bool

    def identity(self) -> object:
        saved = self.plan.reference if isinstance(self.plan.reference, Model) else None
        fitting = saved, self.settings, self.detector, self.learns
        return _identity(self.plan), fitting

    def __call__(self) -> dict[str, Any]:
        plan = self.plan
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            model = self._model()
            signals = detect(plan.events, model, self.detector)
        disorders = find_disorders(plan.events, model, self.detector)[["ts_ns", "end_ns"]]
        has_alarm = model.watches_disorder(self.detector)
        return {
            "model": json.loads(model.to_json()),
            "signals": signals.to_dict("list"),
            "disorders": disorders.to_numpy().tolist() if has_alarm else None,
            "mark_s": fit_mark_s(plan.reference_days, plan.start_ns),
            "prices": price_path(plan.day),
            "warnings": sorted({str(warning.message) for warning in caught}),
        }

    def _model(self) -> Model:
        plan = self.plan
        if isinstance(plan.reference, Model):
            return plan.reference
        days = plan.reference_days if self.learns else ()
        try:
            return fit_model(join(plan.reference), days, self.settings, self.detector)
        except InputError as error:
            cause = f"Cannot fit a model for {plan.day.session.day}. {error.cause}"
            raise InputError(cause, error.remedy) from None


@dataclass(frozen=True)
class FindImpact(_OfDay):
    """Find a day's impact, and how dear its liquidity was forecast to be through the day.

    The impact is the model's. For a model without one, it is fitted on the day's reference days.
    """

    model: Model
    detector: DetectorSettings

    def identity(self) -> object:
        return "impact", _identity(self.plan), self.model, self.detector

    def __call__(self) -> dict[str, Any]:
        learned = self.model.learned
        forecasts = learned if learned and learned.impact else self._fit()
        if not (forecasts and forecasts.impact):
            return {"impact": None}
        day = cache_of(self.plan.day).near
        path_ns, dearness = dearness_through(day, self.plan.events, forecasts, forecasts.impact)
        return {
            "impact": forecasts.impact.model_dump(mode="json"),
            "path_ns": path_ns.tolist(),
            "dearness": dearness.round(4).tolist(),
        }

    def _fit(self) -> ForecastsWithImpact | None:
        events = join(self.plan.reference_events)
        try:
            with warnings.catch_warnings(action="ignore", category=UserWarning):  # as in `Prepare`
                fit = fit_forecasts(self.model, events, self.plan.reference_days, self.detector)
        except NothingToLearnError:
            return None
        impact = fit_impact(fit.parameters, fit.days)
        return ForecastsWithImpact(**dict(fit.parameters), impact=impact)


@dataclass(frozen=True)
class Trade(_OfDay):
    """Run one strategy on one side's parents of one day, in an engine of its own.

    Nautilus hears the `whole_book` only if that is asked for, or if the strategy is a user's own
    Nautilus strategy. The result is the same either way.
    """

    model: Model
    detector: DetectorSettings
    strategy: StrategySettings
    parents: tuple[ParentOrder, ...]
    venue: VenueSettings
    interval_ms: float
    wake_on_sweeps: bool
    clean_up_ns: int
    import_folders: tuple[str, ...]
    keeps_children: bool = False
    whole_book: bool = False
    mark_s: int = MARKOUTS_S[1]

    @property
    def storable(self) -> bool:
        """A user's code can read any module, file or service, so no hash could vouch for it."""
        return not self.strategy.code

    @property
    def rows(self) -> int:
        return self.plan.day.rows if isinstance(self.plan.day, DecodedDay) else 0

    def identity(self) -> object:
        timing = self.interval_ms, self.wake_on_sweeps, self.clean_up_ns, self.mark_s
        terms = self.strategy, self.parents, self.venue, timing, self.keeps_children
        return _identity(self.plan), self.model, self.detector, terms

    def __call__(self) -> dict[str, Any]:
        day = self.plan.day
        strategy = self.strategy
        terms = terms_of(day)
        venue = self.venue.in_points(terms)
        backtest = Backtest(day, venue, note_rows)
        instrument_id = backtest.instrument.id
        signal = DaySignal(self.plan, self.model, self.detector, strategy, instrument_id)
        if strategy.strategy:
            backtest.watch(signal.indicator(), blank=not strategy.listens)
            own = build(strategy, self.import_folders, instrument_id=instrument_id)
            backtest.add(strategy=own)
            sender = ParentSender(instrument_id, self.parents, own.execute)
        else:
            algorithm = self._algorithm(backtest, signal)
            backtest.add(algorithm=algorithm)
            sender = ParentSender(instrument_id, self.parents, algorithm.id)
        backtest.add(strategy=sender)
        children: list[ChildRecord] = []
        fills = backtest.run(children)
        if sender.unsent:
            raise RunError(
                f"The backtest of {day.session.day} stopped before its last parent.",
                "Check that no strategy of your own stops the engine.",
            )
        sent = {order_id.value: parent for order_id, parent in sender.sent.items()}
        orders, fill_rows = measure(
            day,
            self.parents,
            [venue.with_unit_fee(fill) for fill in fills],
            sender.outcomes,
            mark_s=self.mark_s,
            sent=None if strategy.strategy else sent,
            clean_up_ns=0 if strategy.strategy else self.clean_up_ns,
            taker_fee_bps=venue.taker_fee_bps,
            taker_fee_points=venue.taker_fee_per_unit,
            quoted=day if self.whole_book else cache_of(day).near,
        )
        return {
            "orders": with_values(with_child_counts(orders, children, sent), terms),
            "fills": with_fees(fill_rows, terms),
            "children": child_rows(children, sent) if self.keeps_children else [],
        }

    def _algorithm(self, backtest: Backtest, signal: DaySignal) -> RegimeExecutionAlgorithm:
        """The strategy's algorithm. `backtest` is told what that needs of the day."""
        plan = self.plan
        parents = self.parents
        interval_ns = round(self.interval_ms * 1e6)
        source, news = signal.sources(whole_book=self.whole_book)
        make = partial(
            make_algorithm,
            self.strategy,
            source,
            venue=self.venue,
            interval_ms=self.interval_ms,
            wake_on_sweeps=self.wake_on_sweeps,
            clean_up_s=self.clean_up_ns / SECOND_NS,
            folders=self.import_folders,
            vwap=plan.vwap(),
            venue_at=self._venue_at,
        )
        if self.whole_book:
            backtest.keep_book()
            return make()
        findings = signal.findings
        moments = Moments.of(parents, findings, interval_ns, wake_on_sweeps=self.wake_on_sweeps)
        pacer = SkippingPacer(news, signal.table(moments), may_sleep=not self.strategy.code)
        thinning = ThinningPlan.of(
            parents,
            findings,
            interval_ns=interval_ns,
            latency_ns=self.venue.latency_ns,
            clean_up_ns=self.clean_up_ns,
        )
        backtest.play_only(thinning, lambda: pacer.idle_until_ns)
        return make(pacer=pacer)

    def _venue_at(self, price_ticks: float) -> VenueSettings:
        day = self.plan.day
        price = price_ticks * float(day.instrument.tick_size)
        return self.venue.in_points(terms_of(day)).in_bps(price)


def _identity(plan: DayPlan) -> object:
    day = plan.day
    market = day.instrument, day.session, facts_of(day)
    return plan.sources, market, plan.start_ns, plan.events.definition
