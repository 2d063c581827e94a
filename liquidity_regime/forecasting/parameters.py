"""The fitted numbers behind the forecasts, as a model file holds them."""

from typing import Annotated, Protocol, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from liquidity_regime.core.settings import Settings
from liquidity_regime.detection.model import DetectionModel
from liquidity_regime.hawkes import HawkesProcess

# How many inputs of each group the forecast of the mid's move has.
MOVE_INPUTS = {"queues": 4, "quotes": 15, "trades": 5, "sweeps": 5, "regimes": 1}
MEASURES = ("sweeps", "volume", "variance", "spread")
STRETCH_ENDS_S = (60, 300, 1800, 7200)  # of the future. The last stretch runs on to the close
ACTIVITY_INPUTS = 13
SWEEPS_ONLY = (
    "This model has learned nothing from a book, so it forecasts only sweeps: not the mid's move, "
    "volume, volatility or spread. Fit it on market data for those, and for `tactic: adaptive`."
)

type Values = tuple[Annotated[float, Field(ge=-1e30, le=1e30)], ...]
type _Sizes = Annotated[
    tuple[Annotated[float, Field(ge=0)], ...], Field(min_length=1, max_length=1440)
]
type _Positive = Annotated[float, Field(gt=0)]


class ForecastWeights(Settings):
    """The weights of the forecasts' inputs.

    `move` follows `MOVE_INPUTS`. `activity` is indexed by measure, stretch and input.
    """

    move: Values
    activity: tuple[tuple[Values, ...], ...]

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


class ForecastParameters(Settings):
    """What the forecasts have learned of one market.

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
        The weights of all the inputs, and those of the twin, which has no sweeps and no regimes.
    """

    move_horizon_s: _Positive
    step_s: Annotated[float, Field(ge=1)]
    mid_life_s: _Positive
    spread_bps: _Positive
    volatility_bps: Annotated[float, Field(ge=0)]
    usual: tuple[_Sizes, _Sizes, _Sizes, _Sizes]
    typical_bar: tuple[_Positive, _Positive, _Positive, _Positive]
    best_quotes_only: bool = False
    full: ForecastWeights
    without_sweeps: ForecastWeights
    move_skill: tuple[Skill, ...]
    activity_skill: tuple[Skill, ...]

    @model_validator(mode="after")
    def _curves_are_alike(self) -> Self:
        if len({*map(len, self.usual)}) > 1:
            raise ValueError("usual: each measure needs as many values")
        return self

    def weights(self, *, sweeps: bool) -> ForecastWeights:
        """The full weights, or without `sweeps` the twin's."""
        return self.full if sweeps else self.without_sweeps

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


class ForecastModel(Protocol):
    """The parts of a model that forecasts are made from."""

    @property
    def process(self) -> HawkesProcess: ...

    @property
    def detection(self) -> DetectionModel: ...

    @property
    def learned(self) -> ForecastParameters | None: ...
