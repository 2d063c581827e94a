"""The impact that a backtest charges on each of its days."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from liquidity_regime.costs.impact import DayImpact
from liquidity_regime.costs.tables import PreparedDay
from liquidity_regime.detection import DetectorSettings
from liquidity_regime.impact.parameters import BENCHMARK_SHARE, Impact
from liquidity_regime.study.planning.plan import DayPlan
from liquidity_regime.study.running.jobs import FindImpact
from liquidity_regime.study.running.workers import Workers


@dataclass(frozen=True)
class DayImpacts:
    """The impact of each day that has one, by the day's date."""

    by_day: Mapping[str, DayImpact] = field(default_factory=dict)

    @classmethod
    def fit(
        cls,
        plans: Sequence[DayPlan],
        days: Sequence[PreparedDay],
        detector: DetectorSettings,
        workers: Workers,
    ) -> Self:
        pairs = zip(plans, days, strict=True)
        jobs = [FindImpact(plan, day.model, detector) for plan, day in pairs if day.model]
        by_day = {}
        for job, result in zip(jobs, workers.run("Fitting impact", jobs), strict=True):
            session = job.plan.day.session
            if result["impact"]:
                by_day[session.day.isoformat()] = DayImpact(
                    impact=Impact.model_validate(result["impact"]),
                    session=session,
                    path_ns=np.array(result["path_ns"]),
                    dearness=np.array(result["dearness"]),
                )
        return cls(by_day)

    def charged(self, orders: pd.DataFrame, fills: pd.DataFrame) -> pd.DataFrame:
        """The parents with their `fitted_impact_bps`. A buy gets no credit for a sell's impact."""
        charges = orders["fitted_impact_bps"].copy()
        keys = ["day", "strategy", "side"]
        fills_of = dict(list(fills.groupby(keys)))
        for key, own in orders.groupby(keys):
            if impact := self.by_day.get(str(key[0])):
                charges.update(impact.charges_bps(own, fills_of.get(key, fills[:0])))
        return orders.assign(fitted_impact_bps=charges)

    def summary(self) -> list[dict[str, Any]]:
        """What summary.json says of each."""
        return [
            {"day": day, **_in_brief(each.impact), "model": each.impact.model_dump(mode="json")}
            for day, each in self.by_day.items()
        ]


def _in_brief(impact: Impact) -> dict[str, Any]:
    """The move for each unit of a benchmark parent that trades at once, and when it has halved."""
    quantity = BENCHMARK_SHARE * impact.day.volume

    def move_bps(after_s: float) -> float:
        return sum(term.move_bps(quantity, after_s) for term in impact.terms)

    measurement = impact.measurement
    half_life_s = brentq(lambda after_s: move_bps(after_s) - move_bps(0) / 2, 0, 1e6)
    return {
        "bps_per_unit": dict.fromkeys(("normal", "surge", "calm"), move_bps(0) / quantity),
        "half_life_s": round(half_life_s, 1),
        "r_squared": measurement.r_squared if measurement else 0.0,
        "bins": measurement.bars if measurement else 0,
    }
