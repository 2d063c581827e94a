"""What `fit` learns from market data besides the Hawkes process, as a model file holds it.

The folder `forecasting/` fits these numbers and uses them. Their meaning is explained there.
"""

from typing import Annotated, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from liquidity_regime.core.settings import Settings

# How many inputs of each group the forecast of the mid's move has.
MOVE_INPUTS = {"queues": 4, "quotes": 15, "trades": 5, "sweeps": 5, "regimes": 1}
MEASURES = ("sweeps", "volume", "variance", "spread")
STRETCH_ENDS_S = (60, 300, 1800, 7200)  # of the future. The last stretch runs on to the close
ACTIVITY_INPUTS = 13
LATENCIES_MS = (0.0, 100.0, 1000.0)

type _Row = tuple[Annotated[float, Field(ge=-1e30, le=1e30)], ...]
type _Shares = tuple[Annotated[float, Field(ge=0, le=1)], ...]
type _Sizes = Annotated[
    tuple[Annotated[float, Field(ge=0)], ...], Field(min_length=1, max_length=1440)
]
type _Positive = Annotated[float, Field(gt=0)]


class RestingOutcome(Settings):
    """What came of resting in one place, by state of the market.

    A fill there costs ``cost + cost_per_spread * spread``, before fees and before the tick that
    stepping in pays. `chance` is that of a fill within a step, and `possible` is how often the
    place exists.
    """

    chance: _Shares
    possible: _Shares
    cost: _Row
    cost_per_spread: float


class Tactics(Settings):
    """What a buyer's choices led to on the reference days. A seller's are the mirror image.

    Costs are measured from the forecast price, in units of the average spread. The market's state
    is the band between `cost_edges` that the cost of crossing lies in, times two, plus one if the
    spread is wider than both a tick and its average.

    Attributes
    ----------
    transitions
        The chance of going from one state to another within a step.
    cross_cost, spread, tick
        The means of each state.
    cross_chance, cross_slippage
        By `LATENCIES_MS` and state: the chance that the far touch is still there, and how much
        more it then turns out to cost.
    clip_size
        The size that the far touch typically shows while it is cheap to take.
    """

    cost_edges: Annotated[_Row, Field(max_length=50)]
    transitions: tuple[_Shares, ...]
    cross_cost: _Row
    spread: _Row
    tick: _Row
    cross_chance: tuple[_Shares, ...]
    cross_slippage: tuple[_Row, ...]
    join: RestingOutcome
    step_in: RestingOutcome
    clip_size: _Positive

    @model_validator(mode="after")
    def _one_value_per_state(self) -> Self:
        states = 2 * (len(self.cost_edges) + 1)
        rows = [self.cross_cost, self.spread, self.tick, *self.transitions]
        rows += [*self.cross_chance, *self.cross_slippage]
        rows += [row for o in (self.join, self.step_in) for row in (o.chance, o.possible, o.cost)]
        counts = len(self.transitions), len(self.cross_chance), len(self.cross_slippage)
        if {*map(len, rows)} != {states} or counts != (states, *[len(LATENCIES_MS)] * 2):
            raise ValueError(f"each table needs a value for each of {states} states")
        return self


class Learner(Settings):
    """The weights of the forecasts, and the tactics that go with them.

    `move` follows `MOVE_INPUTS`. `activity` is indexed by measure, stretch and input.
    """

    move: _Row
    activity: tuple[tuple[_Row, ...], ...]
    tactics: Tactics

    @model_validator(mode="after")
    def _shapes_fit(self) -> Self:
        shape = len(MEASURES), len(STRETCH_ENDS_S), ACTIVITY_INPUTS
        if len(self.move) != sum(MOVE_INPUTS.values()):
            raise ValueError(f"move needs {sum(MOVE_INPUTS.values())} weights")
        if np.array(self.activity, object).shape != shape:
            raise ValueError(f"activity needs weights of the shape {shape}")
        return self


class Skill(Settings):
    """The share of one outcome's variation that some inputs explained out of sample."""

    outcome: str
    inputs: str
    explained: float


class Learned(Settings):
    """The forecasts and tactics of one market.

    Attributes
    ----------
    move_horizon_s, step_s, mid_life_s
        How far ahead the mid's move is forecast, the step at which the reference days were
        sampled, and the mean time between changes of their mid.
    spread_bps, volatility_bps
        The typical spread, and the deviation of the mid's move over one second.
    usual, typical_bar
        For each of `MEASURES`: its usual value in ten seconds, in equal bins of the session, and
        its mean over those ten-second bars in which it was not zero.
    best_quotes_only
        Whether the reference days showed only one level a side.
    full, without_sweeps
        The learner with all its inputs, and its twin, which has no sweeps and no regimes.
    """

    move_horizon_s: _Positive
    step_s: Annotated[float, Field(ge=1)]
    mid_life_s: _Positive
    spread_bps: _Positive
    volatility_bps: Annotated[float, Field(ge=0)]
    usual: tuple[_Sizes, _Sizes, _Sizes, _Sizes]
    typical_bar: tuple[_Positive, _Positive, _Positive, _Positive]
    best_quotes_only: bool = False
    full: Learner
    without_sweeps: Learner
    move_skill: tuple[Skill, ...]
    activity_skill: tuple[Skill, ...]

    @model_validator(mode="after")
    def _curves_are_alike(self) -> Self:
        if len({*map(len, self.usual)}) > 1:
            raise ValueError("usual: each measure needs as many values")
        return self

    def skill_tables(self) -> list[pd.DataFrame]:
        """The skill on the mid's move and on activity. Each column adds inputs to the last."""
        tables = []
        for skills in (self.move_skill, self.activity_skill):
            table = pd.DataFrame(map(dict, skills), columns=list(Skill.model_fields))
            wide = table.pivot_table("explained", "outcome", "inputs", sort=False)
            order = sorted(wide.columns, key=lambda name: name.startswith("+"))
            tables.append(wide[order].rename_axis(index=None, columns=None))
        return tables

    def summary(self) -> str:
        """What each group of inputs contributes, as text."""
        heading = (
            "Forecasts: the share of each outcome's variation that is explained on held-out\n"
            "stretches of the reference days, as each group of inputs is added."
        )
        percent = "{:z.1%}".format
        tables = [
            t.to_string(float_format=percent, na_rep="-") for t in self.skill_tables() if len(t)
        ]
        return "\n\n".join([heading, *tables])
