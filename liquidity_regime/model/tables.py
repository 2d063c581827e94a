"""What a model's process says about given sweeps, as tables for a notebook."""

import numpy as np
import pandas as pd

from liquidity_regime.core.errors import InputError
from liquidity_regime.core.hours import SECOND_NS
from liquidity_regime.core.timestamps import with_times
from liquidity_regime.detection.batch import intensities, require_alike
from liquidity_regime.feeds.tape import SIDE_NAMES
from liquidity_regime.hawkes import HawkesProcess, diagnostics
from liquidity_regime.trades_through.events import Events


def residuals(process: HawkesProcess, events: Events) -> pd.DataFrame:
    """A row for each sweep, with the wait before it on the process's own clock."""
    require_alike(events, process)
    table = events.to_frame()[["ts_ns", "side"]].assign(residual=np.nan)
    for side, gaps in zip(SIDE_NAMES, diagnostics.residuals(process, events), strict=True):
        table.loc[table["side"] == side, "residual"] = gaps
    return with_times(table, process.hours.tz)


def intensity(process: HawkesProcess, events: Events, step_s: float) -> pd.DataFrame:
    """A row every `step_s` of the watched time, with each side's expected sweeps a second."""
    if not 0.001 <= step_s <= 86_400:
        raise InputError(f"step_s is {step_s}.", "Use from 0.001 to 86,400 seconds.")
    step_ns = round(step_s * SECOND_NS)
    days = [
        intensities(day, process, range(session.open_ns, session.close_ns, step_ns))
        for session, day in zip(events.sessions, events.by_session(), strict=True)
    ]
    return with_times(pd.concat(days, ignore_index=True), process.hours.tz)
