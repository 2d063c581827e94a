"""What does acting on the disorder alarm save?

Run `python -m backtests.disorder_cost DATA OUT`. Each strategy trades the small parents of every
market with earlier days, beside a control that differs only in ignoring the alarm. A run that is
killed keeps its finished work.
"""

from pathlib import Path

import numpy as np
import pandas as pd

from backtests.market_study import LOOKS
from backtests.markets import Market, read_markets, study_arguments, workers_of
from backtests.pooling import Saving, interval
from liquidity_regime.cli import console
from liquidity_regime.core.files import write_texts
from liquidity_regime.study.config import Config
from liquidity_regime.study.running.runner import Runner
from liquidity_regime.study.running.workers import Workers

STRATEGIES = {
    "twap": {},
    "waiting twap": {"disorder": "wait"},
    # With no band this rests only what it holds back, so without the alarm it is the TWAP.
    "resting twap": {"disorder": "wait", "stance": {"rest": True}},
    "resting placebo": {"disorder": "wait", "stance": {"rest": True}, "signal": "placebo"},
    "ignoring adaptive": {"tactic": "adaptive", "disorder": "ignore"},
    "adaptive": {"tactic": "adaptive"},
}
CONTROLS = dict.fromkeys(["waiting twap", "resting twap", "resting placebo"], "twap")
CONTROLS["adaptive"] = "ignoring adaptive"
COLUMNS = ["strategy", "day", "start_ns", "side", "shortfall_bps", "disorder_share"]
WORST = 0.05
RESAMPLES = 1000


def trade(market: Market, workers: Workers) -> pd.DataFrame:
    own = market.settings
    config = Config(
        reference=market.reference,
        venue=own.venue,
        interval_ms=1000 * own.small.duration_s / LOOKS,
        orders=own.small,
        strategies=STRATEGIES,
        controls=False,
    )
    console.err.print(market.name)
    runner = Runner(config, market.days, Path(), workers, market.days[market.first].session.day)
    return runner.trade("Backtesting", config.line_up).orders[COLUMNS].assign(market=market.name)


def parents_of(orders: pd.DataFrame) -> pd.DataFrame:
    """One market's costs by parent, as shares of its TWAP's mean. The index is the day."""
    keys = ["day", "start_ns", "side", "disorder_share"]
    costs = orders.pivot_table("shortfall_bps", keys, "strategy")
    return (costs / costs["twap"].mean()).reset_index(keys[1:])


def saving(markets: list[pd.DataFrame], subject: str) -> Saving:
    """As a share of what the TWAP cost on the same parents. Each parent counts alike."""
    parents = pd.concat(markets)
    saved = parents[CONTROLS[subject]] - parents[subject]
    share = saved.mean() / parents["twap"].mean()
    return interval(share, [(saved - share * parents["twap"]) / parents["twap"].mean()])


def saving_in_worst(markets: list[pd.DataFrame], subject: str) -> Saving:
    """On the mean cost of each market's dearest parents, with days drawn again for the interval."""
    names = [subject, CONTROLS[subject]]
    by_day = [{day: own[names].to_numpy() for day, own in m.groupby(level=0)} for m in markets]
    random = np.random.default_rng(0)

    def saved(markets: list[list[np.ndarray]]) -> float:
        costs = [np.sort(np.concatenate(days), axis=0) for days in markets]
        own, control = np.sum([each[-round(WORST * len(each)) :].mean(axis=0) for each in costs], 0)
        return 1 - own / control

    draws = [
        saved([[days[day] for day in random.choice(list(days), len(days))] for days in by_day])
        for _ in range(RESAMPLES)
    ]
    return Saving(
        saved([list(days.values()) for days in by_day]), *np.quantile(draws, [0.025, 0.975])
    )


def table(orders: pd.DataFrame) -> pd.DataFrame:
    markets = {name: parents_of(own) for name, own in orders.groupby("market", sort=False)}
    groups = {name: [parents] for name, parents in markets.items()}
    groups["all markets"] = list(markets.values())
    for left_out in markets if len(markets) > 1 else ():
        groups[f"all but {left_out}"] = [m for name, m in markets.items() if name != left_out]
    rows = {}
    for subject in CONTROLS:
        for name, group in groups.items():
            met = [parents[parents["disorder_share"] > 0] for parents in group]
            changed = sum((m[subject] != m[CONTROLS[subject]]).sum() for m in met)
            rows[subject, name] = {
                "parents that met one": f"{sum(map(len, met))} of {sum(map(len, group))}",
                "changed": changed,
                "saved on those": _percent(saving(met, subject)),
                "on all parents": _percent(saving(group, subject)),
                "in the worst 5%": _percent(saving_in_worst(group, subject)),
            }
    return pd.DataFrame.from_dict(rows, orient="index")


def _percent(saved: Saving) -> str:
    return f"{saved.mean:z.1%} ({saved.low:z.1%} to {saved.high:z.1%})"


def main() -> None:
    given = study_arguments(__doc__)
    with workers_of(given) as workers:
        parts = [trade(market, workers) for market in read_markets(given) if len(market.days) > 1]
    orders = pd.concat(parts, ignore_index=True)
    write_texts(given.out, {"orders.csv": orders.to_csv(index=False)})
    print(table(orders).to_string())


if __name__ == "__main__":
    main()
