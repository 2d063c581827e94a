"""What a disorder does to crossing and to resting, as the adaptive tactic learns it."""

from typing import Annotated, NamedTuple

import numpy as np
import pandas as pd
from pydantic import Field

from liquidity_regime.core.arrays import Floats, Ints
from liquidity_regime.core.settings import Settings

REVERSAL_S = 300
# A market has too few disorders to learn from, so the lesson is taken from this many a session.
LESSON_ALARMS = 4
# The deviations of the prior belief that a disorder changes nothing, in average spreads.
_PRIOR_OF_REVERSAL = 0.5
_PRIOR_OF_COSTS = 0.25
_PRIOR_FILLS = 10.0
_LEAST_DISORDERS = 3

type _Cost = Annotated[float, Field(ge=-1e6, le=1e6)]


class DisorderEffects(Settings):
    """How a disorder differs from the rest of the tactics' tables, in average spreads.

    The defaults are no difference. Each estimate is drawn towards that, as far as it is unsure.

    Attributes
    ----------
    disorders
        How many it was learned from.
    reversal
        How far the price comes back within `REVERSAL_S`. If negative, it goes on.
    cross_slippage, rest_cost
        How much more a fill costs, after crossing and after resting.
    rest_chance
        What the chance of a resting fill is multiplied by.
    """

    disorders: int = Field(0, ge=0)
    reversal: _Cost = 0.0
    cross_slippage: _Cost = 0.0
    rest_cost: _Cost = 0.0
    rest_chance: float = Field(1.0, gt=0, le=1e6)


class Surprises(NamedTuple):
    """By step: what came of each choice, beyond what the tables expect.

    Attributes
    ----------
    episode
        The number of the disorder in progress, or 0.
    reversal
        NaN where it is not known.
    """

    episode: Ints
    reversal: Floats
    slippage: Floats
    crossed: Floats
    rest_cost: Floats
    filled: Floats
    expected_fill: Floats


def episodes_at(times_ns: Ints, disorders: pd.DataFrame) -> tuple[Ints, Ints]:
    """At each time: the number of the disorder in progress, and +1 if it hits the ask or -1."""
    number = np.searchsorted(disorders["ts_ns"].to_numpy(), times_ns, "right")
    number[times_ns >= np.append(0, disorders["end_ns"])[number]] = 0
    return number, np.append(0, np.where(disorders["side"] == "ask", 1, -1))[number]


def fit_effects(surprises: Surprises) -> DisorderEffects:
    during = Surprises._make(column[surprises.episode > 0] for column in surprises)
    episode = during.episode
    known = np.isfinite(during.reversal)
    chance = (during.filled.sum() + _PRIOR_FILLS) / (during.expected_fill.sum() + _PRIOR_FILLS)
    return DisorderEffects(
        disorders=len(np.unique(episode)),
        reversal=_shrunk(episode, np.nan_to_num(during.reversal), known * 1.0, _PRIOR_OF_REVERSAL),
        cross_slippage=_shrunk(episode, during.slippage, during.crossed, _PRIOR_OF_COSTS),
        rest_cost=_shrunk(episode, during.rest_cost, during.filled, _PRIOR_OF_COSTS),
        rest_chance=round(float(chance), 4),
    )


def _shrunk(episode: Ints, values: Floats, weights: Floats, prior: float) -> float:
    """The posterior of a weighted mean. The steps of one disorder are one observation."""
    count = len(np.unique(episode[weights > 0]))
    if count < _LEAST_DISORDERS:
        return 0.0
    mean = values @ weights / weights.sum()
    errors = np.bincount(episode, (values - mean) * weights) / weights.sum()
    variance = errors @ errors * count / (count - 1)
    return round(float(mean * prior**2 / (prior**2 + variance)), 4)
