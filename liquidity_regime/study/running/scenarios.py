"""The same comparison under other assumptions, each as a table of parent orders."""

from collections.abc import Iterator

import pandas as pd

from liquidity_regime.study.config import Config
from liquidity_regime.study.running.runner import Runner, Traded

AS_RUN = "as run"
PESSIMISTIC = "pessimistic fills"
FITTED_IMPACT = "fitted impact"
PESSIMISTIC_WITH_IMPACT = "pessimistic fills and fitted impact"


def scenarios(config: Config, runner: Runner, traded: Traded) -> Iterator[tuple[str, pd.DataFrame]]:
    """Each scenario's name and orders, whose `shortfall_bps` is the cost under it."""
    asked = config.sensitivity
    orders = traded.orders
    yield AS_RUN, orders
    for latency_ms in asked.latency_ms:
        venue = config.venue.model_copy(update={"latency_ms": latency_ms})
        slower = runner.trade(f"Latency {latency_ms:g} ms", config.line_up, venue=venue)
        yield f"latency {latency_ms:g} ms", slower.orders
    for impact_bps in asked.impact_bps:
        yield fixed_impact(impact_bps), _charged(orders, impact_bps * orders["impact_per_bp"])
    pessimistic = runner.pessimistically(traded).orders if asked.pessimistic_fills else None
    if pessimistic is not None:
        yield PESSIMISTIC, pessimistic
    for name, table in ((FITTED_IMPACT, orders), (PESSIMISTIC_WITH_IMPACT, pessimistic)):
        if table is not None and len(fitted := table.dropna(subset="fitted_impact_bps")):
            yield name, _charged(fitted, fitted["fitted_impact_bps"])


def fixed_impact(impact_bps: float) -> str:
    """The name of a scenario with a fixed charge."""
    return f"impact {impact_bps:g} bps"


def _charged(orders: pd.DataFrame, charge_bps: "pd.Series[float]") -> pd.DataFrame:
    return orders.assign(shortfall_bps=orders["shortfall_bps"] + charge_bps)
