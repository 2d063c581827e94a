"""What does the adaptive algorithm save, on every market, with no tuning?

Run `python -m backtests.market_study DATA OUT`. It walks forward through each market of
backtests/markets.yaml, or of --markets, and writes the tables and the forest plot to OUT. A run
that is killed keeps its finished work.
"""

from collections.abc import Callable, Iterator
from pathlib import Path

import pandas as pd

from backtests.forest import forest_plot
from backtests.market_tables import OTHER_FEES, SUBJECT, TWIN, tables
from backtests.markets import Market, read_markets, study_arguments, workers_of
from liquidity_regime.cli import console
from liquidity_regime.core.files import write_texts
from liquidity_regime.study.backtest import run_backtest
from liquidity_regime.study.config import Config
from liquidity_regime.study.config.sections import OrderSettings
from liquidity_regime.study.config.strategies import DEFAULT_LINE_UP
from liquidity_regime.study.results import Results
from liquidity_regime.study.running.scenarios import (
    AS_RUN,
    CONTESTED,
    OTHER_BASELINES,
    PESSIMISTIC_WITH_IMPACT,
    charged,
)
from liquidity_regime.study.running.workers import Workers

type Run = Callable[..., Results]

LOOKS = 120  # every strategy is asked this often in a small parent, and at each sweep
STRONGER_RIVALS = {
    "resting whole": {"stance": DEFAULT_LINE_UP["resting"].stance.model_copy(update={"slices": 1})},
    "greedy imbalance": {"policy": "backtests.greedy_imbalance:GreedyImbalance", "signal": "none"},
}
TRACKERS = {
    schedule: {"schedule": schedule, "stance": {"slices": 50}}
    for schedule in ("twap", "vwap", "adaptive_vwap")
}
_ONE_RUN = {
    "controls": False,
    "sensitivity": {"pessimistic_fills": False, "fitted_impact": False, "other_baselines": False},
}
_COLUMNS = [
    *("strategy", "day", "start_ns", "end_ns", "side", "quantity", "filled", "arrival_mid"),
    *("shortfall_bps", "marked_cost_bps", "contested_bps", "market_move_bps"),
    *("vwap_slippage_bps", "passive_share", "child_count", "fill_count"),
]


def scenarios(
    market: Market, parents: OrderSettings, run: Run
) -> Iterator[tuple[str, pd.DataFrame]]:
    """Every strategy's parents under each assumption, before any commission."""
    main = run(orders=parents).scenarios
    rivals = run(orders=parents, strategies=STRONGER_RIVALS, **_ONE_RUN).orders
    orders = pd.concat([main[OTHER_BASELINES], rivals], ignore_index=True)
    yield AS_RUN, orders
    yield CONTESTED, charged(orders, orders["contested_bps"])
    yield PESSIMISTIC_WITH_IMPACT, main[PESSIMISTIC_WITH_IMPACT]

    # Only the subject and its twin know their fees, so the others' fills stay as they are.
    others = orders[~orders["strategy"].isin([SUBJECT, TWIN])]
    rested = others["passive_share"].fillna(0) * others["filled"] / others["quantity"]
    own = market.settings.venue
    for name, (maker_bps, taker_bps) in OTHER_FEES.items():
        venue = own.model_copy(update={"maker_fee_bps": maker_bps, "taker_fee_bps": taker_bps})
        alone = {SUBJECT: DEFAULT_LINE_UP[SUBJECT]}
        again = run(orders=parents, strategies=alone, venue=venue, **_ONE_RUN).orders
        extra_bps = rested * (maker_bps - own.maker_fee_bps)
        extra_bps += (1 - rested) * (taker_bps - own.taker_fee_bps)
        yield name, pd.concat([charged(others, extra_bps), again], ignore_index=True)


def trade(market: Market, workers: Workers) -> Iterator[pd.DataFrame]:
    own = market.settings
    if own.design_days >= len(market.days):
        return
    first = market.days[market.unseen].session.day
    common = {
        "reference": market.reference,
        "venue": own.venue,
        "interval_ms": 1000 * own.small.duration_s / LOOKS,
    }

    def run(**keys: object) -> Results:
        return run_backtest(Config(**common | keys), market.days, Path(), workers, first)

    def labelled(orders: pd.DataFrame, parents: str, scenario: str) -> pd.DataFrame:
        return orders[_COLUMNS].assign(
            market=market.name,
            commission_bps=own.commission_bps,
            parents=parents,
            scenario=scenario,
        )

    for size, parents in (("small", own.small), ("large", own.large)):
        console.err.print(f"{market.name}, {size}")
        for scenario, orders in scenarios(market, parents, run) if parents else ():
            yield labelled(orders, size, scenario)
    if own.large and len(market.days) > 1:
        buys = own.large.model_copy(update={"sides": ("buy",)})  # a sell's slippage is its mirror
        yield labelled(run(orders=buys, strategies=TRACKERS, **_ONE_RUN).orders, "tracking", AS_RUN)


def publish(orders: pd.DataFrame, out: Path) -> None:
    write_texts(out, {"orders.csv": orders.to_csv(index=False)})
    text = tables(orders)
    write_texts(out, {"tables.md": text, "forest.svg": forest_plot(orders)})
    print(text)


def main() -> None:
    given = study_arguments(__doc__)
    with workers_of(given) as workers:
        parts = [part for market in read_markets(given) for part in trade(market, workers)]
    publish(pd.concat(parts, ignore_index=True), given.out)


if __name__ == "__main__":
    main()
