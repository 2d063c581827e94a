"""Does the impact explain the next day's moves, and is it near the square-root law?

Run `python -m backtests.impact_fit DATA`. Each market with several days is walked forward. The
rival is the best linear response with a single half-life.
"""

import math

import numpy as np
import pandas as pd

from backtests.market_tables import markdown
from backtests.markets import REFERENCE_DAYS, Market, arguments, read_markets
from liquidity_regime.forecasting.sampling import SampledDay, sample_day
from liquidity_regime.impact.fitting import (
    block_size,
    evidence_of,
    faded_flows,
    sided_trades,
    sums_over,
)
from liquidity_regime.impact.parameters import BENCHMARK_SHARE, Impact
from liquidity_regime.impact.response import even_cost_bps
from liquidity_regime.model import fit_model
from liquidity_regime.trades_through.events import join
from liquidity_regime.trades_through.extraction import extract

RIVAL_HALF_LIVES_S = (5, 10, 15, 20, 30, 45, 60, 90, 120, 180, 300, 600, 1200, 3600, math.inf)
SPANS = {"10 s": 1, "5 min": 30}
DURATIONS_MINUTES = (5, 30, 120)


def linear_moves(earlier: list[SampledDay], today: SampledDay) -> np.ndarray:
    """The moves that the rival gives today's trades, with the largest 1% of them cut down."""
    sizes = np.concatenate([sided_trades(day)["size"] for day in earlier])
    cap = np.quantile(sizes, 0.99)
    bars = sum(int(day.bars.watched.sum()) for day in earlier)
    span = int(np.clip(round(bars / len(sizes)), 1, 30))  # so that most hold a trade

    def flows(day: SampledDay) -> np.ndarray:
        faded = faded_flows(day, np.minimum(sided_trades(day)["size"], cap), RIVAL_HALF_LIVES_S)
        return np.diff(faded, axis=0) * np.isfinite(day.bar_moves_bps)[:, None]

    x = np.concatenate([sums_over(flows(day), span) for day in earlier])
    y = np.concatenate([sums_over(np.nan_to_num(day.bar_moves_bps), span) for day in earlier])
    slopes = np.maximum(y @ x, 0) / (x**2).sum(axis=0)
    best = np.argmax(slopes * (y @ x))
    return slopes[best] * flows(today)[:, best]


def walk(market: Market) -> tuple[pd.DataFrame, list[Impact]]:
    """Each tested day's sums of squares, and its impact. A lone day is only fitted."""
    days = market.days
    if len(days) == 1:
        return pd.DataFrame(), [fit_model(extract(days[0]), days).learned.impact]
    first = max(market.unseen - REFERENCE_DAYS, 0)
    events = {k: extract(days[k]) for k in range(first, len(days))}
    samples = {k: sample_day(days[k], own, 3600) for k, own in events.items()}
    rows = []
    impacts = []
    for k in range(market.unseen, len(days)):
        before = range(max(k - REFERENCE_DAYS, 0), k)
        learned = fit_model(join([events[j] for j in before]), [days[j] for j in before]).learned
        impacts.append(learned.impact)
        earlier = [samples[j] for j in before]
        found = learned.impact.measurement
        evidence = evidence_of(samples[k], learned, learned.impact.day, block_size(earlier))
        moves = evidence.move_bps
        misses = {"all": moves, "ours": evidence.missed_bps(found.terms, found.block_weight)}
        misses["linear"] = moves - linear_moves(earlier, samples[k])
        rows.append(
            {
                (name, label): float((sums_over(miss, span) ** 2).sum())
                for name, miss in misses.items()
                for label, span in SPANS.items()
            }
        )
    return pd.DataFrame(rows), impacts


def explained(squares: pd.DataFrame) -> dict[str, str]:
    sums = squares.sum()
    return {
        f"{label}, {name}": f"{1 - sums[name, label] / sums['all', label]:z.2f}"
        for label in SPANS
        for name in ("ours", "linear")
    }


def beside_the_law(impacts: list[Impact]) -> dict[str, str]:
    """Medians over the tested days' fits."""

    def median(values) -> float:
        return float(np.median(list(values)))

    def over_law(impact: Impact, terms, share: float = BENCHMARK_SHARE) -> float:
        quantity = share * impact.day.volume
        return even_cost_bps(terms, quantity, impact.day.benchmark_s) / impact.day.law_bps(quantity)

    costs_bps = [
        median(
            even_cost_bps(i.terms, BENCHMARK_SHARE * i.day.volume, 60 * minutes) for i in impacts
        )
        for minutes in DURATIONS_MINUTES
    ]
    law_bps = median(i.day.law_bps(BENCHMARK_SHARE * i.day.volume) for i in impacts)
    return {
        "1% in 5, 30, 120 min, bps": ", ".join(f"{each:.1f}" for each in costs_bps),
        "the law, bps": f"{law_bps:.1f}",
        "measured / law": f"{median(over_law(i, i.measurement.terms) for i in impacts):.1f}",
        "weight": f"{median(i.data_weight for i in impacts):.0%}",
        **{
            f"used / law, {100 * share:g}%": (
                f"{median(over_law(i, i.terms, share) for i in impacts):.1f}"
            )
            for share in (0.001, BENCHMARK_SHARE, 0.05)
        },
    }


def main() -> None:
    moves = []
    law = []
    for market in read_markets(arguments(__doc__).parse_args()):
        squares, impacts = walk(market)
        law.append({"market": market.name} | beside_the_law(impacts))
        if len(squares):
            moves.append({"market": market.name, "days": str(len(squares))} | explained(squares))
    print(markdown("The share of the next day's moves that is explained", moves))
    print(markdown("Beside the square-root law", law))


if __name__ == "__main__":
    main()
