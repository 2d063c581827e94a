"""Days and strategies to tables of orders and fills."""

import datetime as dt
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from liquidity_regime.core.errors import InputError
from liquidity_regime.costs.tables import PreparedDay, stacked, tables
from liquidity_regime.execution.records import ParentOrder
from liquidity_regime.execution.venue import VenueSettings
from liquidity_regime.feeds.day import MarketDay
from liquidity_regime.feeds.quotes import sample_quotes
from liquidity_regime.hawkes import Model
from liquidity_regime.study.config import Config
from liquidity_regime.study.jobs import Prepare, Trade
from liquidity_regime.study.parents import SIDES, check_sizes, plan_parents
from liquidity_regime.study.plan import DayPlan, plan_days
from liquidity_regime.study.strategies import StrategySettings, import_folders, load_class
from liquidity_regime.study.workers import Workers


class Runner:
    """Holds a comparison's days ready, and trades any strategies on them.

    `folder` is the config's: its paths and the user's modules are looked for there.
    """

    def __init__(
        self,
        config: Config,
        days: Sequence[MarketDay],
        folder: Path,
        workers: Workers,
        first: dt.date | None = None,
    ) -> None:
        self._config, self._workers = config, workers
        self._folders = import_folders(folder)
        check_sizes(config.orders, days[0].instrument)
        planned = [(plan, self._parents(plan)) for plan in plan_days(config, days, folder, first)]
        self._plans = [(plan, by_side) for plan, by_side in planned if by_side[0]]
        if not self._plans:
            raise InputError(
                "No parent order fits in the data's time. Shorten orders.duration_s, "
                "orders.first_s or the warm-up, or check the trading hours."
            )
        for name, strategy in config.contestants.items():
            self._check(name, strategy)
        jobs = [Prepare(plan, config.model, config.detector) for plan, _ in self._plans]
        results = workers.run("Fitting models", jobs)
        self._models = [Model.model_validate(result["model"]) for result in results]
        self.warnings = [warning for result in results for warning in result["warnings"]]
        self.days = [
            PreparedDay(
                job.plan.day,
                result["model"]["days"],
                pd.DataFrame(result["signals"]),
                pd.DataFrame(result["prices"]),
            )
            for job, result in zip(jobs, results, strict=True)
        ]

    @property
    def signals(self) -> pd.DataFrame:
        """Every day's regime changes, less those from the time that its model was fitted on."""
        pairs = zip(self.days, self._models, strict=True)
        parts = [day.signals[day.signals["ts_ns"] >= model.fitted_until_ns] for day, model in pairs]
        return stacked(parts)

    def trade(
        self,
        stage: str,
        strategies: Mapping[str, StrategySettings],
        days: slice = slice(None),
        venue: VenueSettings | None = None,
    ) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The orders and the fills of `strategies` on `days`."""
        config, labels, jobs = self._config, [], []
        chosen = list(zip(self._plans, self._models, self.days, strict=True))[days]
        for (plan, by_side), model, prepared in chosen:
            for name, strategy in strategies.items():
                for own in by_side:
                    labels.append((name, prepared))
                    terms = strategy, own, venue or config.venue, config.interval_ms, self._folders
                    jobs.append(Trade(plan, model, config.detector, *terms))
        results = self._workers.run(stage, jobs)
        parts = [
            tables(name, prepared, result["orders"], result["fills"])
            for (name, prepared), result in zip(labels, results, strict=True)
        ]
        orders, fills = zip(*parts, strict=True)
        return stacked(orders), stacked(fills)

    def _parents(self, plan: DayPlan) -> list[tuple[ParentOrder, ...]]:
        """Each side's parents, less those that would start with no two-sided book to price them."""
        orders, span_ns = self._config.orders, (plan.start_ns, plan.day.span_ns[1])
        by_side = [
            plan_parents(orders, plan.day.session, span_ns, SIDES[side]) for side in orders.sides
        ]
        quotes = sample_quotes(plan.day, [parent.start_ns for parent in by_side[0]])
        priced = np.flatnonzero((quotes["bid"] <= quotes["ask"]) & (quotes["mid"] > 0))
        return [tuple(own[k] for k in priced) for own in by_side]

    def _check(self, name: str, strategy: StrategySettings) -> None:
        if strategy.code:
            load_class(strategy.code, self._folders)
        for plan, _ in self._plans:
            lacks_curve = strategy.schedule == "vwap" and plan.volumes is None
            if lacks_curve or (strategy.signal == "placebo" and plan.placebo is None):
                raise InputError(
                    f"strategies.{name} needs a day{' with trades' * lacks_curve} before "
                    f"{plan.day.session.day}. Add one, start later with --from, or remove it."
                )
