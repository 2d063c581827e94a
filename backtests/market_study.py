"""What does the adaptive algorithm save, on every market, with no tuning?

Run `python -m backtests.market_study DATA OUT`. It walks forward through each market of
backtests/markets.yaml, or of --markets, and writes the tables and the forest plot to OUT. A run
that is killed keeps its finished work.
"""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from backtests.forest import forest_plot
from backtests.market_tables import tables
from backtests.markets import Market, arguments, read_markets
from liquidity_regime.cli import console
from liquidity_regime.core.files import write_texts
from liquidity_regime.study.backtest import run_backtest
from liquidity_regime.study.config import Config
from liquidity_regime.study.config.strategies import DEFAULT_LINE_UP
from liquidity_regime.study.running.result_cache import ResultCache
from liquidity_regime.study.running.scenarios import AS_RUN, PESSIMISTIC_WITH_IMPACT
from liquidity_regime.study.running.workers import Workers

LOOKS = 120  # every strategy is asked this often in a small parent, and at each sweep
IMBALANCE = {"policy": "backtests.imbalance_rule:ImbalanceRule", "signal": "none"}
TRACKERS = {
    schedule: {"schedule": schedule, "stance": {"slices": 50}}
    for schedule in ("twap", "vwap", "adaptive_vwap")
}
COLUMNS = [
    "strategy",
    "day",
    "start_ns",
    "side",
    "shortfall_bps",
    "vwap_slippage_bps",
    "passive_share",
]


def configs(market: Market) -> Iterator[tuple[str, Config]]:
    own = market.settings
    common = {
        "reference": market.reference,
        "venue": own.venue,
        "interval_ms": 1000 * own.small.duration_s / LOOKS,
    }
    line_up = {"imbalance": IMBALANCE, **DEFAULT_LINE_UP}
    yield "small", Config(**common, orders=own.small, strategies=line_up)
    if own.large:
        yield "large", Config(**common, orders=own.large, strategies=line_up)
    if own.large and len(market.days) > 1:
        buys = own.large.model_copy(update={"sides": ("buy",)})  # a sell's slippage is its mirror
        yield "tracking", Config(**common, orders=buys, strategies=TRACKERS, controls=False)


def trade(market: Market, workers: Workers) -> Iterator[pd.DataFrame]:
    first = market.days[market.first].session.day
    one_tick = market.is_one_tick
    for parents, config in configs(market):
        console.err.print(f"{market.name}, {parents}")
        results = run_backtest(config, market.days, Path(), workers, first)
        for scenario in (AS_RUN, PESSIMISTIC_WITH_IMPACT):
            if (orders := results.scenarios.get(scenario)) is not None:
                yield orders[COLUMNS].assign(
                    market=market.name, one_tick=one_tick, parents=parents, scenario=scenario
                )


def publish(orders: pd.DataFrame, out: Path) -> None:
    write_texts(out, {"orders.csv": orders.to_csv(index=False)})
    text = tables(orders)
    write_texts(out, {"tables.md": text, "forest.svg": forest_plot(orders)})
    print(text)


def main() -> None:
    parser = arguments(__doc__)
    parser.add_argument("out", type=Path)
    parser.add_argument("--jobs", type=int)
    given = parser.parse_args()
    with Workers(ResultCache(given.out / "cache"), given.jobs) as workers:
        parts = [part for market in read_markets(given) for part in trade(market, workers)]
    publish(pd.concat(parts, ignore_index=True), given.out)


if __name__ == "__main__":
    main()
