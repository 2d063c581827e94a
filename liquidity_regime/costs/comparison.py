"""The table of parent orders to costs, paired differences and verdicts."""

from dataclasses import asdict
from typing import Any

import pandas as pd

from liquidity_regime.costs.ledger import MARKOUTS_S
from liquidity_regime.costs.shortfall import PARTS
from liquidity_regime.costs.statistics import LEVEL, MIN_SAMPLES, mean_interval, tail_mean

_MEANS = (
    *PARTS,
    "vwap_slippage_bps",
    *(f"markout_{seconds}s_bps" for seconds in MARKOUTS_S),
    "passive_share",
    "participation",
)


def by_window(orders: pd.DataFrame) -> pd.DataFrame:
    """A column of cost per strategy, and a row per window: the mean of its buy and its sell.

    The two share one price path, so the window and not the order is the unit of evidence.
    """
    table = orders.pivot_table("shortfall_bps", ["day", "start_ns"], "strategy", "mean")
    return table[list(orders["strategy"].unique())]


def describe(orders: pd.DataFrame) -> dict[str, dict[str, Any]]:
    """Each strategy's cost, its parts and its risk."""
    windows, described = by_window(orders), {}
    for name, own in orders.groupby("strategy", sort=False):
        cost = own["shortfall_bps"]
        described[str(name)] = {
            "parents": len(own),
            "shortfall_bps": asdict(mean_interval(windows[name])),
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
    """The paired difference in cost, `strategy` minus `against`, and what it shows."""
    windows = by_window(orders)
    differences = windows[strategy] - windows[against]
    difference, base = mean_interval(differences), float(windows[against].mean())
    # A share of a cost means nothing once either strategy earns money.
    saving = -difference.mean / base if min(base, base + difference.mean) > 0 else None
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
        "days_cheaper": int((daily < 0).sum()),
        "days": len(daily),
        "finding": finding,
        "verdict": verdict,
    }


def compare_all(orders: pd.DataFrame, subject: str) -> list[dict[str, Any]]:
    """The subject against every other strategy, the controls first."""
    others = [name for name in orders["strategy"].unique() if name != subject]
    others.sort(key=lambda name: name not in ("blind", "placebo"))
    return [compare(orders, subject, other) for other in others]


def scenario(orders: pd.DataFrame, subject: str) -> dict[str, Any]:
    """The ranking and the subject's comparisons under other assumptions."""
    means = by_window(orders).mean()
    return {
        "shortfall_bps": {name: float(mean) for name, mean in means.items()},
        "ranking": means.sort_values(kind="stable").index.tolist(),
        "comparisons": compare_all(orders, subject),
    }


def _label(key: object) -> str:
    return f"{key:.12g}" if isinstance(key, float) else str(key)
