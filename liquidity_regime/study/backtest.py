"""A whole comparison, from a config to its results."""

import datetime as dt
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from liquidity_regime.costs.comparison import scenario
from liquidity_regime.feeds.day import MarketDay
from liquidity_regime.feeds.pipeline.decoded import DecodedDay
from liquidity_regime.feeds.synthetic import SYNTHETIC
from liquidity_regime.study.config import Config
from liquidity_regime.study.results import Results, summarise
from liquidity_regime.study.runner import Runner
from liquidity_regime.study.workers import Workers


def run_backtest(
    config: Config,
    days: Sequence[MarketDay],
    folder: Path,
    workers: Workers,
    first: dt.date | None = None,
) -> Results:
    """Trade every strategy on the days from `first` on. By default tuning's days are skipped."""
    tuned_until = config.tuning.tuned_until
    if first is None and tuned_until and days[-1].session.day > tuned_until:
        first = tuned_until + dt.timedelta(days=1)
    runner = Runner(config, days, folder, workers, first)
    orders, fills = runner.trade("Backtesting", config.contestants)
    sensitivity = list(_scenarios(config, runner, orders))

    caveats = market_caveats(days) + runner.warnings
    if tuned_until and runner.days[0].day.session.day <= tuned_until:
        caveats.insert(
            0,
            f"These strategies were tuned on days up to {tuned_until}, so their costs on such "
            "days are not out of sample and may flatter them. Test on later days.",
        )
    if len(config.orders.sides) == 1:
        caveats.append("Only one side was traded, so the market's drift is part of every cost.")
    summary = summarise(
        config, days, runner.days, orders, config.subject_name, caveats, sensitivity
    )
    return Results(summary, orders, fills, runner.signals, runner.days)


def market_caveats(days: Sequence[MarketDay]) -> list[str]:
    """What the data and the simulator cannot show."""
    caveats = ["A replayed market does not react to our orders, so every cost here is too low."]
    if days[0].instrument == SYNTHETIC:
        caveats.insert(0, "The market is synthetic. Its costs say nothing about a real one.")
    if any(
        day.quality.sideless_decided + day.quality.sideless_undecided
        for day in days
        if isinstance(day, DecodedDay)
    ):
        caveats.append(
            "Some trades have no side. The simulator lets them fill resting orders of either "
            "side, which favours passive strategies."
        )
    if not all(day.has_trades for day in days):
        caveats.append(
            "The data has no trades, so a resting order fills only if the book crosses it."
        )
    notes = [note for day in days if isinstance(day, DecodedDay) for note in day.quality.notes]
    return caveats + notes


def _scenarios(config: Config, runner: Runner, orders: pd.DataFrame) -> Iterator[dict[str, Any]]:
    for latency_ms in config.sensitivity.latency_ms:
        venue = config.venue.model_copy(update={"latency_ms": latency_ms})
        slower, _ = runner.trade(f"Latency {latency_ms:g} ms", config.contestants, venue=venue)
        yield {"name": f"latency {latency_ms:g} ms", **scenario(slower, config.subject_name)}
    for impact_bps in config.sensitivity.impact_bps:
        cost = orders["shortfall_bps"] + impact_bps * orders["impact_per_bp"]
        charged = orders.assign(shortfall_bps=cost)
        yield {"name": f"impact {impact_bps:g} bps", **scenario(charged, config.subject_name)}
