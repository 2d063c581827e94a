"""What a comparison found, and the files that hold it."""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from liquidity_regime.core.fingerprints import versions
from liquidity_regime.core.timestamps import csv_text, with_times
from liquidity_regime.costs.comparison import Race
from liquidity_regime.costs.conduct import describe
from liquidity_regime.costs.tables import PreparedDay
from liquidity_regime.feeds.day import MarketDay
from liquidity_regime.feeds.known_terms import terms_of
from liquidity_regime.feeds.synthetic import SYNTHETIC
from liquidity_regime.feeds.terms import Terms
from liquidity_regime.study.caveats import is_always_true
from liquidity_regime.study.config import Config
from liquidity_regime.study.config.descriptions import describe_line_up
from liquidity_regime.study.config.strategies import StrategySettings

FORMAT_VERSION = 1


@dataclass(frozen=True)
class Results:
    """The summary, the parent orders, their fills, the regime changes, and the days.

    `scenarios` holds the parent orders under each assumption of a backtest, by its name. Their
    `shortfall_bps` includes the scenario's charge for impact. A backtest also has the
    `children` that its subject sent, and the settings of its `strategies`. A review has the fills
    that it `left_out`.
    """

    summary: dict[str, Any]
    orders: pd.DataFrame
    fills: pd.DataFrame
    signals: pd.DataFrame
    days: Sequence[PreparedDay]
    scenarios: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    children: pd.DataFrame = field(default_factory=pd.DataFrame)
    strategies: Mapping[str, StrategySettings] = field(default_factory=dict)
    left_out: pd.DataFrame = field(default_factory=pd.DataFrame)

    @property
    def tz(self) -> str:
        """The market's time zone."""
        return self.days[0].day.session.hours.tz if self.days else "UTC"

    def files(self) -> dict[str, str]:
        """The text of each output file but the report."""
        frames = {"orders.csv": self.orders, "fills.csv": self.fills, "signals.csv": self.signals}
        if len(self.children.columns):  # a paper run's are in its journal
            frames["children.csv"] = self.children
        if len(self.left_out.columns):
            frames["left_out.csv"] = self.left_out
        texts = {name: csv_text(with_times(frame, self.tz)) for name, frame in frames.items()}
        return texts | {"summary.json": json.dumps(self.summary, indent=2, allow_nan=False) + "\n"}


def summarise(
    config: Config,
    read: Sequence[MarketDay],
    traded: Sequence[PreparedDay],
    orders: pd.DataFrame,
    subject: str,
    caveats: Sequence[str],
    sensitivity: Sequence[dict[str, Any]] = (),
    findings: Mapping[str, Any] | None = None,
    terms: Terms | None = None,
) -> dict[str, Any]:
    """The content of summary.json. It holds no clock time, so equal runs give equal files.

    `findings` are further keys, which only a backtest has. The `terms` are by default the days'.
    """
    terms = terms or terms_of(read[0])
    references = {prepared.day.session.day: prepared.reference_days for prepared in traded}
    summary = {
        "format_version": FORMAT_VERSION,
        "symbol": read[0].instrument.symbol if read else "",
        "synthetic": any(day.instrument == SYNTHETIC for day in read),
        "terms": terms.plain(),
        "subject": subject,
        "comparisons": Race(orders).compare_all(subject, config.roles) if len(orders) else [],
        "caveats": sorted(dict.fromkeys(caveats), key=is_always_true),
        "strategies": describe(orders) if len(orders) else {},
        "descriptions": describe_line_up(config),
        "sensitivity": list(sensitivity),
        **(findings or {}),
        "days": [
            {
                "day": day.session.day.isoformat(),
                "sha256": day.digest,
                "traded": day.session.day in references,
                "reference_days": references.get(day.session.day, []),
            }
            for day in read
        ],
        "config": config.model_dump(mode="json"),
        "versions": versions(),
    }
    return _without_nan(summary)  # type: ignore[no-any-return]


def amended(summary: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """A summary with some keys replaced or added."""
    return _without_nan({**summary, **changes})  # type: ignore[no-any-return]


def _without_nan(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _without_nan(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_without_nan(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
