"""The adaptive policy's tables, as a model file holds them. `tactics_fit` fits them."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from liquidity_regime.core.settings import Settings
from liquidity_regime.execution.disorder_effects import DisorderEffects
from liquidity_regime.forecasting.outlook import Outlook
from liquidity_regime.forecasting.parameters import ForecastWeights, Values
from liquidity_regime.forecasting.sampling import LATENCIES_MS

type _Shares = tuple[Annotated[float, Field(ge=0, le=1)], ...]


class RestingOutcome(Settings):
    """What came of resting in one place, by state of the market.

    A fill there costs ``cost + cost_per_spread * spread``, before fees and before the tick that
    stepping in pays. `chance` is that of a fill within a step, and `possible` is how often the
    place exists.
    """

    chance: _Shares
    possible: _Shares
    cost: Values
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
    disorder
        What a disorder changes.
    """

    cost_edges: Annotated[Values, Field(max_length=50)]
    transitions: tuple[_Shares, ...]
    cross_cost: Values
    spread: Values
    tick: Values
    cross_chance: tuple[_Shares, ...]
    cross_slippage: tuple[Values, ...]
    join: RestingOutcome
    step_in: RestingOutcome
    clip_size: Annotated[float, Field(gt=0)]
    disorder: DisorderEffects = DisorderEffects()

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


class WeightsWithTactics(ForecastWeights):
    """Tactics are priced against a forecast, so they hold only beside that forecast's weights."""

    tactics: Tactics


def tactics_for(outlook: Outlook) -> Tactics | None:
    """The tactics that go with an outlook, if its model has any."""
    weights = outlook.weights
    return weights.tactics if isinstance(weights, WeightsWithTactics) else None
