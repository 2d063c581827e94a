"""The table of parent orders to costs, paired differences and verdicts."""

from collections.abc import Collection
from dataclasses import asdict, dataclass
from typing import Any

import pandas as pd

from liquidity_regime.costs.ledger import MARKOUTS_S
from liquidity_regime.costs.observations import observations, paired_interval
from liquidity_regime.costs.shortfall import PARTS
from liquidity_regime.costs.statistics import (
    LEVEL,
    MIN_SAMPLES,
    MeanInterval,
    tail_mean,
    weighted_interval,
)

_MEANS = (
    *PARTS,
    "vwap_slippage_bps",
    *(f"markout_{seconds}s_bps" for seconds in MARKOUTS_S),
    "passive_share",
    "participation",
    "late_share",
)
TWIN, BEST_BASELINE, PLACEBO, OTHER = ROLES = ("twin", "best baseline", "placebo", "other")


@dataclass(frozen=True)
class Controls:
    """What the other strategies are to the subject.

    Attributes
    ----------
    twin
        The subject itself, told nothing.
    baselines
        The other strategies that use no signal.
    placebos
        The subject itself, told another day's signal.
    """

    twin: str | None = None
    baselines: Collection[str] = ()
    placebos: Collection[str] = ()


def describe(orders: pd.DataFrame) -> dict[str, dict[str, Any]]:
    """Each strategy's cost, its parts and its risk."""
    described = {}
    for name, own in orders.groupby("strategy", sort=False):
        cost = own["shortfall_bps"]
        seen = observations(own)
        described[str(name)] = {
            "parents": len(own),
            "shortfall_bps": asdict(weighted_interval(seen["cost_bps"], seen["parents"])),
            "value": float(seen["value"].sum()),
            "weighted_shortfall_bps": asdict(
                weighted_interval(seen["by_value_bps"], seen["value"])
            ),
            "deviation_bps": float(cost.std()),
            "tail_bps": tail_mean(cost),
            "filled_share": float(own["filled"].sum() / own["quantity"].sum()),
            **{column: float(own[column].mean()) for column in _MEANS},
            **{
                f"by_{key}": {_label(k): float(v) for k, v in cost.groupby(own[key]).mean().items()}
                for key in ("side", "quantity", "regime")
            },
        }
    return described


def compare(orders: pd.DataFrame, strategy: str, against: str) -> dict[str, Any]:
    """The paired difference in cost, `strategy` minus `against`, and what it shows.

    The finding rests on the mean per parent. The mean weighted by value gives the saving in money.
    """
    own, other = (observations(orders[orders["strategy"] == name]) for name in (strategy, against))
    # Rounded, so that the order in which equal fills were summed cannot pass for a finding.
    gaps = (own - other).round(9)
    difference = paired_interval(gaps["cost_bps"], own["parents"], own["move_bps"])
    weighted = paired_interval(gaps["by_value_bps"], own["value"], own["move_by_value_bps"])
    base = float(_means(orders)[against])
    value = float(own["value"].sum())
    # A share of a cost means nothing once either strategy earns money.
    saving = -difference.mean / base if min(base, base + difference.mean) > 0 else None
    daily = (gaps["cost_bps"] * own["parents"]).groupby(level="day").sum()
    finding, verdict = _verdict(strategy, against, difference, saving)
    return {
        "strategy": strategy,
        "against": against,
        "difference_bps": asdict(difference),
        "saving": saving,
        "weighted_difference_bps": asdict(weighted),
        "parents": int(own["parents"].sum()),
        "value": value,
        "saving_money": -weighted.mean / 1e4 * value,
        "days_cheaper": int((daily < 0).sum()),
        "days": len(daily),
        "finding": finding,
        "verdict": verdict,
    }


def compare_all(
    orders: pd.DataFrame, subject: str, controls: Controls | None = None
) -> list[dict[str, Any]]:
    """The subject against every other strategy, in the order of `ROLES`.

    The best baseline is the cheapest in these very orders, which errs against the subject.
    """
    controls = controls or Controls()
    means = _means(orders)
    roles = {str(name): OTHER for name in means.index if name != subject}
    roles |= {name: PLACEBO for name in controls.placebos if name in roles}
    if baselines := [name for name in controls.baselines if name in roles]:
        roles[min(baselines, key=lambda name: means[name])] = BEST_BASELINE
    if controls.twin in roles:
        roles[controls.twin] = TWIN
    others = sorted(roles, key=lambda name: ROLES.index(roles[name]))
    return [compare(orders, subject, other) | {"role": roles[other]} for other in others]


def scenario(
    orders: pd.DataFrame, subject: str, controls: Controls | None = None
) -> dict[str, Any]:
    """The ranking and the subject's comparisons under other assumptions."""
    means = _means(orders)
    return {
        "shortfall_bps": {name: float(mean) for name, mean in means.items()},
        "ranking": means.sort_values(kind="stable").index.tolist(),
        "comparisons": compare_all(orders, subject, controls),
    }


def _means(orders: pd.DataFrame) -> "pd.Series[float]":
    return orders.groupby("strategy", sort=False)["shortfall_bps"].mean()


def _verdict(
    strategy: str, against: str, difference: MeanInterval, saving: float | None
) -> tuple[str, str]:
    """The finding, and a sentence that says it. A basis point is 100 in every million traded."""
    mean = difference.mean
    low = difference.low
    high = difference.high
    if low is None or high is None:
        return "too few", (
            f"Too few parent orders to compare {strategy} with {against}: "
            f"{difference.samples} observations, where {MIN_SAMPLES} are the least."
        )
    if low <= 0 <= high:
        return "none", (
            f"No detectable difference between {strategy} and {against}: the {LEVEL:.0%} interval "
            f"runs from a saving of {abs(low):.2f} bps to a loss of {abs(high):.2f}."
        )
    least, most = sorted([abs(low), abs(high)])
    finding, verb = ("cheaper", "saved") if mean < 0 else ("dearer", "lost")
    share = "" if saving is None else f"{abs(saving):.0%} {finding}; "
    return finding, (
        f"{strategy} {verb} {abs(mean):.2f} bps, or {100 * abs(mean):,.0f} dollars a million, "
        f"against {against} ({share}{LEVEL:.0%} interval {least:.2f} to {most:.2f} bps)."
    )


def _label(key: object) -> str:
    return f"{key:.12g}" if isinstance(key, float) else str(key)
