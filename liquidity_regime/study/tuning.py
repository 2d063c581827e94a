"""Walk-forward tuning. Every strategy gets the same search and the same budget."""

import json
import random
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from liquidity_regime.core.errors import InputError
from liquidity_regime.core.yaml_config import validate
from liquidity_regime.study.config import Config
from liquidity_regime.study.config.strategies import (
    DEFAULT_LINE_UP,
    PRESSURE_KEYS,
    REGIME_KEYS,
    StrategySettings,
    merged,
)
from liquidity_regime.study.config.writing import Keys
from liquidity_regime.study.running.runner import Runner

type Space = Mapping[str, Sequence[Any]]

DEFAULT_SPACE: Space = {
    "stance.lead": (-0.1, 0.0, 0.1, 0.2),
    "stance.band": (0.05, 0.1, 0.2, 0.3, 0.5),
    "stance.slices": (5, 10, 20),
    "stance.offset_ticks": (-1, 0, 1),
    "stance.retreat": (True, False),
    "stance.patience_s": (None, 30, 60),
    "surge.lead": (None, -0.1, 0.1, 0.2),
    "calm.band": (None, 0.3, 0.5),
    "pressure_threshold": (0.3, 0.5, 0.7),
    "adverse.lead": (None, 0.2, 0.4),
    "favourable.offset_ticks": (None, -1, -3),
}
_SIGNAL_KEYS = (*REGIME_KEYS, *PRESSURE_KEYS, "pressure_threshold", "scope")
_ROUND = 2  # variants tried side by side; fixed, so that the choice is the same for any --jobs


@dataclass(frozen=True)
class Tuned:
    """The chosen strategies, how many variants each tried, and their out-of-sample orders.

    `walk_forward` holds each fold's orders under the choice made on the days before it, and
    under that choice's twin, whose name `twins` gives.
    """

    strategies: dict[str, StrategySettings]
    tried: dict[str, int]
    walk_forward: pd.DataFrame
    twins: dict[str, str]


def score(costs_bps: "pd.Series[float]", risk_aversion: float) -> float:
    """Mean cost plus a charge on its variance, without which waiting longer would always win."""
    return float(costs_bps.mean() + risk_aversion * costs_bps.var(ddof=0))


def tune(config: Config, runner: Runner) -> Tuned:
    """Search on a growing stretch of days, testing each stretch's choice on the next."""
    tuning = config.tuning
    days = len(runner.days)
    names = tuning.strategies
    if "strategies" not in tuning.model_fields_set and config.strategies == DEFAULT_LINE_UP:
        names = ("resting", "taker")  # a TWAP is the yardstick, and adaptive fits itself
    if unknown := [name for name in names if name not in config.strategies]:
        raise InputError(f"tuning.strategies names {unknown[0]}, which is no strategy.", "Add it.")
    if days < 2:
        raise InputError(
            "Tuning needs two days to trade, besides the reference: one to choose on and one to "
            "check the choice.",
            "Add days.",
        )
    stages = min(tuning.folds + 1, days)
    stops = [days * (k + 1) // stages for k in range(stages)]
    searches = {name: _HillClimb(name, config, runner) for name in names}
    listening = [name for name in searches if config.controls and searches[name].best.listens]
    twins = {name: config.twin_name(name) for name in listening}
    checks = []
    for stage, stop in enumerate(stops):
        for search in searches.values():
            search.improve(slice(stop), until=tuning.budget * (stage + 1) // stages)
        if stop < days:
            chosen = {name: search.best for name, search in searches.items()}
            chosen |= {twin: chosen[name].twin for name, twin in twins.items()}
            later = slice(stop, stops[stage + 1])
            checks.append(runner.trade("Checking on later days", chosen, later).orders)
    return Tuned(
        {name: search.best for name, search in searches.items()},
        {name: search.tried for name, search in searches.items()},
        pd.concat(checks, ignore_index=True),
        twins,
    )


class _HillClimb:
    """Hill climbing: change a key or two of the best variant, and keep what scores better."""

    def __init__(self, name: str, config: Config, runner: Runner) -> None:
        self._name = name
        self._runner = runner
        self._tuning = config.tuning
        self.best = config.contestants[name]
        self.tried = 0
        self._random = random.Random(config.tuning.seed)
        self._space = {
            key: values
            for key, values in (config.tuning.space or DEFAULT_SPACE).items()
            if key.startswith("params.") == bool(self.best.code)
            and (self.best.built_in.uses_signal or key.partition(".")[0] not in _SIGNAL_KEYS)
        }
        if not self._space:
            raise InputError(f"tuning.space has no key that applies to {name}.", "Add one.")
        for key, values in self._space.items():
            for value in values:
                self._changed({key: value})

    def improve(self, days: slice, until: int) -> None:
        """Try variants on `days` until `until` have been tried in all."""
        seen = {_text(self.best)}
        while self.tried < until:
            proposals = zip(
                range(min(_ROUND, until - self.tried)), self._unseen(seen), strict=False
            )
            variants = {str(k): variant for k, variant in proposals}
            if not variants:
                return
            self.tried += len(variants)
            variants = {"best": self.best} | variants
            orders = self._runner.trade(f"Tuning {self._name} {self.tried}", variants, days).orders
            costs = orders.groupby("strategy")["shortfall_bps"]
            aversion = self._tuning.risk_aversion
            self.best = variants[min(variants, key=lambda k: score(costs.get_group(k), aversion))]

    def _unseen(self, seen: set[str]) -> Iterator[StrategySettings]:
        keys = list(self._space)
        for _ in range(200):
            picks = self._random.sample(keys, min(self._random.randint(1, 2), len(keys)))
            variant = self._changed({key: self._random.choice(self._space[key]) for key in picks})
            if _text(variant) not in seen:
                seen.add(_text(variant))
                yield variant

    def _changed(self, changes: Keys) -> StrategySettings:
        keys = self.best.model_dump(exclude_unset=True)
        for dotted, value in changes.items():
            for step in reversed(dotted.split(".")):
                value = {step: value}
            keys = merged(keys, value)
        return validate(_without_nulls(keys), StrategySettings, "tuning.space")


def _without_nulls(keys: Keys) -> Keys:
    given = {key: value for key, value in keys.items() if value is not None}
    return {key: _without_nulls(v) if isinstance(v, dict) else v for key, v in given.items()}


def _text(strategy: StrategySettings) -> str:
    keys = strategy.model_dump(mode="json")
    return json.dumps({key: value or None for key, value in keys.items()}, sort_keys=True)
