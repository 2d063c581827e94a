"""Forecasts from Python, on recorded data."""

from typing import Any

import pandas as pd

from liquidity_regime.detection import DetectorSettings
from liquidity_regime.feeds.files.frames import Data
from liquidity_regime.forecasting.batch import forecast_market
from liquidity_regime.forecasting.outlook import check_horizon
from liquidity_regime.model import Model
from liquidity_regime.model.reading import read_for
from liquidity_regime.trades_through.events import Events


def forecast(
    data: Data | Events,
    model: Model,
    horizon_s: float,
    settings: DetectorSettings | None = None,
    **options: Any,
) -> pd.DataFrame:
    """A row every ten seconds, with what was expected then over the next `horizon_s`.

    The columns are the fields of `Forecast`, and `time`. Each row uses only what had arrived by
    then, and equals what a live indicator's `forecast` would have said. There is no row while the
    feed is lost. The horizon ends at the close at the latest, so ``math.inf`` means the rest of
    the day.

    Parameters
    ----------
    data
        Files, folders or DataFrames of market data. A CSV of sweeps forecasts only sweeps.
    settings
        The detector's, since the regimes are among the inputs.
    options
        Reading options, such as ``symbol="ESH4"``. The hours are the model's.
    """
    check_horizon(horizon_s)
    return forecast_market(read_for(model, data, options), model, horizon_s, settings)
