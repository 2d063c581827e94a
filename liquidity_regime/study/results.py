"""What a comparison found, and the files that hold it."""

import json
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from liquidity_regime.feeds.day import MarketDay
from liquidity_regime.feeds.synthetic import SYNTHETIC
from liquidity_regime.study.comparison import compare_all, describe
from liquidity_regime.study.config import TradingConfig
from liquidity_regime.study.runner import PreparedDay
from liquidity_regime.study.store import versions

FORMAT_VERSION = 1


@dataclass(frozen=True)
class Results:
    """The summary, the parent orders, their fills, and the days that they traded on."""

    summary: dict[str, Any]
    orders: pd.DataFrame
    fills: pd.DataFrame
    days: Sequence[PreparedDay]

    @property
    def signals(self) -> pd.DataFrame:
        """Every day's regime changes, less those from the time that its model was fitted on."""
        parts = [d.signals[d.signals["ts_ns"] >= d.model.fitted_until_ns] for d in self.days]
        parts = [part for part in parts if len(part)] or parts[:1]
        return pd.concat(parts) if parts else pd.DataFrame(columns=["ts_ns", "scope", "regime"])

    def files(self) -> dict[str, str]:
        """The text of each output file but the report."""
        frames = {"orders.csv": self.orders, "fills.csv": self.fills, "signals.csv": self.signals}
        texts = {
            name: frame.to_csv(index=False, lineterminator="\n") for name, frame in frames.items()
        }
        return texts | {"summary.json": json.dumps(self.summary, indent=2, allow_nan=False) + "\n"}


def summarise(
    config: TradingConfig,
    read: Sequence[MarketDay],
    traded: Sequence[PreparedDay],
    orders: pd.DataFrame,
    subject: str,
    caveats: Sequence[str],
    sensitivity: Sequence[dict[str, Any]] = (),
) -> dict[str, Any]:
    """The content of summary.json. It holds no clock time, so equal runs give equal files."""
    models = {prepared.day.session.day: prepared.model for prepared in traded}
    summary = {
        "format_version": FORMAT_VERSION,
        "symbol": read[0].instrument.symbol if read else "",
        "synthetic": any(day.instrument == SYNTHETIC for day in read),
        "subject": subject,
        "comparisons": compare_all(orders, subject) if len(orders) else [],
        "caveats": list(dict.fromkeys(caveats)),
        "strategies": describe(orders) if len(orders) else {},
        "sensitivity": list(sensitivity),
        "days": [
            {
                "day": day.session.day.isoformat(),
                "sha256": day.digest,
                "traded": (model := models.get(day.session.day)) is not None,
                "reference_days": [date.isoformat() for date in model.days] if model else [],
            }
            for day in read
        ],
        "config": config.model_dump(mode="json"),
        "versions": versions(),
    }
    return _without_nan(summary)  # type: ignore[no-any-return]


def _without_nan(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _without_nan(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_without_nan(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
