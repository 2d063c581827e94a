"""The table of parent orders to costs, paired differences and verdicts."""

from collections.abc import Collection
from dataclasses import asdict, dataclass
from typing import Any

import pandas as pd

from liquidity_regime.costs.ledger import MARKOUTS_S
from liquidity_regime.costs.shortfall import PARTS
from liquidity_regime.costs.statistics import (
    LEVEL,
    MIN_SAMPLES,
    mean_interval,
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


def by_window(orders: pd.DataFrame) -> pd.DataFrame:
    """A column of cost per strategy, and a row per window: the mean of its buy and its sell.

    The two share one price path, so the window and not the order is the unit of evidence.
    """
    table = orders.pivot_table("shortfall_bps", ["day", "start_ns"], "strategy", "mean")
    return table[list(orders["strategy"].unique())]


def window_values(orders: pd.DataFrame) -> "pd.Series[float]":
    """The value at the arrival mid of one strategy's parents in each window."""
    values = orders["quantity"] * orders["arrival_mid"]
    return values.groupby([orders["day"], orders["start_ns"]]).sum()


def describe(orders: pd.DataFrame) -> dict[str, dict[str, Any]]:
    """Each strategy's cost, its parts and its risk."""
    windows, described = by_window(orders), {}
    for name, own in orders.groupby("strategy", sort=False):
        cost, values = own["shortfall_bps"], window_values(own)
        described[str(name)] = {
            "parents": len(own),
            "shortfall_bps": asdict(mean_interval(windows[name])),
            "value": float(values.sum()),
            "weighted_shortfall_bps": asdict(weighted_interval(windows[name], values)),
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
    windows, own = by_window(orders), orders[orders["strategy"] == strategy]
    # Rounded, so that the order in which equal fills were summed cannot pass for a finding.
    differences = (windows[strategy] - windows[against]).round(9)
    difference, base = mean_interval(differences), float(windows[against].mean())
    # A share of a cost means nothing once either strategy earns money.
    saving = -difference.mean / base if min(base, base + difference.mean) > 0 else None
    values = window_values(own)
    weighted = weighted_interval(differences, values)
    daily = differences.groupby(level="day").mean()
    if difference.low is None or difference.high is None:
        finding = "too few"
        verdict = (
            f"Too few parent orders to compare {strategy} with {against}: "
            f"{difference.samples} windows, where {MIN_SAMPLES} are the least."
        )
    else:
        interval = f"{LEVEL:.0%} interval {difference.low:+.2f} to {difference.high:+.2f}"
        finding = "cheaper" if difference.high < 0 else "dearer" if difference.low > 0 else "none"
        share = "" if saving is None else f"{abs(saving):.0%} "
        lead = {
            "cheaper": f"{strategy} costs {share}less than {against}",
            "dearer": f"{strategy} costs {share}more than {against}",
            "none": f"No detectable difference between {strategy} and {against}",
        }[finding]
        verdict = f"{lead}: {difference.mean:+.2f} bps, {interval}."
    return {
        "strategy": strategy,
        "against": against,
        "difference_bps": asdict(difference),
        "saving": saving,
        "weighted_difference_bps": asdict(weighted),
        "parents": len(own),
        "value": float(values.sum()),
        "saving_money": -weighted.mean / 1e4 * float(values.sum()),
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
    controls, means = controls or Controls(), by_window(orders).mean()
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
    means = by_window(orders).mean()
    return {
        "shortfall_bps": {name: float(mean) for name, mean in means.items()},
        "ranking": means.sort_values(kind="stable").index.tolist(),
        "comparisons": compare_all(orders, subject, controls),
    }


def _label(key: object) -> str:
    return f"{key:.12g}" if isinstance(key, float) else str(key)
