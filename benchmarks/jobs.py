"""The jobs of a comparison, to be run one by one."""

import tempfile
from collections.abc import Sequence
from pathlib import Path

from liquidity_regime.feeds.day import MarketDay
from liquidity_regime.study.config import Config
from liquidity_regime.study.running.jobs import Trade
from liquidity_regime.study.running.result_cache import ResultCache
from liquidity_regime.study.running.runner import Runner
from liquidity_regime.study.running.workers import Workers


class _Planned(Exception):
    """Carries the jobs out of the runner."""


class _Planner(Workers):
    def run(self, stage, jobs):
        if isinstance(jobs[0], Trade):
            raise _Planned(jobs)
        return super().run(stage, jobs)


def trade_jobs(
    config: Config, days: Sequence[MarketDay], *, pessimistic: bool = False
) -> list[Trade]:
    """Fit the models, and return the jobs that `backtest` would run for the line-up."""
    with tempfile.TemporaryDirectory() as folder, _Planner(ResultCache(Path(folder)), 1) as workers:
        try:
            Runner(config, days, Path(folder), workers).trade(
                "", config.line_up, pessimistic_too=pessimistic
            )
        except _Planned as planned:
            return list(planned.args[0])
    raise AssertionError("the runner ran no job")
