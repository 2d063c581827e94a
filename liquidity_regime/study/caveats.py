"""What a reader of a comparison must be told: what it assumes, and where it may mislead."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from liquidity_regime.costs.observations import stretches
from liquidity_regime.execution.venue import VenueSettings
from liquidity_regime.feeds.day import MarketDay
from liquidity_regime.feeds.facts import facts_of, limits_of
from liquidity_regime.feeds.pipeline.decoded import DecodedDay
from liquidity_regime.feeds.synthetic import SYNTHETIC
from liquidity_regime.feeds.tape import TRADE

PLAUSIBLE_SHARE = 0.25  # of the market's volume while the parents work
_FINEST_STEP_MS = 5  # below this, whole milliseconds cannot tell a bunch from a slope
_ENOUGH_UPDATES = 50_000
_LEAST_UPDATES = 30


def market_caveats(days: Sequence[MarketDay], venue: VenueSettings) -> list[str]:
    """What the data and the simulator cannot show."""
    caveats = [
        "A replayed market does not react to our orders. That flatters resting orders most, since "
        "nobody outbids them. Crossing orders also miss hidden liquidity, so their cost can err "
        "either way."
    ]
    if days[0].instrument == SYNTHETIC:
        caveats.insert(0, "The market is synthetic. Its costs say nothing about a real one.")
    caveats += limits_of(days)
    if not all(facts_of(day).has_queue for day in days):
        caveats.append(
            "Fills are therefore pessimistic: an order rests until the market trades through it."
            if venue.is_pessimistic(has_queue=False)
            else "venue.fills is `queue` all the same, which flatters resting orders. Remove it."
        )
    decoded = [day.quality for day in days if isinstance(day, DecodedDay)]
    if any(quality.sideless_undecided for quality in decoded):
        caveats.append(
            "Some trades have no side. One at a quote counts for that side, and one inside the "
            "spread fills no resting order."
        )
    if not all(day.has_trades for day in days):
        caveats.append(
            "The data has no trades, so a resting order fills only if the book crosses it."
        )
    return caveats + [note for quality in decoded for note in quality.notes]


def update_step_ms(days: Sequence[MarketDay]) -> float | None:
    """The step at which the book is sampled or stamped, or None if it changes at any time.

    On such a book the gaps between updates bunch at the step, and few are a little shorter. On a
    book of every message, short gaps are at least as dense as longer ones.
    """
    times_ms = np.zeros(0, np.int64)  # rows that share a millisecond count as one update
    for tape in (tape for day in days for tape in day.tapes()):
        times_ms = np.union1d(times_ms, tape["ts_ns"][tape["kind"] < TRADE] // 1_000_000)
        if len(times_ms) >= _ENOUGH_UPDATES:
            break
    gaps_ms = np.diff(times_ms)
    for step_ms in np.geomspace(_FINEST_STEP_MS, 60_000, 100):
        near = gaps_ms[(gaps_ms >= 0.8 * step_ms) & (gaps_ms < 1.2 * step_ms)]
        shorter = int(((gaps_ms >= 0.4 * step_ms) & (gaps_ms < 0.8 * step_ms)).sum())
        if len(near) >= max(len(gaps_ms) / 20, 3 * shorter, _LEAST_UPDATES):
            around = gaps_ms[(gaps_ms >= 0.8 * step_ms) & (gaps_ms < 1.5 * step_ms)]
            return float(f"{np.median(around):.2g}")
    return None


def latency_caveats(step_ms: float | None, venue: VenueSettings) -> list[str]:
    """A warning if orders are faster than the book's updates."""
    if step_ms is None or venue.latency_ms >= step_ms:
        return []
    return [
        f"The book is updated every {step_ms:g} ms, but the latency is {venue.latency_ms:g} ms. "
        "A faster order trades on quotes that may already be gone, which flatters a strategy that "
        f"reacts quickly. Raise venue.latency_ms to {min(step_ms, 2000):g}."
    ]


def order_caveats(orders: pd.DataFrame) -> list[str]:
    """What follows from parents that do not cancel each other's drift, overlap or have limits."""
    parents = orders[orders["strategy"] == orders["strategy"].iloc[0]]
    caveats = []
    windows = parents.groupby("start_ns")["side"].nunique()
    if (windows < 2).any():
        how = "Only one side was traded" if parents["side"].nunique() < 2 else "Sides are unpaired"
        caveats.append(
            f"{how}, so the market's drift is part of every cost. The interval of a difference "
            "also covers what it would have been without that drift."
        )
    if (count := stretches(parents).nunique()) < len(windows):
        caveats.append(
            f"Parents that overlap share one price path, so the {len(parents):,} parents count as "
            f"{count:,} observations."
        )
    if limited := int((parents["limit"].notna() & (parents["outcome"] != "filled")).sum()):
        caveats.append(
            f"Parents with a limit were left unfilled, {limited} of them by "
            f"{parents['strategy'].iloc[0]}. A remainder is charged at the market's price after "
            "the parent's end, even beyond the limit, so that not trading is never free."
        )
    return caveats


def size_caveats(orders: pd.DataFrame) -> list[str]:
    """A warning if the parents are too large for a market that does not react to them."""
    parents = orders[orders["strategy"] == orders["strategy"].iloc[0]]
    quantity = parents["quantity"]
    volume = parents["market_volume"]
    if not volume.any():
        return []
    share = quantity.sum() / volume.sum()
    larger = int((quantity > volume).sum())
    if share <= PLAUSIBLE_SHARE:
        text = (
            f"The parents are {share:.0%} of the market's volume in their windows, but {larger} of "
            f"{len(parents)} exceed all of it. A real market would have made those dearer."
        )
        return [text] if larger else []
    return [
        f"The parents are {share:.0%} of the market's volume in their windows, and {larger} of "
        f"{len(parents)} exceed all of it. Beyond about {PLAUSIBLE_SHARE:.0%} of its volume, a "
        "real market moves against a parent far more than a replay does. Lower orders.quantity, "
        "or raise orders.duration_s."
    ]


def left_out_caveats(left_out: Mapping[str, int]) -> list[str]:
    """How many windows no strategy traded, and why."""
    reasons = "; ".join(f"{count} {reason}" for reason, count in left_out.items())
    return [f"Windows left out, for every strategy: {reasons}."] if left_out else []
