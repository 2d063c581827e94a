"""Does an estimate's 80% range hold four in five of the costs that a backtest then finds?

Run `python -m backtests.estimate_coverage DATA OUT --days 10`. `adaptive` trades each market's
small and large parents, and parents of 2% of a day that take a fifth of it. Their cost is the
shortfall with the fitted impact. Each is estimated at its start, for a usual day and for that day.
"""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from backtests.market_tables import markdown
from backtests.markets import Market, read_markets, study_arguments, workers_of
from liquidity_regime.core.files import write_texts
from liquidity_regime.core.timestamps import local_times
from liquidity_regime.costs.tables import PreparedDay
from liquidity_regime.detection import Detector
from liquidity_regime.execution.estimates import Question, estimate
from liquidity_regime.execution.venue import VenueSettings
from liquidity_regime.forecasting.forecaster import Forecaster
from liquidity_regime.model.estimating import usual_outlook
from liquidity_regime.simulator.findings import findings_of
from liquidity_regime.simulator.signals import PrecomputedSignal
from liquidity_regime.study.config import Config
from liquidity_regime.study.config.sections import OrderSettings
from liquidity_regime.study.running.runner import Runner
from liquidity_regime.study.running.workers import Workers
from liquidity_regime.trades_through.recorded import finding_records

SOURCES = ("usual", "now")


def parents_of(market: Market) -> Iterator[tuple[str, OrderSettings]]:
    own = market.settings
    yield "small", own.small.model_copy(update={"every_s": 2 * own.small.every_s})
    if own.large:
        yield "large", own.large
    if market.unseen > 1:
        fifth_s = market.days[0].session.hours.trading_s // 5
        timing = {"first_s": 60, "duration_s": fifth_s - 180, "every_s": fifth_s}
        yield "2%", OrderSettings(quantity=market.share_of_a_day(0.02), **timing)


def estimates(prepared: PreparedDay, parents: pd.DataFrame, venue: VenueSettings) -> Iterator[dict]:
    model = prepared.model
    session = prepared.day.session
    events = prepared.events
    forecaster = Forecaster(model, prepared.day.tapes(), finding_records(events))
    signal = PrecomputedSignal(None, findings_of(events), Detector(model), forecaster)
    for (start_ns, end_ns, quantity), own in parents.groupby(["start_ns", "end_ns", "quantity"]):
        duration_s = session.clock.between_ns(start_ns, end_ns) / 1e9
        question = Question(quantity, 2.0, venue, [duration_s])
        start = f"{local_times([start_ns], session.hours.tz)[0]:%H:%M:%S}"
        outlooks = usual_outlook(model, start), signal.read(None, start_ns).outlook
        for source, outlook in zip(SOURCES, outlooks, strict=True):
            row = estimate(outlook, question).table.iloc[0].to_dict()
            for parent in own.itertuples():
                yield row | {
                    "source": source,
                    "paid_bps": parent.shortfall_bps + parent.fitted_impact_bps,
                    "paid_impact_bps": parent.fitted_impact_bps,
                }


def trade(market: Market, workers: Workers) -> Iterator[pd.DataFrame]:
    own = market.settings
    first = market.days[min(market.unseen, len(market.days) - 1)].session.day
    for size, orders in parents_of(market):
        config = Config(
            reference=market.reference,
            venue=own.venue,
            interval_ms=1000 * own.small.duration_s / 120,
            orders=orders,
            strategies={"adaptive": {"tactic": "adaptive"}},
        )
        runner = Runner(config, market.days, Path(), workers, first)
        runner.fit_impacts()
        by_day = dict(list(runner.trade(market.name, config.contestants).orders.groupby("day")))
        rows = [
            row
            for prepared in runner.days
            for row in estimates(prepared, by_day[prepared.day.session.day.isoformat()], own.venue)
        ]
        yield pd.DataFrame(rows).assign(market=market.name, parents=size)


def tables(rows: pd.DataFrame) -> str:
    rows = rows.assign(held=rows["paid_bps"].between(rows["low_bps"], rows["high_bps"]))
    coverage = []
    means = []
    for market, own in rows.groupby("market", sort=False):
        now = own[own["source"] == "now"].groupby("parents")
        sizes = ("small", "large", "2%")
        held = own.groupby("source")["held"].mean()
        coverage.append(
            {"market": market, "parents": f"{now.size().sum():,}"}
            | {source: f"{held[source]:.0%}" for source in SOURCES}
            | {
                f"now, {size}": "-" if np.isnan(share) else f"{share:.0%}"
                for size, share in now["held"].mean().reindex(sizes).items()
            }
        )
        costs = now[["cost_bps", "paid_bps"]].mean().reindex(sizes)
        means.append(
            {"market": market}
            | {s: f"{a:z.1f}, {b:z.1f}".replace("nan, nan", "-") for s, a, b in costs.itertuples()}
        )
    return "\n".join(
        [
            markdown("The share of costs within the 80% range", coverage),
            markdown("The mean cost, as estimated from the day so far and as paid, in bps", means),
        ]
    )


def main() -> None:
    given = study_arguments(__doc__)
    with workers_of(given) as workers:
        rows = pd.concat([part for m in read_markets(given) for part in trade(m, workers)])
    write_texts(given.out, {"estimates.csv": rows.to_csv(index=False)})
    print(tables(rows))


if __name__ == "__main__":
    main()
