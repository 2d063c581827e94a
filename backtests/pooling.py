"""One strategy's saving over another, on one market or pooled, with intervals clustered by day."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

BASELINES = ["twap", "resting", "taker"]
CHEAPEST = "cheapest baseline"
_LEAST_DAYS = 4


class Saving(NamedTuple):
    """A saving with its 95% interval. It is positive where the subject is cheaper."""

    mean: float
    low: float
    high: float

    def percent(self) -> str:
        return f"{self.mean:z.0%} ({self.low:z.0%} to {self.high:z.0%})"

    def bps(self) -> str:
        return f"{self.mean:z.2f} ({self.low:z.2f} to {self.high:z.2f})"


def windows_of(orders: pd.DataFrame) -> pd.DataFrame:
    """One market's cost by window and strategy, with the baseline that was cheapest in hindsight.

    The index is each window's cluster: its day. A market with too few days for that is cut into
    runs of windows, about as many as each is long.
    """
    table = orders.pivot_table("shortfall_bps", ["day", "start_ns"], "strategy")
    table[CHEAPEST] = table[cheapest_of(table)]
    days = table.index.get_level_values("day")
    if days.nunique() >= _LEAST_DAYS:
        return table.set_axis(days)
    runs = np.arange(len(table)) * max(math.isqrt(len(table)), 2) // len(table)
    return table.set_axis([f"{orders['market'].iloc[0]} {run}" for run in runs])


def cheapest_of(windows: pd.DataFrame) -> str:
    return windows[BASELINES].mean().idxmin()


def saving_bps(windows: pd.DataFrame, subject: str, other: str) -> Saving:
    """On one market, in basis points."""
    saved = windows[other] - windows[subject]
    return interval(saved.mean(), [saved])


def saving_share(markets: Sequence[pd.DataFrame], subject: str, other: str) -> Saving:
    """As a share of the other's cost. Markets count alike: each is scaled by its TWAP's cost."""
    scaled = [windows / windows["twap"].mean() for windows in markets]
    base = sum(windows[other].mean() for windows in scaled)
    share = 1 - sum(windows[subject].mean() for windows in scaled) / base
    # The ratio's first-order error, which is a sum of means like any other.
    return interval(share, [((1 - share) * w[other] - w[subject]) / base for w in scaled])


def interval(mean: float, series: Sequence[pd.Series]) -> Saving:
    """For a sum of the series' means. Markets that share a day share a cluster."""
    parts = []
    for values in series:
        sums = (values - values.mean()).groupby(level=0).sum() / len(values)
        parts.append(sums * math.sqrt(len(sums) / max(len(sums) - 1, 1)))
    error = math.sqrt((pd.concat(parts).groupby(level=0).sum() ** 2).sum())
    if not error:
        return Saving(mean, mean, mean)
    variances = np.array([(part**2).sum() for part in parts])
    freedoms = np.array([max(len(part) - 1, 1) for part in parts])
    freedom = variances.sum() ** 2 / (variances**2 / freedoms).sum()  # Welch and Satterthwaite
    half = stats.t.ppf(0.975, min(freedom, pd.concat(parts).index.nunique() - 1)) * error
    return Saving(mean, mean - half, mean + half)
