"""A paper run's models: loaded, or fitted on its own recordings, and the detector's saved state."""

import json
from pathlib import Path

from liquidity_regime.core.errors import InputError
from liquidity_regime.core.files import write_text
from liquidity_regime.detection import Detector
from liquidity_regime.hawkes import Model, fit
from liquidity_regime.paper.feed_files import recorded_days
from liquidity_regime.study.config import Config
from liquidity_regime.trades_through.definition import Definition
from liquidity_regime.trades_through.extraction import extract


def fit_recorded(
    config: Config, definition: Definition, out: Path, until_ns: int, stale: bool
) -> Model:
    """Fit and save a model of the latest sessions. It is slow, so call it in a thread."""
    days = recorded_days(out / "feed", config.reference.days + 1)
    earlier = [day for day in days if day.span_ns[0] < until_ns][-config.reference.days :]
    events = [extract(day, definition) for day in earlier]
    if events and len(windows := events[-1].windows) and until_ns < earlier[-1].session.close_ns:
        # The recording ends at its latest message, but the feed has been watched until now.
        silence_ns = until_ns - windows["end_known_ns"][-1]
        if silence_ns > 0 and not stale:
            windows["end_ns"][-1] += silence_ns
            windows["end_known_ns"][-1] += silence_ns
    model = fit([each.between(0, until_ns) for each in events], config.model)
    Detector(model, config.detector)  # calibrates and compiles here, off the event loop
    model.save(out / "models" / f"{until_ns:019}.json")
    return model


def saved_models(out: Path) -> list[Path]:
    """The models that runs in this folder have fitted, oldest first."""
    return sorted((out / "models").glob("*.json"))


def save_state(state: dict[str, object], out: Path) -> None:
    write_text(out / "detector.json", json.dumps(state))


def restore_state(detector: Detector, out: Path) -> bool:
    """Take up where an earlier run in this folder stopped, if there was one."""
    path = out / "detector.json"
    if not path.exists():
        return False
    try:
        detector.restore(json.loads(path.read_bytes()))
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot restore {path}: {error} Delete it to start afresh.") from None
    return True
