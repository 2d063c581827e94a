"""Fitting and forecasting on recorded data, as a user calls them."""

import os
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from liquidity_regime import hawkes
from liquidity_regime.core.errors import InputError
from liquidity_regime.core.timestamps import with_times
from liquidity_regime.detection import Detector, DetectorSettings
from liquidity_regime.detection.batch import require_alike
from liquidity_regime.detection.tracker import Tracker
from liquidity_regime.feeds import ReadOptions
from liquidity_regime.feeds.day import MarketDay
from liquidity_regime.feeds.files.frames import Data, as_paths
from liquidity_regime.forecasting.activity import bar_edges_ns
from liquidity_regime.forecasting.forecaster import Forecaster
from liquidity_regime.forecasting.learning import learn
from liquidity_regime.forecasting.outlook import Forecast, check_horizon
from liquidity_regime.hawkes import FitSettings, Model
from liquidity_regime.hawkes.model import SWEEPS_ONLY
from liquidity_regime.trades_through.events import Events, join
from liquidity_regime.trades_through.findings import Finding
from liquidity_regime.trades_through.reading import ReadMarket, read_market
from liquidity_regime.trades_through.recorded import finding_records

_NEED_THE_BOOK = ["volume", "volatility_bps", "spread_bps", "move_bps"]


def fit(
    events: Data | Events | Sequence[Events], settings: FitSettings | None = None, **overrides: Any
) -> Model:
    """Fit a model of what is usual. Several days are pooled into one.

    Given market data, it also learns the forecasts and the tactics that `tactic: adaptive` needs.
    Given events alone, it fits the Hawkes process, which is enough to detect regimes.

    Parameters
    ----------
    events
        Files, folders or DataFrames of market data or of events, or what `read_events` returned.
    overrides
        Fields of `FitSettings`, such as ``kernels=2``, and for files the reading options, such as
        ``session="09:30-16:00"``.
    """
    given = _settled(events)
    if isinstance(given, Events):
        return hawkes.fit(given, settings, **overrides)
    reading = {key: overrides.pop(key) for key in ReadOptions.model_fields if key in overrides}
    with as_paths(given) as paths:
        market = read_market(paths, **reading)
    return fit_market(market, settings, **overrides)


def fit_market(market: ReadMarket, settings: FitSettings | None = None, **overrides: Any) -> Model:
    """Fit on the time that `market.events` cover, and learn from its days if it has any."""
    model = hawkes.fit(market.events, settings, **overrides)
    own = [market.events.between(day.session.open_ns, day.session.close_ns) for day in market.days]
    return learn(model, market.days, own) if market.days else model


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
        Files, folders or DataFrames of market data. Events alone forecast only sweeps.
    settings
        The detector's, since the regimes are among the inputs.
    options
        Reading options, such as ``symbol="ESH4"``. The hours are the model's.
    """
    check_horizon(horizon_s)
    return forecast_market(read_for(model, data, options), model, horizon_s, settings)


def read_for(
    model: Model, data: Data | Events | Sequence[Events], options: Mapping[str, Any]
) -> ReadMarket:
    """Read `data` with the model's hours and its definition of an event."""
    if not isinstance(model, Model):
        raise InputError("The model must be a `Model`.", "Get one from `fit` or `Model.load`.")
    given = _settled(data)
    if isinstance(given, Events):
        if options:
            raise InputError(
                f"The events have been read, so {', '.join(options)} cannot apply.",
                "Pass that to `read_events`, or pass the files here.",
            )
        return ReadMarket([], given)
    hours: dict[str, Any] = {"session": model.hours.span, "tz": model.hours.tz}
    with as_paths(given) as paths:
        return read_market(paths, None, model.definition, **hours | dict(options))


def forecast_market(
    market: ReadMarket, model: Model, horizon_s: float, settings: DetectorSettings | None = None
) -> pd.DataFrame:
    """`forecast`, on data that has been read."""
    require_alike(market.events, model)
    rows = _replay(market.days, market.events, Tracker(Detector(model, settings)), model, horizon_s)
    table = pd.DataFrame(rows, columns=list(Forecast._fields))
    if model.learned is None:
        warnings.warn(SWEEPS_ONLY, stacklevel=3)
    elif not market.days:
        warnings.warn("Events alone forecast only sweeps. Pass the market data.", stacklevel=3)
        table[_NEED_THE_BOOK] = np.nan
    return with_times(table, model.hours.tz)


def _settled(data: Any) -> Data | Events:
    """Several `Events` as one, and anything else as it is."""
    if isinstance(data, str | os.PathLike | pd.DataFrame) or not isinstance(data, Iterable):
        return data
    parts = list(data)
    return join(parts) if all(isinstance(part, Events) for part in parts) else parts


def _replay(
    days: Sequence[MarketDay], events: Events, tracker: Tracker, model: Model, horizon_s: float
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
