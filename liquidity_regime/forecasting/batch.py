"""The streaming forecaster, run over recorded data."""

import warnings
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from liquidity_regime.core.moved import forward
from liquidity_regime.core.timestamps import with_times
from liquidity_regime.detection import Detector, DetectorSettings
from liquidity_regime.detection.batch import require_alike
from liquidity_regime.detection.tracker import SignalTracker
from liquidity_regime.feeds.day import MarketDay
from liquidity_regime.forecasting.activity import bar_edges_ns
from liquidity_regime.forecasting.forecaster import Forecaster
from liquidity_regime.forecasting.outlook import Forecast
from liquidity_regime.forecasting.parameters import SWEEPS_ONLY, ForecastModel
from liquidity_regime.trades_through.events import Events
from liquidity_regime.trades_through.findings import Finding
from liquidity_regime.trades_through.reading import ReadMarket
from liquidity_regime.trades_through.recorded import finding_records

__getattr__ = forward(__name__, "fit", "forecast")

_NEED_THE_BOOK = ["volume", "volatility_bps", "spread_bps", "move_bps"]


def forecast_market(
    market: ReadMarket,
    model: ForecastModel,
    horizon_s: float,
    settings: DetectorSettings | None = None,
) -> pd.DataFrame:
    """A `Forecast` every ten seconds of the time that `market.events` cover."""
    require_alike(market.events, model.process)
    tracker = SignalTracker(Detector(model.detection, settings))
    rows = _replay(market.days, market.events, tracker, model, horizon_s)
    table = pd.DataFrame(rows, columns=list(Forecast._fields))
    if model.learned is None:
        warnings.warn(SWEEPS_ONLY, stacklevel=3)
    elif not market.days:
        warnings.warn("A CSV of sweeps forecasts only sweeps. Pass the market data.", stacklevel=3)
        table[_NEED_THE_BOOK] = np.nan
    return with_times(table, market.events.hours.tz)


def _replay(
    days: Sequence[MarketDay],
    events: Events,
    tracker: SignalTracker,
    model: ForecastModel,
    horizon_s: float,
) -> Iterator[Forecast]:
    records = finding_records(events)
    forecaster = Forecaster(model, (tape for day in days for tape in day.tapes()), records)
    known_ns = np.maximum.accumulate(records["known_ns"])
    taken = 0
    for window in events.windows:
        times_ns = bar_edges_ns(int(window["start_known_ns"]), int(window["end_known_ns"]) - 1)
        stops = np.searchsorted(known_ns, times_ns, side="right")
        for now_ns, stop in zip(times_ns.tolist(), stops.tolist(), strict=True):
            tracker.follow(map(Finding._make, records[taken:stop].tolist()), now_ns)
            taken = stop
            outlook = forecaster.read(now_ns, tracker.state(now_ns))
            assert outlook is not None
            yield outlook.over(horizon_s)
