"""What is usual in a market, as the disorder alarm needs it and a model file holds it."""

from typing import Annotated, Literal, Self, get_args

from pydantic import Field, field_validator, model_validator

from liquidity_regime.core.errors import InputError
from liquidity_regime.core.settings import Settings
from liquidity_regime.detection.alarm_rates import AlarmRates
from liquidity_regime.feeds import calendars

type MeasureName = Literal["sweeps", "size", "volume", "moves", "spread", "depth"]
type _Positive = Annotated[float, Field(ge=1e-100, le=1e100)]

MEASURES: tuple[MeasureName, ...] = get_args(MeasureName.__value__)
NO_ALARM = InputError(
    "This model has no disorder alarm, as is so with those of earlier releases and the paper's.",
    "It needs a refit for that. Run `fit` on its reference days, without a preset.",
)


class Measure(Settings):
    """One kind of evidence.

    Attributes
    ----------
    usual
        Its mean in one second, in equal bins of the session.
    deviation
        That of its excess over the usual, summed over ten seconds.
    weight
        What one such deviation counts for.
    """

    usual: Annotated[tuple[_Positive, ...], Field(min_length=1, max_length=1440)]
    deviation: _Positive = 1.0
    weight: _Positive


class Baseline(Settings):
    """What each second is compared with.

    Attributes
    ----------
    power
        What a second's sweeps, size, volume and moves are raised to.
    memory_s
        Over how long today's own level is taken.
    """

    measures: dict[MeasureName, Measure] = Field(min_length=1)
    power: float = Field(gt=0, le=1)
    memory_s: float = Field(ge=1)

    @model_validator(mode="after")
    def _curves_are_alike(self) -> Self:
        if len({len(measure.usual) for measure in self.measures.values()}) > 1:
            raise ValueError("each measure needs as many usual values")
        return self


class DisorderTest(Settings):
    """A baseline, and the alarms that it raised on the reference days."""

    baseline: Baseline
    rates: AlarmRates


class DisorderParameters(Settings):
    """The alarm of one market.

    Attributes
    ----------
    market, sweeps
        The test for market data, if the fit had any, and that for a table of sweeps.
    simulated
        Whether the reference days were too few to be judged against each other.
    calendar
        Where early closes come from.
    """

    market: DisorderTest | None
    sweeps: DisorderTest
    simulated: bool
    calendar: str = calendars.NO_CALENDAR

    @field_validator("calendar")
    @classmethod
    def _calendar_exists(cls, name: str) -> str:
        return calendars.checked_name(name)

    def test(self, *, has_bars: bool = True) -> DisorderTest:
        return self.market if self.market and has_bars else self.sweeps

    def summary(self) -> str:
        """Its evidence, and where its threshold comes from."""
        evidence = ", ".join(self.test().baseline.measures)
        origin = "the reference days."
        if self.simulated:
            origin = "a simulation, since it needs two days or more. It may miss its budget."
        return f"The disorder alarm watches: {evidence}. Its threshold comes from {origin}"
