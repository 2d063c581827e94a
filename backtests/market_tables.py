"""The tables of the study over all markets, as Markdown."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from backtests.pooling import CHEAPEST, cheapest_of, saving_bps, saving_share, windows_of
from liquidity_regime.study.running.scenarios import AS_RUN, PESSIMISTIC_WITH_IMPACT

SUBJECT = "adaptive"
TWIN = "adaptive_twin"
GROUPS = {"one-tick markets": [True], "wide spreads": [False], "all markets": [True, False]}


def select(orders: pd.DataFrame, parents: str, scenario: str) -> pd.DataFrame:
    return orders[(orders["parents"] == parents) & (orders["scenario"] == scenario)]


def by_market(orders: pd.DataFrame) -> dict[str, pd.DataFrame]:
    return {name: windows_of(own) for name, own in orders.groupby("market", sort=False)}


def tables(orders: pd.DataFrame) -> str:
    parts = {"Pooled": _pooled(orders)}
    for parents in ("small", "large"):
        for scenario in (AS_RUN, PESSIMISTIC_WITH_IMPACT):
            parts[f"{parents.capitalize()} parents, {scenario}"] = _markets(
                select(orders, parents, scenario)
            )
    parts["Tracking VWAP"] = _tracking(select(orders, "tracking", AS_RUN))
    return "\n".join(markdown(title, [*rows]) for title, rows in parts.items())


def markdown(title: str, rows: list[dict[str, str]]) -> str:
    if not rows:
        return ""
    lines = [list(rows[0]), ["---"] * len(rows[0]), *(row.values() for row in rows)]
    return f"### {title}\n\n" + "".join(f"| {' | '.join(line)} |\n" for line in lines)


def _deviation_ratio(own: pd.DataFrame) -> float:
    deviations = own.groupby("strategy")["shortfall_bps"].std()
    return deviations[SUBJECT] / deviations[cheapest_of(windows_of(own))]


def _pooled(orders: pd.DataFrame) -> Iterator[dict[str, str]]:
    for group, kinds in GROUPS.items():
        for parents in ("small", "large"):
            own = orders[orders["one_tick"].isin(kinds)]
            as_run = select(own, parents, AS_RUN)
            harsh = by_market(select(own, parents, PESSIMISTIC_WITH_IMPACT)).values()
            if not (markets := by_market(as_run).values()):
                continue
            ratios = [_deviation_ratio(each) for _, each in as_run.groupby("market")]
            yield {
                "markets": group,
                "parents": parents,
                "against the cheapest baseline": saving_share(markets, SUBJECT, CHEAPEST).percent(),
                "deviation over that baseline's": f"{np.mean(ratios):.2f}",
                "with pessimistic fills and impact": (
                    saving_share(harsh, SUBJECT, CHEAPEST).percent() if harsh else "-"
                ),
                "against `twap`": saving_share(markets, SUBJECT, "twap").percent(),
                "against the imbalance rule": saving_share(markets, SUBJECT, "imbalance").percent(),
                "against its twin": saving_share(markets, SUBJECT, TWIN).percent(),
            }


def _markets(orders: pd.DataFrame) -> Iterator[dict[str, str]]:
    for name, own in orders.groupby("market", sort=False):
        windows = windows_of(own)
        costs = windows.mean()
        cheapest = cheapest_of(windows)
        yield {
            "market": name + " (one tick)" * bool(own["one_tick"].iloc[0]),
            "windows": str(len(windows)),
            "`twap`": f"{costs['twap']:.2f}",
            "cheapest baseline": f"{costs[cheapest]:.2f} `{cheapest}`",
            "`adaptive`": f"{costs[SUBJECT]:.2f}",
            "deviation over that baseline's": f"{_deviation_ratio(own):.2f}",
            "saved on that baseline": saving_bps(windows, SUBJECT, CHEAPEST).bps(),
            "on the imbalance rule": saving_bps(windows, SUBJECT, "imbalance").bps(),
            "on its twin": saving_bps(windows, SUBJECT, TWIN).bps(),
        }


def _tracking(orders: pd.DataFrame) -> Iterator[dict[str, str]]:
    for name, own in orders.groupby("market", sort=False):
        deviations = own.groupby("strategy", sort=False)["vwap_slippage_bps"].std()
        yield {
            "market": name,
            "parents": str(own["start_ns"].nunique()),
            **{f"`{schedule}`": f"{value:.2f}" for schedule, value in deviations.items()},
            "lower than `vwap` by": f"{1 - deviations['adaptive_vwap'] / deviations['vwap']:z.0%}",
        }
