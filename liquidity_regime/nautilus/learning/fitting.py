"""A model from the sessions that an actor has recorded."""

from liquidity_regime.detection import Detector
from liquidity_regime.model import Model, fit_model
from liquidity_regime.nautilus.learning.recordings import recorded_days
from liquidity_regime.nautilus.learning.state_folder import StateFolder
from liquidity_regime.nautilus.settings import ActorSettings
from liquidity_regime.trades_through.definition import Definition
from liquidity_regime.trades_through.events import join
from liquidity_regime.trades_through.extraction import extract


def fit_recorded(
    state: StateFolder, settings: ActorSettings, definition: Definition, until_ns: int, stale: bool
) -> Model:
    """Fit and save a model of the latest sessions before `until_ns`. It takes seconds."""
    days = recorded_days(state.feed, settings.reference_days + 1)
    days = [day for day in days if day.span_ns[0] < until_ns][-settings.reference_days :]
    # With every key set, no day's facts can make the model's events differ from the live ones.
    events = [extract(day, Definition(**definition.model_dump())) for day in days]
    if events and len(windows := events[-1].windows) and until_ns < days[-1].session.close_ns:
        # The recording ends at its latest message, but the feed has been watched until now.
        silence_ns = until_ns - days[-1].span_ns[1]
        if silence_ns > 0 and not stale:
            windows["end_ns"][-1] += silence_ns
            windows["end_known_ns"][-1] = until_ns
    events = [each.between(0, until_ns) for each in events]
    model = fit_model(join(events), days, settings.fit, settings.detector)
    Detector(model, settings.detector)  # calibrates and compiles here, off the event loop
    state.save_model(model, until_ns)
    return model
