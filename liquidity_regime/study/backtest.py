"""A whole comparison, from a config to its results."""

import datetime as dt
from collections.abc import Iterator, Sequence
from pathlib import Path
from statistics import median_low
from typing import Any

import pandas as pd

from liquidity_regime.costs.comparison import compare
from liquidity_regime.detection.disorder.parameters import NO_ALARM
from liquidity_regime.feeds.day import MarketDay
from liquidity_regime.feeds.known_terms import terms_of
from liquidity_regime.model.fitness import regime_doubt
from liquidity_regime.study import caveats
from liquidity_regime.study.advice import advise, cases, lost_leads, reversals, unseen_signals
from liquidity_regime.study.config import Config
from liquidity_regime.study.results import Results, summarise
from liquidity_regime.study.running.runner import Runner
from liquidity_regime.study.running.scenarios import AS_RUN, of_line_up, scenarios
from liquidity_regime.study.running.workers import Workers


def run_backtest(
    config: Config,
    days: Sequence[MarketDay],
    folder: Path,
    workers: Workers,
    first: dt.date | None = None,
    fee_caveats: Sequence[str] = (),
) -> Results:
    """Trade every strategy on the days from `first` on. By default tuning's days are skipped."""
    first = first or config.orders.first_day
    tuned_until = config.tuning.tuned_until
    if first is None and tuned_until and days[-1].session.day > tuned_until:
        first = tuned_until + dt.timedelta(days=1)
    return compare_line_up(config, days, Runner(config, days, folder, workers, first), fee_caveats)


def compare_line_up(
    config: Config, days: Sequence[MarketDay], runner: Runner, fee_caveats: Sequence[str] = ()
) -> Results:
    """Trade every strategy on the runner's parents, under every assumption."""
    if config.sensitivity.fitted_impact:
        runner.fit_impacts()
    traded = runner.trade(
        "Backtesting",
        config.line_up | config.other_baselines,
        children_of=config.subject_name,
        pessimistic_too=config.sensitivity.pessimistic_fills,
    )
    tables = dict(scenarios(config, runner, traded))
    orders = tables[AS_RUN]

    step_ms = caveats.update_step_ms([prepared.day for prepared in runner.days])
    placebo_checks = _placebo_checks(config, orders)
    advice = advise(config, orders)
    all_cases = cases(config, tables, advice)
    notes = [  # what matters most comes first, since the answer has room for one
        *caveats.synthetic_caveats(days),
        *_design_caveats(config, runner),
        *caveats.size_caveats(orders),
        *runner.split_notes,
        *caveats.closure_caveats(days, orders),
        *fee_caveats,
        *reversals(all_cases),
        *caveats.latency_caveats(step_ms, config.venue),
        *lost_leads(all_cases, advice),
        *unseen_signals(config, advice),
        *runner.order_notes,
        *caveats.left_out_caveats(runner.left_out),
        *caveats.money_caveats(terms_of(days[0]), config.venue),
        *caveats.market_caveats(days, config.venue),
        *caveats.order_caveats(orders),
        *_control_caveats(config, orders, placebo_checks),
        *caveats.outsized_caveats(orders),
        *_model_caveats(config, runner),
        *runner.warnings,
    ]
    findings = {
        "advice": advice,
        "mark_s": median_low(prepared.mark_s for prepared in runner.days),
        "placebo_checks": placebo_checks,
        "left_out": dict(runner.left_out),
        "update_step_ms": step_ms,
        "impact": runner.impacts.summary(),
    }
    subject = config.subject_name
    summary = summarise(config, days, runner.days, orders, subject, notes, all_cases, findings)
    return Results(
        summary=summary,
        orders=orders,
        fills=of_line_up(traded.fills, config),
        signals=runner.signals,
        days=runner.days,
        scenarios=tables,
        children=traded.children,
        strategies=config.line_up,
    )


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


def _model_caveats(config: Config, runner: Runner) -> Iterator[str]:
    first = runner.days[0]  # whose model has seen the least
    listens = any(strategy.listens for strategy in config.contestants.values())
    if listens and first.model and (doubt := regime_doubt(first.model)):
        yield f"On {first.day.session.day}: {doubt}"
    unfitted = len(runner.days) - len(runner.impacts.by_day)
    if config.sensitivity.fitted_impact and unfitted:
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
