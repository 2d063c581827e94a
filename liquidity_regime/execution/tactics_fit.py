"""What crossing, joining the queue and stepping in led to on the reference days.

Each choice is tried at every step of every day, for a buyer and for a seller, and priced against
the forecast price: the mid plus its expected move. That price has no drift, so an order's expected
shortfall is the sum of such costs, and they are far less noisy than a shortfall.
"""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from liquidity_regime.core.arrays import Floats, Ints, rounded
from liquidity_regime.core.hours import SECOND_NS
from liquidity_regime.core.jit import compiled
from liquidity_regime.execution.disorder_effects import (
    REVERSAL_S,
    Surprises,
    episodes_at,
    fit_effects,
)
from liquidity_regime.execution.tactics import RestingOutcome, Tactics
from liquidity_regime.feeds.tape import ASK, BID
from liquidity_regime.forecasting.sampling import SampledDay

# The states are finest where crossing is cheap, since that is where the choice is made.
_COST_QUANTILES = (0.02, 0.05, 0.1, 0.2, 0.4, 0.7)
# A replay fills an order that reaches the front of its queue, or that outbids the touch by a tick.
# A real market would often have outbid it in turn, so such a fill counts as this share of one.
_TRUST_IN_DOUBTFUL_FILLS = 0.3
_CHILD_TRADES = 2.0  # a child is taken to be this many mean trades large
# How many samples or fills a state needs before its own mean outweighs that of all states.
_PULL = 2.0
_PULL_OF_CHANCES = 20.0
_PULL_OF_COSTS = 100.0
_PULL_OF_SLOPE = 3.0
_USUAL_COST_PER_SPREAD = -0.25
_TYPICAL_LATENCY = 1  # of `LATENCIES_MS`


class _Choices(NamedTuple):
    """What one side's choices lead to at each step, in average spreads. Positive is worse."""

    cross_cost: Floats
    spread: Floats
    tick: Floats
    far_size: Floats
    can_step_in: Floats
    joined_fill: Floats  # the share of a child at the touch that is filled during the step
    stepped_fill: Floats
    touch_cost: Floats  # of a fill at the touch, against the forecast price after the step
    still_there: Floats  # whether the far touch is, by step and latency
    slippage: Floats
    times_ns: Ints
    later_rise: Floats  # of the mid over `REVERSAL_S`, beyond the forecast, whichever the side


def fit_tactics(
    days: Sequence[SampledDay], moves: Sequence[Floats], disorders: pd.DataFrame | None = None
) -> Tactics:
    """`moves` holds each day's forecasts in average spreads, by step and latency.

    With the days' `disorders`, it also learns what those change.
    """
    sizes = np.concatenate([day.trades["size"] for day in days])
    child = _CHILD_TRADES * float(sizes.mean()) if len(sizes) else 1.0
    parts = [
        _choices(day, side, side * move, child)
        for day, move in zip(days, moves, strict=True)
        for side in (1, -1)
    ]
    steps = _Choices(*map(np.concatenate, zip(*parts, strict=True)))
    valid = np.isfinite(steps.cross_cost + steps.touch_cost + steps.slippage.sum(axis=1))
    edges = np.quantile(steps.cross_cost[valid], _COST_QUANTILES)
    wide = (steps.spread > 1) & (steps.can_step_in > 0)
    state = 2 * np.searchsorted(edges, steps.cross_cost) + wide
    states = 2 * len(edges) + 2

    pairs = (state[:-1] * states + state[1:])[valid[:-1] & valid[1:]]  # a day's last is not valid
    counts = np.bincount(pairs, minlength=states**2).reshape(states, states)
    transitions = counts + _PULL * counts.sum(axis=0) / len(pairs)
    steps = _Choices._make(column[valid] for column in steps)
    state = state[valid]
    mean = partial(_mean_by_state, state, states)
    always = np.ones(len(state))

    def resting(fill: Floats, possible: Floats) -> RestingOutcome:
        slope = _slope(steps.spread, steps.touch_cost, fill)
        return RestingOutcome(
            chance=rounded(mean(fill, possible, _PULL_OF_CHANCES)),
            possible=rounded(mean(possible, always, 0)),
            cost=rounded(mean(steps.touch_cost - slope * steps.spread, fill, _PULL_OF_COSTS)),
            cost_per_spread=round(slope, 5),
        )

    by_latency = list(zip(steps.still_there.T, steps.slippage.T, strict=True))
    cheap = steps.cross_cost <= np.quantile(steps.cross_cost, 0.2)
    tactics = Tactics(
        cost_edges=rounded(edges),
        transitions=tuple(rounded(row / row.sum()) for row in transitions),
        cross_cost=rounded(mean(steps.cross_cost, always, 0)),
        spread=rounded(mean(steps.spread, always, 0)),
        tick=rounded(mean(steps.tick, always, 0)),
        cross_chance=tuple(rounded(mean(there, always, _PULL)) for there, _ in by_latency),
        cross_slippage=tuple(rounded(mean(slip, there, _PULL)) for there, slip in by_latency),
        join=resting(steps.joined_fill, always),
        step_in=resting(steps.stepped_fill, steps.can_step_in),
        clip_size=float(np.median(steps.far_size[cheap])),
    )
    if disorders is None:
        return tactics
    effects = fit_effects(_surprises(tactics, steps, state, disorders))
    return tactics.model_copy(update={"disorder": effects})


