"""Does a planned schedule cost less than the usual ones, at the same risk?

Run `python -m backtests.large_parents DATA OUT --days 10`. Parents of 1% and 5% of a day's volume
take either half of the session. Every schedule crosses the spread in the same hundred slices, and
the impact that it pays is that of `impact_judges`, which the planner does not know.
"""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from backtests.impact_judges import Judges
from backtests.market_tables import markdown
from backtests.markets import Market, read_markets, study_arguments, workers_of
from liquidity_regime.core.files import write_texts
from liquidity_regime.costs.statistics import student_factor
from liquidity_regime.study.config import Config
from liquidity_regime.study.running.runner import Runner
from liquidity_regime.study.running.workers import Workers

SHARES = (0.01, 0.05)
JUDGES = ("with memory", "without memory", "fitted")
_CROSSING = {"stance": {"slices": 100}}
RIVALS = {
    "twap": _CROSSING,
    "vwap": _CROSSING | {"schedule": "vwap"},
    **{
        f"almgren_chriss {urgency}": _CROSSING | {"schedule": "almgren_chriss", "urgency": urgency}
        for urgency in (1, 2, 3, 5, 8, 14, 25)
    },
}
PLANNED = {
    f"planned {urgency}": _CROSSING | {"schedule": "planned", "urgency": urgency}
    for urgency in (0, 2, 5)
}
ADAPTIVE = {
    "adaptive": {"tactic": "adaptive"},
    "adaptive even": {"tactic": "adaptive", "plan_from": None},
}


def trade(market: Market, workers: Workers) -> Iterator[pd.DataFrame]:
    """A row for each parent, with what it paid in the book and what each judge adds."""
    half_s = market.days[0].session.hours.trading_s // 2
    for share in SHARES:
        quantity = market.share_of_a_day(share)
        timing = {"first_s": 60, "duration_s": half_s - 180, "every_s": half_s, "clean_up_s": 60}
        config = Config(
            reference=market.reference,
            venue=market.settings.venue,
            interval_ms=1000 * market.settings.small.duration_s / 30,
            wake_on_sweeps=False,
            orders={"quantity": quantity, "sides": "buy", **timing},
            strategies=RIVALS | PLANNED | ADAPTIVE,
        )
        first = market.days[market.unseen].session.day
        runner = Runner(config, market.days, Path(), workers, first)
        runner.fit_impacts()
        traded = runner.trade(market.name, config.contestants)
        judges = {each.day.session.day.isoformat(): Judges(each.day) for each in runner.days}
        keys = ["strategy", "start_ns", "side"]
        fills = dict(list(traded.fills.groupby(keys)))
        rows = [
            {key: parent[key] for key in ("day", *keys)}
            | {"book": parent["marked_cost_bps"], "fitted": parent["fitted_impact_bps"]}
            | judges[parent["day"]].figures(
                parent, fills.get(tuple(parent[keys]), traded.fills[:0])
            )
            for _, parent in traded.orders.iterrows()
        ]
        yield pd.DataFrame(rows).assign(market=market.name, share=share)


def saving(parents: pd.DataFrame, strategy: str, judge: str) -> float:
    """On the cheapest mix of the rivals whose deviation is no greater. NaN if none's is."""
    means = parents.groupby("strategy")[["book", judge, "variance"]].mean()
    cost = means["book"] + means[judge]
    deviation = np.sqrt(means["variance"])
    limit = deviation[strategy]
    safer = [name for name in RIVALS if deviation[name] <= limit]
    riskier = [name for name in RIVALS if deviation[name] > limit]
    mixes = [np.interp(limit, deviation[[a, b]], cost[[a, b]]) for a in safer for b in riskier]
    return 1 - cost[strategy] / min([*cost[safer], *mixes], default=np.nan)


def tables(parents: pd.DataFrame) -> str:
    cells = dict(list(parents.groupby(["market", "share"], sort=False)))
    savings = pd.DataFrame(
        {"market": market, "share": share, "schedule": name, "judge": judge}
        | {"saving": saving(own, name, judge)}
        for (market, share), own in cells.items()
        for name in PLANNED
        for judge in JUDGES
    )
    default = savings[savings["schedule"] == "planned 2"]
    by_market = [
        {"market": market}
        | {f"{row.share:.0%}, {row.judge}": f"{row.saving:z.1%}" for row in own.itertuples()}
        for market, own in default.groupby("market", sort=False)
    ]
    pooled = [
        {"schedule": name} | {judge: _across_markets(rows) for judge, rows in own.groupby("judge")}
        for name, own in savings.groupby("schedule")
    ]
    adaptive = [
        {"market": market, "parent": f"{share:.0%}"} | _adaptive(own)
        for (market, share), own in cells.items()
    ]
    return "\n".join(
        [
            markdown("Saving at the default urgency", by_market),
            markdown("Mean saving, with its 95% interval across markets", pooled),
            markdown("The adaptive tactic: cost with memory, and deviation", adaptive),
        ]
    )


def _across_markets(savings: pd.DataFrame) -> str:
    means = savings.groupby("market")["saving"].mean().dropna()
    margin = student_factor(len(means) - 1) * means.sem()
    return f"{means.mean():z.1%} ({means.mean() - margin:z.1%} to {means.mean() + margin:z.1%})"


def _adaptive(parents: pd.DataFrame) -> dict[str, str]:
    means = parents.groupby("strategy")[["book", "with memory", "variance"]].mean()
    return {
        name: f"{own['book'] + own['with memory']:.1f}, {np.sqrt(own['variance']):.0f}"
        for name, own in means.loc[list(ADAPTIVE)].iterrows()
    }


def main() -> None:
    given = study_arguments(__doc__)
    markets = (m for m in read_markets(given) if 2 < len(m.days) > m.unseen)
    with workers_of(given) as workers:
        parents = pd.concat([part for market in markets for part in trade(market, workers)])
    write_texts(given.out, {"large_parents.csv": parents.to_csv(index=False)})
    print(tables(parents))


if __name__ == "__main__":
    main()
