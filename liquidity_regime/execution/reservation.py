"""The cost that is worth waiting for, by backward induction over the learned tactics.

With no time left, an order must cross. With one step more it can take the better of crossing now,
resting for a step, and doing nothing; and so on. Waiting is charged for its risk, so the cost that
an order holds out for falls with the time that it has, and then levels off.
"""

import math
from typing import NamedTuple

import numpy as np

from liquidity_regime.core.arrays import Floats
from liquidity_regime.execution.tactics import Tactics
from liquidity_regime.execution.venue import VenueSettings
from liquidity_regime.forecasting.parameters import ForecastParameters
from liquidity_regime.forecasting.sampling import LATENCIES_MS

# At an urgency of 1, waiting out a whole horizon is charged this share of the price's deviation
# over that horizon.
RISK_CHARGE = 0.05
_MOST_STEPS = 2000
_SAVING_KEPT = 0.75  # on later days, of what the tables promise against crossing at once


class Reservation(NamedTuple):
    """By state of the market, in average spreads.

    Attributes
    ----------
    waiting
        The expected cost of an order that does not trade now, by the number of steps left.
    slippage
        What the latency adds to the cost of crossing.
    """

    waiting: list[list[float]]
    slippage: list[float]

    def waiting_for(self, steps: float, state: int) -> float:
        """The cost of waiting with so many steps left. It levels off beyond the horizon."""
        return self.waiting[min(int(steps), len(self.waiting) - 1)][state]


def solve(
    learned: ForecastParameters,
    tactics: Tactics,
    venue: VenueSettings,
    urgency: float,
    horizon_s: float,
) -> Reservation:
    """The reservation costs for a parent of this horizon, at this venue."""

    def at_latency(table: tuple[tuple[float, ...], ...]) -> list[float]:
        return [float(np.interp(venue.latency_ms, LATENCIES_MS, c)) for c in np.array(table).T]

    slippage = at_latency(tactics.cross_slippage)
    cross = np.array(tactics.cross_cost) + venue.taker_fee_bps / learned.spread_bps
    chances = [np.array(at_latency(tactics.cross_chance))]
    costs = [cross + slippage]
    for ticks, place in enumerate((tactics.join, tactics.step_in)):
        cost = np.array(place.cost) + place.cost_per_spread * np.array(tactics.spread)
        costs.append(
            cost + ticks * np.array(tactics.tick) + venue.maker_fee_bps / learned.spread_bps
        )
        chances.append(np.array(place.chance) * place.possible)

    deviation = learned.volatility_bps / learned.spread_bps * math.sqrt(horizon_s)
    risk_per_step = RISK_CHARGE * urgency * deviation * learned.step_s / horizon_s
    transitions = np.array(tactics.transitions)
    chance = np.array(chances)
    cost = np.array(costs)
    transitions /= transitions.sum(axis=1, keepdims=True)
    value = cross
    waiting = []
    for _ in range(min(int(horizon_s / learned.step_s) + 1, _MOST_STEPS)):
        wait = transitions @ value + risk_per_step
        waiting.append(wait.tolist())
        value = wait - (chance * (wait - cost)).max(axis=0).clip(0)
    return Reservation(waiting, slippage)


def mean_cost(
    learned: ForecastParameters, tactics: Tactics, venue: VenueSettings, times_s: Floats
) -> Floats:
    """What a child that has each of these times is expected to pay, in average spreads."""
    reservation = solve(learned, tactics, venue, urgency=0, horizon_s=float(times_s.max()))
    transitions = np.array(tactics.transitions)
    transitions /= transitions.sum(axis=1, keepdims=True)
    chance_of_state = np.linalg.matrix_power(transitions, 2**12).mean(axis=0)
    by_steps = np.array(reservation.waiting) @ chance_of_state
    promised = np.interp(times_s / learned.step_s, np.arange(len(by_steps)), by_steps)
    return np.asarray(by_steps[0] + _SAVING_KEPT * (promised - by_steps[0]))
