"""The impact that a backtest charges on each of its days."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any, Self

import pandas as pd

from liquidity_regime.costs.impact import Impact
from liquidity_regime.costs.tables import PreparedDay, with_impact
from liquidity_regime.detection import DetectorSettings
from liquidity_regime.study.planning.plan import DayPlan
from liquidity_regime.study.running.jobs import FitImpact
from liquidity_regime.study.running.workers import Workers


@dataclass(frozen=True)
class DayImpacts:
    """The impact of each day that has one, by the day's date."""

    by_day: Mapping[str, tuple[Impact, PreparedDay]] = field(default_factory=dict)

    @classmethod
    def fit(
        cls,
        plans: Sequence[DayPlan],
        days: Sequence[PreparedDay],
        detector: DetectorSettings,
        workers: Workers,
    ) -> Self:
        pairs = zip(plans, days, strict=True)
        jobs = [FitImpact(plan, day.model, detector) for plan, day in pairs if day.model]
        results = zip(days, workers.run("Fitting impact", jobs), strict=True)
        return cls(
            {
                day.day.session.day.isoformat(): (Impact(**result["impact"]), day)
                for day, result in results
                if result["impact"]
            }
        )

    def charged(self, orders: pd.DataFrame, fills: pd.DataFrame) -> pd.DataFrame:
        """The parents with their `fitted_impact_bps`."""
        charges = orders["fitted_impact_bps"].copy()
        keys = ["strategy", "day", "side"]
        fills_of = dict(list(fills.groupby(keys)))
        for key, own in orders.groupby(keys):
            if key[1] in self.by_day:
                impact, day = self.by_day[str(key[1])]
                filled: Any = fills_of.get(key, fills[:0]).to_dict("records")
                parents: Any = own.to_dict("records")
                rows = with_impact(parents, filled, impact, day.signals)
                charges[own.index] = [row["fitted_impact_bps"] for row in rows]
        return orders.assign(fitted_impact_bps=charges)

    def summary(self) -> list[dict[str, Any]]:
        """What summary.json says of each."""
        return [{"day": day, **asdict(impact)} for day, (impact, _) in self.by_day.items()]
