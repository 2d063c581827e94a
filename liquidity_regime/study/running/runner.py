"""Days and strategies to tables of orders and fills."""

import datetime as dt
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from liquidity_regime.core.errors import InputError
from liquidity_regime.costs.tables import (
    CHILD_COLUMNS,
    PreparedDay,
    stacked,
    tables,
    with_order_ids,
)
from liquidity_regime.execution.child_rules import CLEAN_UP_NS
from liquidity_regime.execution.records import ParentOrder
from liquidity_regime.execution.venue import VenueSettings
from liquidity_regime.feeds.day import MarketDay
from liquidity_regime.feeds.facts import facts_of
from liquidity_regime.feeds.known_grids import as_known_at, with_lot_for
from liquidity_regime.model import Model
from liquidity_regime.study.caveats import left_out_caveats
from liquidity_regime.study.config import Config
from liquidity_regime.study.config.strategies import StrategySettings, import_folders, load_class
from liquidity_regime.study.planning.parents import OrderPlanner, check_day, order_planner
from liquidity_regime.study.planning.plan import DayPlan, plan_days
from liquidity_regime.study.running.impacts import DayImpacts
from liquidity_regime.study.running.jobs import Prepare, Trade
from liquidity_regime.study.running.workers import Result, Workers


class _Batch(NamedTuple):
    """Parents of one side that share an engine, and their day on the grids known as they start."""

    day: MarketDay
    parents: tuple[ParentOrder, ...]


class _Run(NamedTuple):
    """A job, with the name of its strategy and the index of its day."""

    name: str
    day: int
    job: Trade


@dataclass(frozen=True)
class Traded:
    """The parent orders and the fills of some strategies, and the work that they came from."""

    orders: pd.DataFrame
    fills: pd.DataFrame
    runs: Sequence[_Run]
    results: Sequence[Result]
    pessimistic: Mapping[int, Result] = field(default_factory=dict)  # by the index of the run

    @property
    def children(self) -> pd.DataFrame:
        """The subject's child orders, if they were kept."""
        rows = [row for result in self.results for row in result["children"]]
        return with_order_ids(pd.DataFrame(rows, columns=list(CHILD_COLUMNS)), _parents(self.runs))


