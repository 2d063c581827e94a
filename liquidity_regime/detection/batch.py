"""The streaming detector, run over recorded sweeps."""

import dataclasses
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from liquidity_regime.core.errors import InputError
from liquidity_regime.core.yaml_config import validate
from liquidity_regime.detection.detector import Detector
from liquidity_regime.detection.settings import DetectorSettings
from liquidity_regime.detection.signal import SCOPES, Signal
from liquidity_regime.hawkes.process import HawkesProcess
from liquidity_regime.trades_through.events import Events, join

_DTYPES = {int: "int64", float: "float64", bool: "bool"}
_COLUMNS = {field.name: _DTYPES.get(field.type, "str") for field in dataclasses.fields(Signal)}  # type: ignore[arg-type]


def detect(
    events: Events | Sequence[Events],
    model: HawkesProcess,
    settings: DetectorSettings | None = None,
    **overrides: Any,
) -> pd.DataFrame:
    """A row for each change of regime, with the fields of `Signal` as columns.

    Every session starts in the normal regime.

    Parameters
    ----------
    overrides
        Fields of `DetectorSettings`, such as ``false_alarms=0.2`` or ``preset="original"``.
    """
    events = events if isinstance(events, Events) else join(events)
    return _frame(list(_replay(events, Detector(model, overridden(settings, overrides)), [])))


def overridden(settings: DetectorSettings | None, overrides: dict[str, Any]) -> DetectorSettings:
    """`settings` with other values. A rate of false alarms replaces fixed thresholds."""
    replaced = {"up_threshold", "down_threshold"} if "false_alarms" in overrides else None
    given = settings.model_dump(exclude_unset=True, exclude=replaced) if settings else {}
    return validate(given | overrides, DetectorSettings, "detect")


def intensities(events: Events, model: HawkesProcess, at_ns: Sequence[int]) -> pd.DataFrame:
    """Each side's intensity, and the pressure, at the ascending times that were watched."""
    # Thresholds that are never reached need no calibration, and raise no alarm.
    detector = Detector(model, DetectorSettings(up_threshold=1e9, down_threshold=1e9))
    path = _frame(list(_replay(events, detector, at_ns, SCOPES[:1])))
    return path[["ts_ns", "bid_intensity", "ask_intensity", "pressure"]]


def readings(events: Events, detector: Detector, at_ns: Sequence[int]) -> pd.DataFrame:
    """Like `detect`, with a reading of every scope at each of the ascending times `at_ns` too."""
    detector.reset()
    return _frame(list(_replay(events, detector, at_ns)))


def _replay(
    events: Events, detector: Detector, at_ns: Sequence[int], scopes: Sequence[str] = SCOPES
) -> Iterator[Signal]:
    require_alike(events, detector.model)
    cuts = np.searchsorted(events.rows["ts_ns"], events.windows["start_ns"][1:])
    for k, rows in enumerate(np.split(events.rows, cuts) if len(events.windows) else []):
        window = events.windows[k]
        start_ns = int(window["start_ns"])
        start_known_ns = int(window["start_known_ns"])
        end_ns = int(window["end_ns"])
        end_known_ns = int(window["end_known_ns"])
        yield from detector.resume(start_ns, start_known_ns)
        polls_ns = [now_ns for now_ns in at_ns if start_known_ns <= now_ns < end_known_ns]
        *parts, after_polls = np.split(rows, np.searchsorted(rows["known_ns"], polls_ns, "right"))
        for part, now_ns in zip(parts, polls_ns, strict=True):
            yield from detector.update_many(part)
            yield from detector.advance(now_ns)
            yield from (detector.reading(now_ns, scope) for scope in scopes)
        yield from detector.update_many(after_polls)
        # A window that was clipped at the close ends on no input: live, timers run up to there.
        session = events.hours.session_at(start_ns)
        closing = list[Signal]()
        while end_ns == session.close_ns and detector.session == session and not detector.stale:
            closing += detector.advance(detector.due_ns)
        closing += detector.pause(end_ns, end_known_ns)
        more = k + 1 < len(events.windows)
        yield from (signal for signal in closing if more or signal.alarm_ns < session.close_ns)


def require_alike(events: Events, model: HawkesProcess) -> None:
    """Refuse sweeps of other hours, or of another definition, than the model's."""
    pairs: dict[str, tuple[object, object]] = {"hours": (events.hours, model.hours)}
    for name in ("source", "depth", "min_depth", "max_depth", "merge_window_ms"):
        pairs[name] = getattr(events.definition, name), getattr(model.definition, name)
    for name, (read, fitted) in pairs.items():
        if read != fitted and "auto" not in (read, fitted):
            raise InputError(
                f"The sweeps were read with {name} {read}, and the model was fitted with {fitted}.",
                "Read them with the model's hours and definition.",
            )


def _frame(signals: list[Signal]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            name: np.array([getattr(signal, name) for signal in signals], dtype)
            for name, dtype in _COLUMNS.items()
        }
    )
