"""What a `Model` shows of itself and of data. Its methods of the same names lead here."""

import numpy as np
import pandas as pd

from liquidity_regime.core.errors import InputError
from liquidity_regime.core.hours import SECOND_NS
from liquidity_regime.core.timestamps import with_times
from liquidity_regime.detection.batch import intensities, require_alike
from liquidity_regime.feeds.facts import limits_of
from liquidity_regime.feeds.files.frames import Data
from liquidity_regime.feeds.tape import SIDE_NAMES
from liquidity_regime.forecasting.batch import read_for
from liquidity_regime.hawkes import Model, diagnostics
from liquidity_regime.report import fit
from liquidity_regime.report.fitness import fitness
from liquidity_regime.report.page import Figure, render_view, themed
from liquidity_regime.trades_through.events import Events

type Options = dict[str, object]


def residuals(model: Model, data: Data | Events, options: Options) -> pd.DataFrame:
    events = read_for(model, data, options).events
    require_alike(events, model)
    table = events.to_frame()[["ts_ns", "side"]].assign(residual=np.nan)
    for side, gaps in zip(SIDE_NAMES, diagnostics.residuals(model, events), strict=True):
        table.loc[table["side"] == side, "residual"] = gaps
    return with_times(table, model.hours.tz)


def intensity(model: Model, data: Data | Events, step_s: float, options: Options) -> pd.DataFrame:
    if not 0.001 <= step_s <= 86_400:
        raise InputError(f"step_s is {step_s}.", "Use from 0.001 to 86,400 seconds.")
    events = read_for(model, data, options).events
    step_ns = round(step_s * SECOND_NS)
    parts = [
        intensities(day, model, range(session.open_ns, session.close_ns, step_ns))
        for session, day in zip(events.sessions, events.by_session(), strict=True)
    ]
    return with_times(pd.concat(parts, ignore_index=True), model.hours.tz)


def plot(model: Model, data: Data | Events | None, options: Options) -> Figure:
    if data is None:
        return themed(fit.baseline_figure(model))
    return themed(fit.intensity_figure(intensity(model, data, 10, options), model.hours.tz))


def report(model: Model, data: Data | Events, options: Options) -> str:
    days, events = read_for(model, data, options)
    require_alike(events, model)
    return fit.fit_report(model, events, limits=limits_of(days))


def view(model: Model) -> str:
    verdict, checks = fitness(model)
    return render_view([f"{fit.title(model)}. {verdict}", checks, fit.parameter_table(model)])
