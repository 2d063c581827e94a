"""What the forecasts say at one moment."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

from liquidity_regime.core.errors import InputError
from liquidity_regime.detection import Regime
from liquidity_regime.forecasting.activity import SPREAD, SWEEPS, VARIANCE, VOLUME, Expectation
from liquidity_regime.forecasting.parameters import ForecastParameters, ForecastWeights

REGIME_SCORES = {Regime.SURGE: 1, Regime.NORMAL: 0, Regime.CALM: -1}


class Forecast(NamedTuple):
    """What is expected over a horizon, beside what is usual at that time of day.

    A value that the model cannot forecast is NaN.

    Attributes
    ----------
    sweeps, volume
        How many sweeps there will be, and how much will trade.
    volatility_bps
        The root of the mid's summed squared returns over ten seconds each.
    spread_bps
        The mean spread.
    move_bps
        The mid's expected move over the model's own short horizon, whatever horizon was asked for.
    """

    ts_ns: int
    sweeps: float
    volume: float
    volatility_bps: float
    spread_bps: float
    usual_sweeps: float
    usual_volume: float
    usual_volatility_bps: float
    usual_spread_bps: float
    move_bps: float


@dataclass(frozen=True, slots=True)
class Outlook:
    """The forecasts at one moment, as a policy finds them in `Market.forecast`.

    The three numbers are NaN if the model was fitted on sweeps alone.

    Attributes
    ----------
    move_bps
        The mid's expected move over the next seconds. It is positive for a rise.
    average_spread_bps
        The spread's average over the last ten minutes or so.
    pace
        The volume expected in the next five minutes, as a multiple of that in five average minutes
        of the reference days.
    """

    now_ns: int
    move_bps: float
    average_spread_bps: float
    pace: float
    expectation: Expectation = field(repr=False)
    learned: ForecastParameters | None = field(repr=False)
    weights: ForecastWeights | None = field(repr=False)

    def over(self, horizon_s: float) -> Forecast:
        """The forecast for the next `horizon_s`, or up to the close if that comes first."""
        check_horizon(horizon_s)
        expected, usual, bars = self.expectation.sums(self.now_ns, horizon_s)
        return Forecast(
            ts_ns=self.now_ns,
            sweeps=float(expected[SWEEPS]),
            volume=float(expected[VOLUME]),
            volatility_bps=math.sqrt(expected[VARIANCE]),
            spread_bps=float(expected[SPREAD]) / bars if bars else math.nan,
            usual_sweeps=float(usual[SWEEPS]),
            usual_volume=float(usual[VOLUME]),
            usual_volatility_bps=math.sqrt(usual[VARIANCE]),
            usual_spread_bps=float(usual[SPREAD]) / bars if bars else math.nan,
            move_bps=self.move_bps,
        )


def check_horizon(horizon_s: float) -> None:
    """Refuse a horizon that is not a length of time. Infinity means up to the close."""
    if not horizon_s > 0:
        raise InputError(f"The horizon is {horizon_s} s.", "Pass a positive number of seconds.")