def _surprises(
    tactics: Tactics, steps: _Choices, state: Ints, disorders: pd.DataFrame
) -> Surprises:
    episode, direction = episodes_at(steps.times_ns, disorders)
    join = tactics.join
    expected_cost = np.array(join.cost)[state] + join.cost_per_spread * steps.spread
    expected_slippage = np.array(tactics.cross_slippage[_TYPICAL_LATENCY])[state]
    return Surprises(
        episode=episode,
        reversal=-direction * steps.later_rise,
        slippage=steps.slippage[:, _TYPICAL_LATENCY] - expected_slippage,
        crossed=steps.still_there[:, _TYPICAL_LATENCY],
        rest_cost=steps.touch_cost - expected_cost,
        filled=steps.joined_fill,
        expected_fill=np.array(join.chance)[state],
    )


def _mean_by_state(
    state: Ints, states: int, values: Floats, weights: Floats, pull: float
) -> Floats:
    pull = max(pull, 1e-9)
    overall = values @ weights / max(weights.sum(), 1e-9)
    sums = np.bincount(state, values * weights, states) + pull * overall
    return np.asarray(sums / (np.bincount(state, weights, states) + pull))


def _slope(spread: Floats, cost: Floats, fill: Floats) -> float:
    """How the cost of a resting fill changes with the spread."""
    centred = spread - spread @ fill / max(fill.sum(), 1e-9)
    moment = (centred * fill) @ cost + _PULL_OF_SLOPE * _USUAL_COST_PER_SPREAD
    return float(moment / (centred**2 @ fill + _PULL_OF_SLOPE))


def _choices(day: SampledDay, side: int, move: Floats, child: float) -> _Choices:
    """A seller's prices are negated, so that the buyer's reasoning serves both."""
    near_name, far_name = ("bid", "ask") if side > 0 else ("ask", "bid")
    readings = day.readings
    now = day.readings[:, 0]
    unit_bps = now["unit_bps"]
    near = side * now[near_name]
    far = side * now[far_name]
    half_tick = now["tick_bps"] * (now["bid"] + now["ask"]) / 4e4
    spread = now["spread_bps"] / unit_bps
    can_step_in = far - near > 3 * half_tick
    forecast_bps = side * readings["level_bps"] + move * readings["unit_bps"]
    after_step = (_one_step_later(forecast_bps[:, 0]) - side * now["level_bps"]) / unit_bps

    trades = day.trades[day.trades["side"] == (BID if side > 0 else ASK)]
    trades = trades[(trades["ts_ns"] > day.times_ns[0]) & (trades["ts_ns"] <= day.times_ns[-1])]
    step = np.searchsorted(day.times_ns, trades["ts_ns"]) - 1

    def volume_below(price: Floats) -> Floats:
        sizes = trades["size"] * (side * trades["price"] < price[step])
        return np.bincount(step, sizes, len(now)).astype(np.float64)

    through = volume_below(near - half_tick)
    at_touch = volume_below(near + half_tick) - through
    reached = _reaches_front(near, now[f"{near_name}_size"].copy(), at_touch)

    def fill(doubtful_volume: Floats, price: Floats) -> Floats:
        sure = np.minimum(through / child, 1)
        hopeful = np.minimum((through + doubtful_volume * day.has_queue) / child, 1)
        crossed = _one_step_later(far) < price + half_tick
        return np.where(crossed, 1.0, sure + _TRUST_IN_DOUBTFUL_FILLS * (hopeful - sure))

    inside = near + 2 * half_tick
    return _Choices(
        cross_cost=np.where(day.usable, spread / 2 - move[:, 0], np.nan),
        spread=spread,
        tick=now["tick_bps"] / unit_bps,
        far_size=now[f"{far_name}_size"],
        can_step_in=can_step_in * 1.0,
        joined_fill=fill(at_touch * reached, near),
        stepped_fill=fill(volume_below(inside + half_tick) - through, inside) * can_step_in,
        touch_cost=-spread / 2 - after_step,
        still_there=(side * readings[far_name] < (far + half_tick)[:, None]) * 1.0,
        slippage=(forecast_bps[:, :1] - forecast_bps) / unit_bps[:, None],
        times_ns=day.times_ns,
        later_rise=_later_rise_bps(day) / unit_bps - side * move[:, 0],
    )


def _later_rise_bps(day: SampledDay) -> Floats:
    """The mid's rise from each step until `REVERSAL_S` later, or NaN if the feed stops before."""
    later = np.searchsorted(day.times_ns, day.times_ns + REVERSAL_S * SECOND_NS)
    level_bps = np.append(day.readings[:, 0]["level_bps"], np.nan)
    is_unbroken = np.append(day.segment, -1)[later] == day.segment
    return np.where(is_unbroken, level_bps[later] - level_bps[:-1], np.nan)


def _one_step_later(values: Floats) -> Floats:
    return np.append(values[1:], np.nan)


@compiled
def _reaches_front(price: Floats, shown: Floats, traded: Floats) -> NDArray[np.bool_]:
    """The steps in which trades reach an order that joins the touch anew at each move or fill."""
    reached = np.zeros(len(price), np.bool_)
    ahead = 0.0
    resting_at = np.nan
    for k in range(len(price)):
        ahead = min(ahead, shown[k]) if price[k] == resting_at else shown[k]
        ahead -= traded[k]
        resting_at = price[k]
        if ahead < 0:
            reached[k] = True
            resting_at = np.nan
    return reached
