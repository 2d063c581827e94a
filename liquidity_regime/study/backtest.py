"""A whole comparison, from a config to its results."""

import datetime as dt
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import pandas as pd

from liquidity_regime.costs.comparison import compare, scenario
from liquidity_regime.detection.disorder.parameters import NO_ALARM
from liquidity_regime.feeds.day import MarketDay
from liquidity_regime.model.fitness import regime_doubt
from liquidity_regime.study import caveats
from liquidity_regime.study.config import Config
from liquidity_regime.study.planning.blotter import read_blotter
from liquidity_regime.study.results import Results, summarise
from liquidity_regime.study.running.runner import Runner
from liquidity_regime.study.running.scenarios import AS_RUN, fixed_impact, scenarios
from liquidity_regime.study.running.workers import Workers


def run_backtest(
    config: Config,
    days: Sequence[MarketDay],
    folder: Path,
    workers: Workers,
    first: dt.date | None = None,
) -> Results:
    """Trade every strategy on the days from `first` on. By default tuning's days are skipped."""
    first = first or config.orders.first_day
    tuned_until = config.tuning.tuned_until
    if first is None and tuned_until and days[-1].session.day > tuned_until:
        first = tuned_until + dt.timedelta(days=1)
    runner = Runner(config, days, folder, workers, first)
    if config.sensitivity.fitted_impact:
        runner.fit_impacts()
    traded = runner.trade(
        "Backtesting",
        config.line_up,
        children_of=config.subject_name,
        pessimistic_too=config.sensitivity.pessimistic_fills,
    )
    orders = traded.orders
    tables = dict(scenarios(config, runner, traded))

    step_ms = caveats.update_step_ms([prepared.day for prepared in runner.days])
    placebo_checks = _placebo_checks(config, orders)
    blotter = config.orders.file
    notes = [
        *_design_caveats(config, runner),
        *(read_blotter(folder / blotter.expanduser(), days).notes if blotter else ()),
        *caveats.order_caveats(orders),
        *caveats.latency_caveats(step_ms, config.venue),
        *caveats.size_caveats(orders),
        *caveats.market_caveats(days, config.venue),
        *caveats.left_out_caveats(runner.left_out),
        *_control_caveats(config, orders, placebo_checks),
        *runner.warnings,
    ]
    findings = {
        "placebo_checks": placebo_checks,
        "left_out": dict(runner.left_out),
        "update_step_ms": step_ms,
        "impact": [
            {"day": prepared.day.session.day.isoformat(), **asdict(impact)}
            for prepared, impact in zip(runner.days, runner.impacts, strict=True)
            if impact
        ],
    }
    cases = _cases(config, tables)
    subject = config.subject_name
    summary = summarise(config, days, runner.days, orders, subject, notes, cases, findings)
    return Results(
        summary=summary,
        orders=orders,
        fills=traded.fills,
        signals=runner.signals,
        days=runner.days,
        scenarios=tables,
        children=traded.children,
        strategies=config.line_up,
    )


def _cases(config: Config, tables: dict[str, pd.DataFrame]) -> list[dict[str, Any]]:
    """The summary of each scenario. The default fixed charges are guesses, so none is `shown`."""
    asked = config.sensitivity
    roles = config.roles
    guesses = () if "impact_bps" in asked.model_fields_set else asked.impact_bps
    hidden = {fixed_impact(impact_bps) for impact_bps in guesses}
    return [
        {"name": name, "shown": name not in hidden, **scenario(table, config.subject_name, roles)}
        for name, table in tables.items()
        if name != AS_RUN
    ]


def _placebo_checks(config: Config, orders: pd.DataFrame) -> list[dict[str, Any]]:
    """Each placebo against the twin: what changing stance is worth without information."""
    roles = config.roles
    return [compare(orders, name, roles.twin) for name in roles.placebos] if roles.twin else []


def _design_caveats(config: Config, runner: Runner) -> Iterator[str]:
    tuned_until = config.tuning.tuned_until
    if tuned_until and runner.days[0].day.session.day <= tuned_until:
        yield (
            f"These strategies were tuned on days up to {tuned_until}, so their costs on such "
            "days are not out of sample and may flatter them. Test on later days."
        )
    first = runner.days[0]  # whose model has seen the least
    listens = any(strategy.listens for strategy in config.contestants.values())
    if listens and first.model and (doubt := regime_doubt(first.model)):
        yield f"On {first.day.session.day}: {doubt}"
    for name, strategy in config.contestants.items():
        yield from (f"In {name}, {sentence}" for sentence in strategy.ignored)
    followers = [name for name, each in config.contestants.items() if each.follows_forecast]
    if followers and not all(day.model and day.model.learned for day in runner.days):
        yield (
            f"The model has no forecasts, so {' and '.join(followers)} could only fall back: an "
            "adaptive tactic rests near its schedule, and adaptive_vwap is a TWAP. Fit the model "
            "again on market data, or remove reference.model."
        )
    waiters = [name for name, each in config.contestants.items() if each.disorder == "wait"]
    if waiters and any(day.disorders is None for day in runner.days):
        why = NO_ALARM if config.detector.disorder_alarms else "The disorder alarm is turned off."
        yield f"{' and '.join(waiters)} could not wait for any disorder. {why}"
    if config.sensitivity.fitted_impact and (unfitted := runner.impacts.count(None)):
        yield (
            f"{unfitted} of {len(runner.days)} days have too few earlier trades to fit an impact "
            "on. They are left out of the rows with fitted impact."
        )


def _control_caveats(
    config: Config, orders: pd.DataFrame, placebo_checks: Sequence[dict[str, Any]]
) -> Iterator[str]:
    subject = config.subject_name
    twin = config.roles.twin
    costs = orders.groupby("strategy")["shortfall_bps"].agg(list)
    if twin and costs[subject] == costs[twin]:
        yield (
            f"{subject} cost exactly what its twin did on every parent. Either the signal changed "
            "none of its orders, or it reads a signal of its own, which a twin is not denied."
        )
    for check in placebo_checks:
        if check["finding"] == "cheaper":
            yield (
                f"{check['strategy']} beats {twin} on another day's signal. That much of any gain "
                f"comes from changing stance, and not from information. Judge {subject} against "
                f"{check['strategy']}."
            )
