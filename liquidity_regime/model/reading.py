"""Data, read in the way that a model's own was."""

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import pandas as pd

from liquidity_regime.core.errors import InputError
from liquidity_regime.feeds.files.frames import Data, as_paths
from liquidity_regime.hawkes import HawkesProcess
from liquidity_regime.trades_through.events import Events, join
from liquidity_regime.trades_through.reading import ReadMarket, read_market


def read_for(
    model: HawkesProcess, data: Data | Events | Sequence[Events], options: Mapping[str, Any]
) -> ReadMarket:
    """Read `data` with the model's hours and its definition of a sweep."""
    if not isinstance(model, HawkesProcess):
        raise InputError("The model must be a `Model`.", "Get one from `fit` or `Model.load`.")
    given = join_if_events(data)
    if isinstance(given, Events):
        if options:
            raise InputError(
                f"The sweeps have been read, so {', '.join(options)} cannot apply.",
                "Pass that to `read_events`, or pass the files here.",
            )
        return ReadMarket([], given)
    hours: dict[str, Any] = {"session": model.hours.span, "tz": model.hours.tz}
    with as_paths(given) as paths:
        return read_market(paths, None, model.definition, **hours | dict(options))


def join_if_events(data: Any) -> Data | Events:
    """Several `Events` as one, and anything else as it is."""
    if isinstance(data, str | os.PathLike | pd.DataFrame) or not isinstance(data, Iterable):
        return data
    parts = list(data)
    return join(parts) if all(isinstance(part, Events) for part in parts) else parts
