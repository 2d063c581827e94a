"""What each strategy did with its parents, and what they cost it."""

import math
from dataclasses import asdict
from typing import Any

import pandas as pd

from liquidity_regime.costs.ledger import MARKOUTS_S
from liquidity_regime.costs.observations import observations, total_value
from liquidity_regime.costs.shortfall import PARTS
from liquidity_regime.costs.statistics import tail_mean, weighted_interval

_MEANS = (
    *PARTS,
    "vwap_slippage_bps",
    *(f"markout_{seconds}s_bps" for seconds in MARKOUTS_S),
    "passive_share",
    "late_share",
    "deadline_share",
    "time_to_fill_s",
)


def describe(orders: pd.DataFrame) -> dict[str, dict[str, Any]]:
    """Each strategy's cost, its parts, its risk and its way of trading."""
    return {str(name): _describe(own) for name, own in orders.groupby("strategy", sort=False)}


def participation(parents: pd.DataFrame) -> float:
    """What the parents traded, as a share of what others traded in their time."""
    return _ratio(parents, "filled", "market_volume")


def _describe(own: pd.DataFrame) -> dict[str, Any]:
    cost = own["shortfall_bps"]
    seen = observations(own)
    days = seen.index.get_level_values("day")

    def mean(column: str, weight: str) -> dict[str, Any]:
        return asdict(weighted_interval(seen[column], seen[weight], days))

    return {
        "parents": len(own),
        "shortfall_bps": mean("cost_bps", "parents"),
        "marked_cost_bps": mean("marked_bps", "parents"),
        "value": total_value(own),
        "weighted_shortfall_bps": mean("by_value_bps", "value"),
        "deviation_bps": float(cost.std()),
        "tail_bps": tail_mean(cost),
        "filled_share": _ratio(own, "filled", "quantity"),
        "participation": participation(own),
        "orders_per_fill": _ratio(own, "child_count", "fill_count"),
        **{column: float(own[column].mean()) if column in own else math.nan for column in _MEANS},
        **{
            f"by_{key}": {_label(k): float(v) for k, v in cost.groupby(own[key]).mean().items()}
            for key in ("side", "quantity", "regime")
        },
        "by_disorder": _by_disorder(own),
    }


def _by_disorder(own: pd.DataFrame) -> dict[str, float]:
    """The mean cost of parents that met a disorder, and of the others that an alarm watched."""
    share = own.get("disorder_share", pd.Series(math.nan, own.index))
    groups = {"no disorder": share == 0, "disorder": share > 0}
    return {
        name: float(own["shortfall_bps"][met].mean()) for name, met in groups.items() if met.any()
    }


def _ratio(parents: pd.DataFrame, above: str, below: str) -> float:
    """Of two columns' sums. Days that an earlier release measured lack some columns."""
    if above not in parents or not parents[below].any():
        return math.nan
    return float(parents[above].sum(skipna=False) / parents[below].sum())


def _label(key: object) -> str:
    return f"{key:.12g}" if isinstance(key, float) else str(key)
