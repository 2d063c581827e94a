"""What a reader of a comparison must be told: what it assumes, and where it may mislead."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from liquidity_regime.core.arrays import Ints
from liquidity_regime.core.text import counted
from liquidity_regime.costs.conduct import participation
from liquidity_regime.costs.observations import stretches
from liquidity_regime.execution.venue import LONGEST_LATENCY_MS, VenueSettings
from liquidity_regime.feeds.closures import Closure
from liquidity_regime.feeds.day import MarketDay
from liquidity_regime.feeds.facts import facts_of, limits_of
from liquidity_regime.feeds.pipeline.decoded import DecodedDay
from liquidity_regime.feeds.synthetic.market import SYNTHETIC, SYNTHETIC_CAVEAT
from liquidity_regime.feeds.tape import TRADE
from liquidity_regime.feeds.terms import Terms

PLAUSIBLE_SHARE = 0.25  # of the market's volume while the parents work
_FINEST_STEP_MS = 5  # below this, whole milliseconds cannot tell a bunch from a slope
_ENOUGH_UPDATES = 50_000
_LEAST_UPDATES = 30
_ENOUGH_IF_BLURRED = 300
_FEW_SHORT_GAPS = 0.06  # under a quarter of the median. Of gaps at random, 16% are
_NOTABLE_BPS = 0.3  # of a mean cost. A guessed fee is as much
_NO_REACTION = (
    "A replayed market does not react to our orders. That flatters resting orders most, since "
    "nobody outbids them. Crossing orders also miss hidden liquidity, so their cost can err "
    "either way."
)


def is_always_true(caveat: str) -> bool:
    """Whether it says nothing of this run in particular."""
    return caveat == _NO_REACTION


def synthetic_caveats(days: Sequence[MarketDay]) -> list[str]:
    is_synthetic = days[0].instrument == SYNTHETIC
    return [SYNTHETIC_CAVEAT] * is_synthetic


def market_caveats(days: Sequence[MarketDay], venue: VenueSettings) -> list[str]:
    """What the data and the simulator cannot show."""
    caveats = [_NO_REACTION]
    caveats += limits_of(days)
    if not all(facts_of(day).has_queue for day in days):
        caveats.append(
            "Fills are therefore pessimistic: an order rests until the market trades through it."
            if venue.is_pessimistic(has_queue=False)
            else "Your config sets venue.fills to queue, which flatters resting orders. Remove it."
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


def money_caveats(terms: Terms, venue: VenueSettings) -> list[str]:
    """What would bring amounts of money, and a guessed fee that was left beside a real one."""
    caveats = []
    if not terms.gives_money:
        lacking = [] if terms.currency else ["--currency"]
        if terms.multiplier is None and terms.inverse:
            lacking.append("--multiplier (the face value of one contract)")
        elif terms.multiplier is None:
            lacking.append(
                "--multiplier (1 for shares and coins, a contract's worth per point, or with "
                "--inverse its face value)"
            )
        caveats.append(
            "No amount of money is stated, since the data does not say what a unit is worth: give "
            f"{' and '.join(lacking)}, as options or in the config, under data."
        )
    if venue.taker_fee_per_unit and venue.taker_fee_bps == VenueSettings().taker_fee_bps:
        caveats.append(
            f"A crossing order pays {venue.taker_fee_bps:g} bps on top of its fee per unit. If "
            "that is only the default's guess, remove venue.taker_fee_bps."
        )
    return caveats


def update_step_ms(days: Sequence[MarketDay]) -> float | None:
    """The step at which the book is sampled or stamped, or None if it changes at any time.

    On such a book the gaps between updates bunch at the step, and few are a little shorter. On a
    book of every message, short gaps are at least as dense as longer ones. A recorder's delays can
    blur the bunch, and then only the lack of very short gaps gives it away.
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
    return _blurred_step_ms(gaps_ms) if len(gaps_ms) >= _ENOUGH_IF_BLURRED else None


def _blurred_step_ms(gaps_ms: Ints) -> float | None:
    step_ms = float(np.median(gaps_ms))
    is_sampled = step_ms >= 4 * _FINEST_STEP_MS and (gaps_ms < step_ms / 4).mean() < _FEW_SHORT_GAPS
    return float(f"{step_ms:.2g}") if is_sampled else None


def latency_caveats(step_ms: float | None, venue: VenueSettings) -> list[str]:
    """A warning if orders are faster than the book's updates."""
    if step_ms is None or venue.latency_ms >= step_ms:
        return []
    remedy = f"Raise venue.latency_ms to {min(step_ms, LONGEST_LATENCY_MS):g}."
    if venue.latency_ms == LONGEST_LATENCY_MS:
        remedy = "No longer latency can be simulated."
    return [
        f"The book is updated every {step_ms:g} ms, but the latency is {venue.latency_ms:g} ms. "
        "A faster order trades on quotes that may already be gone, which flatters a strategy that "
        f"reacts quickly. {remedy}"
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
            f"{counted(count, 'observation')}."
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
    if not (share := _asked_participation(parents)) > PLAUSIBLE_SHARE:
        return []
    return [
        f"The parents are {share:.0%} of the market's volume in their windows, and "
        f"{_outsized(parents)} of {len(parents)} exceed all of it. Beyond about "
        f"{PLAUSIBLE_SHARE:.0%} of its volume, a real market moves against a parent far more than "
        "a replay does. Lower orders.quantity, or raise orders.duration_s."
    ]


def outsized_caveats(orders: pd.DataFrame) -> list[str]:
    """A milder warning, if only some of the parents are too large."""
    parents = orders[orders["strategy"] == orders["strategy"].iloc[0]]
    share = _asked_participation(parents)
    if not (share <= PLAUSIBLE_SHARE and (larger := _outsized(parents))):
        return []
    return [
        f"The parents are {share:.0%} of the market's volume in their windows, but {larger} of "
        f"{len(parents)} exceed all of it. A real market would have made those dearer."
    ]


def _asked_participation(parents: pd.DataFrame) -> float:
    return participation(parents.assign(filled=parents["quantity"]))


def _outsized(parents: pd.DataFrame) -> int:
    return int((parents["quantity"] > parents["market_volume"]).sum())


def closure_caveats(days: Sequence[MarketDay], orders: pd.DataFrame) -> list[str]:
    """A warning if much of a mean cost comes from remainders that had to wait for the market."""
    closures = [each for day in days for each in facts_of(day).closures]
    remainders = orders[orders["filled"] < orders["quantity"]]
    causes = remainders["end_ns"].map(lambda end_ns: _cause_at(closures, end_ns))
    waited = remainders[causes != ""]
    counts = orders["strategy"].value_counts()
    charges_bps = (waited.groupby("strategy")["unfilled_bps"].sum() / counts).dropna()
    if not (charges_bps.abs() >= _NOTABLE_BPS).any():
        return []
    name = str(charges_bps.abs().idxmax())
    own = causes[waited.index[waited["strategy"] == name]]
    return [
        f"{counted(len(own), 'parent')} of {name} ended unfinished in {own.mode()[0]}. What was "
        f"left had to wait for the market, and makes {charges_bps[name]:.2f} bps of its mean "
        "shortfall."
    ]


def _cause_at(closures: Sequence[Closure], ts_ns: int) -> str:
    return next((str(cause) for start, end, cause in closures if start <= ts_ns < end), "")


def left_out_caveats(left_out: Mapping[str, int]) -> list[str]:
    """How many windows no strategy traded, and why."""
    reasons = "; ".join(f"{count} {reason}" for reason, count in left_out.items())
    return [f"Windows left out, for every strategy: {reasons}."] if left_out else []