class Runner:
    """Holds a comparison's days ready, and trades any strategies on them.

    `folder` is the config's: its paths and the user's modules are looked for there. The parents
    are the config's, unless a `planner` has others.

    Attributes
    ----------
    parents
        What is traded on each of the `days`.
    left_out
        How many windows no strategy trades, by reason.
    order_notes
        Sentences on how a blotter was read, and on which of its orders are not traded.
    split_notes, warnings
        Sentences on splits, and what the fits warned of.
    impacts
        The days' impacts. There are none before `fit_impacts`.
    """

    def __init__(
        self,
        config: Config,
        days: Sequence[MarketDay],
        folder: Path,
        workers: Workers,
        first: dt.date | None = None,
        planner: OrderPlanner | None = None,
    ) -> None:
        self._config = config
        self._workers = workers
        self._folders = import_folders(folder)
        self._plans: list[tuple[DayPlan, list[_Batch]]] = []
        self.left_out = Counter[str]()
        first = first or config.orders.first_day
        planner = planner or order_planner(config.orders, folder, days)
        for day in days:
            if first is None or day.session.day >= first:
                check_day(day)
        for plan in plan_days(config, days, folder, first):
            by_side, left_out = planner.on_day(plan.day, plan.events, plan.start_ns)
            self.left_out += left_out
            if any(by_side):
                self._plans.append((plan, _batches(plan.day, by_side)))
        self.parents = [
            [parent for batch in batches for parent in batch.parents] for _, batches in self._plans
        ]
        traded = [parent for own in self.parents for parent in own]
        self.left_out = planner.left_out_of_all(self.left_out, len(traded))
        self.order_notes = planner.notes(traded)
        if not self._plans:
            cause = " ".join([planner.nothing_fits.cause, *left_out_caveats(self.left_out)])
            raise InputError(cause, planner.nothing_fits.remedy)
        for name, strategy in config.contestants.items():
            self._check(name, strategy)
        learns = any(strategy.reads_forecast for strategy in config.contestants.values())
        jobs = [Prepare(plan, config.model, config.detector, learns) for plan, _ in self._plans]
        results = workers.run("Fitting models", jobs)
        self._models = [Model.model_validate(result["model"]) for result in results]
        self.warnings = [warning for result in results for warning in result["warnings"]]
        self.split_notes = [note for plan, _ in self._plans for note in plan.notes]
        self.impacts = DayImpacts()
        self.days = [
            PreparedDay(
                job.plan.day,
                result["model"]["days"],
                pd.DataFrame(result["signals"]),
                pd.DataFrame(result["prices"]),
                model,
                job.plan.events,
                job.plan.vwap(),
                result["disorders"],
                result["mark_s"],
            )
            for job, result, model in zip(jobs, results, self._models, strict=True)
        ]

    @property
    def signals(self) -> pd.DataFrame:
        """Every day's regime changes, less those from the time that its model was fitted on."""
        pairs = zip(self.days, self._models, strict=True)
        parts = [day.signals[day.signals["ts_ns"] >= model.fitted_until_ns] for day, model in pairs]
        return stacked(parts)

    def fit_impacts(self) -> None:
        """Fit each day's impact. Later tables then have their `fitted_impact_bps`."""
        plans = [plan for plan, _ in self._plans]
        self.impacts = DayImpacts.fit(plans, self.days, self._config.detector, self._workers)

    def trade(
        self,
        stage: str,
        strategies: Mapping[str, StrategySettings],
        days: slice = slice(None),
        venue: VenueSettings | None = None,
        children_of: str | None = None,
        pessimistic_too: bool = False,
    ) -> Traded:
        """Trade `strategies` on `days`, at the config's venue or at another.

        The child orders are kept for the strategy that `children_of` names. With
        `pessimistic_too`, the jobs that `pessimistically` is likely to need run beside their
        originals, while a worker still holds their day.
        """
        config = self._config
        runs = []
        for index in range(len(self._plans))[days]:
            plan, batches = self._plans[index]
            plan = replace(plan, reference=(), reference_events=())  # each job carries its plan
            for name, strategy in strategies.items():
                for day, parents in batches:
                    job = Trade(
                        plan=replace(plan, day=day),
                        model=self._models[index],
                        detector=config.detector,
                        strategy=strategy,
                        parents=parents,
                        venue=venue or config.venue,
                        interval_ms=config.interval_ms,
                        wake_on_sweeps=config.wake_on_sweeps,
                        clean_up_ns=config.orders.clean_up_ns,
                        import_folders=self._folders,
                        keeps_children=name == children_of,
                        mark_s=self.days[index].mark_s,
                    )
                    runs.append(_Run(name, index, job))
        jobs = {}
        for k, run in enumerate(runs):
            jobs[k, False] = run.job
            if pessimistic_too and run.job.strategy.rests and (again := _pessimistic(run.job)):
                jobs[k, True] = again
        done = dict(zip(jobs, self._workers.run(stage, list(jobs.values())), strict=True))
        traded = self._tabulate(runs, [done[k, False] for k in range(len(runs))])
        return replace(traded, pessimistic={k: done[k, again] for k, again in done if again})

    def pessimistically(self, traded: Traded) -> Traded:
        """The same trading under pessimistic fills.

        Whatever fills under that rule would have filled by its queue. So a job in which no resting
        order filled has the same result, and is not run again.
        """
        known = dict(traded.pessimistic)
        jobs = {}
        for k, (run, result) in enumerate(zip(traded.runs, traded.results, strict=True)):
            rested = any(fill["liquidity"] == "maker" for fill in result["fills"])
            if rested and k not in known and (again := _pessimistic(run.job)):
                jobs[k] = again
        if jobs:
            done = self._workers.run("Pessimistic fills", list(jobs.values()))
            known |= zip(jobs, done, strict=True)
        results = [known.get(k, result) for k, result in enumerate(traded.results)]
        return self._tabulate(traded.runs, results) if known else traded

    def _tabulate(self, runs: Sequence[_Run], results: Sequence[Result]) -> Traded:
        parts = [
            tables(run.name, self.days[run.day], result["orders"], result["fills"])
            for run, result in zip(runs, results, strict=True)
        ]
        order_parts, fill_parts = zip(*parts, strict=True)
        parents = _parents(runs)
        fills = stacked(fill_parts)
        orders = with_order_ids(self.impacts.charged(stacked(order_parts), fills), parents)
        if (orders["order_id"] != "").any():  # an empty column would have `dropna` drop every fill
            fills = with_order_ids(fills, parents)
        return Traded(orders, fills, runs, results)

    def _check(self, name: str, strategy: StrategySettings) -> None:
        if strategy.code:
            load_class(strategy.code, self._folders)
        for plan, batches in self._plans:
            if strategy.strategy and not all(_fits_execute(each.parents) for each in batches):
                raise InputError(
                    f"strategies.{name} is a Nautilus strategy, whose `execute` takes no limit "
                    "and one parent of a side at a time. The blotter needs more on "
                    f"{plan.day.session.day}.",
                    "Write it as a `policy`, or change those orders.",
                )
            lacks_curve = strategy.schedule == "vwap" and plan.volumes is None
            if lacks_curve or (strategy.signal == "placebo" and plan.placebo is None):
                raise InputError(
                    f"strategies.{name} needs a day{' with trades' * lacks_curve} before "
                    f"{plan.day.session.day}.",
                    "Add one, start later with --from, or remove it.",
                )


def _batches(day: MarketDay, by_side: Sequence[tuple[ParentOrder, ...]]) -> list[_Batch]:
    batches = []
    for parents in by_side:
        known = as_known_at(day, [parent.start_ns for parent in parents])
        by_day = defaultdict(list)
        for parent, own_day in zip(parents, known, strict=True):
            by_day[with_lot_for(own_day, parent.quantity)].append(parent)
        batches += [_Batch(own_day, tuple(own)) for own_day, own in by_day.items()]
    return batches


def _parents(runs: Sequence[_Run]) -> list[ParentOrder]:
    return [parent for run in runs for parent in run.job.parents]


def _pessimistic(job: Trade) -> Trade | None:
    """The same job under pessimistic fills, or None if those are its fills already."""
    if job.venue.is_pessimistic(has_queue=facts_of(job.plan.day).has_queue):
        return None
    venue = job.venue.model_copy(update={"fills": "pessimistic"})
    return replace(job, venue=venue, keeps_children=False)


def _fits_execute(parents: Sequence[ParentOrder]) -> bool:
    apart = all(a.end_ns + CLEAN_UP_NS <= b.start_ns for a, b in pairwise(parents))
    return apart and all(parent.limit is None for parent in parents)
