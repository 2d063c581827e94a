"""Parent orders as units of evidence, which they are not while they share a price path."""

from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from liquidity_regime.costs.statistics import MeanInterval, weighted_interval

_CANCELLED_BPS = 1e-6


def stretches(parents: pd.DataFrame) -> "pd.Series[int]":
    """For each parent, the start of the stretch of time that it is counted in.

    A stretch lasts until its first parent and all earlier ones have ended. So a parent overlaps
    only those of its own stretch and of its two neighbours, which the blocks of an interval allow
    for. Without overlaps, a stretch is one window's buy and sell.
    """
    starts = parents["start_ns"]
    ends = parents.get("end_ns", starts).groupby(starts).max()
    firsts = {}
    first_ns = 0
    until_ns = 0
    for start_ns, latest_end_ns in zip(ends.index, ends.cummax(), strict=True):
        if start_ns >= until_ns:
            first_ns = start_ns
            until_ns = latest_end_ns
        firsts[start_ns] = first_ns
    return starts.map(firsts)


def observations(parents: pd.DataFrame) -> pd.DataFrame:
    """One strategy's parents, with a row for each stretch, indexed by its day and start.

    A row has the number and the value of its parents, their cost, and the market's move against
    them. The last two come as a mean per parent, and as one weighted by value.
    """
    value = parents["quantity"] * parents["arrival_mid"]
    cost = parents["shortfall_bps"]
    move = parents.get("market_move_bps", 0.0)
    plain = {"cost_bps": cost, "move_bps": move}
    weighted = {"by_value_bps": cost * value, "move_by_value_bps": move * value}
    table = pd.DataFrame({"parents": 1, "value": value} | plain | weighted)
    sums = table.groupby([parents["day"], stretches(parents)]).sum()
    for columns, weight in ((plain, "parents"), (weighted, "value")):
        sums[list(columns)] = sums[list(columns)].div(sums[weight], axis=0)
    return sums


def paired_interval(
    differences: ArrayLike, weights: ArrayLike, moves_bps: ArrayLike
) -> MeanInterval:
    """The mean difference in cost, with an interval that a trend in the market cannot fool.

    When the parents go one way, the faster strategy wins for as long as the market runs from them,
    however steadily. So the interval also covers that of the differences less their regression on
    the market's move. Where every buy has its sell, the moves cancel and nothing is added.
    """
    gaps = np.asarray(differences, np.float64)
    moves = np.asarray(moves_bps, np.float64)
    as_traded = weighted_interval(gaps, weights)
    if as_traded.low is None or as_traded.high is None or abs(moves).max() < _CANCELLED_BPS:
        return as_traded
    # Through the origin, since a steady trend leaves no variation to find a slope in.
    weighted = moves * np.asarray(weights, np.float64)
    slope = (weighted @ gaps) / (weighted @ moves)
    without = weighted_interval(gaps - slope * moves, weights)
    assert without.low is not None
    assert without.high is not None
    return replace(
        as_traded, low=min(as_traded.low, without.low), high=max(as_traded.high, without.high)
    )
