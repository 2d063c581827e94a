"""The user's own fills against the replays, from tables of parents that hold both."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from liquidity_regime.costs.comparison import Comparison, compare
from liquidity_regime.study.review.record import ACTUAL
from liquidity_regime.study.running.scenarios import AS_RUN

_SAME_BPS = 0.01


def against_actual(orders: pd.DataFrame, strategy: str) -> Comparison:
    """`strategy` less the user's fills, judged by shortfall.

    A marked cost reads the mid after each fill. Real fills moved that mid their own way, so it
    would credit them with their impact.
    """
    by_shortfall = compare(orders.drop(columns="marked_cost_bps"), strategy, ACTUAL)
    marked = compare(orders, strategy, ACTUAL)["marked_difference_bps"]
    costs = orders.groupby("strategy")["shortfall_bps"].mean()
    return by_shortfall | {
        "marked_difference_bps": marked,
        "role": ACTUAL,
        "actual_bps": float(costs[ACTUAL]),
        "replay_bps": float(costs[strategy]),
    }


def findings(scenarios: Mapping[str, pd.DataFrame], subject: str, worked_by: str) -> dict[str, Any]:
    """Each replay against the fills, and the subject under each assumption.

    If the fills are those of the strategy `worked_by`, its replay checks the simulator.
    """
    orders = scenarios[AS_RUN]
    replays = [name for name in orders["strategy"].unique() if name != ACTUAL]
    return {
        "replays": [against_actual(orders, name) for name in replays],
        "cases": _cases(scenarios, subject),
        "simulator": _simulator(scenarios, worked_by) if worked_by else None,
    }


def side_by_side(orders: pd.DataFrame, strategy: str) -> pd.DataFrame:
    """A row for each of the user's parents, with the replay's columns as ``NAME_replay``."""
    own, replayed = (
        orders[orders["strategy"] == name].reset_index(drop=True) for name in (ACTUAL, strategy)
    )
    return own.join(replayed.add_suffix("_replay"))


def _cases(scenarios: Mapping[str, pd.DataFrame], strategy: str) -> dict[str, Comparison]:
    return {name: against_actual(table, strategy) for name, table in scenarios.items()}


def _simulator(scenarios: Mapping[str, pd.DataFrame], strategy: str) -> dict[str, Any]:
    pairs = side_by_side(scenarios[AS_RUN], strategy)
    gaps_bps = (pairs["shortfall_bps_replay"] - pairs["shortfall_bps"]).abs()
    return {
        "strategy": strategy,
        "cases": _cases(scenarios, strategy),
        "same_parents": int((gaps_bps < _SAME_BPS).sum()),
        "median_gap_bps": float(gaps_bps.median()),
        "largest_gap_bps": float(gaps_bps.max()),
    }
