"""The streaming disorder alarm, run over recorded data."""

import dataclasses
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import pandas as pd

from liquidity_regime.core.errors import InputError
from liquidity_regime.detection.batch import require_alike
from liquidity_regime.detection.disorder.parameters import NO_ALARM
from liquidity_regime.detection.disorder.record import Disorder, DisorderChange
from liquidity_regime.detection.model import DetectionModel
from liquidity_regime.detection.settings import DetectorSettings
from liquidity_regime.trades_through.events import Events
from liquidity_regime.trades_through.recorded import finding_records

_FIELDS = {field.name: field.type for field in dataclasses.fields(Disorder)}
_DTYPES = {int: "int64", float: "float64"}
_COLUMNS = {"ts_ns": int, "end_ns": int} | _FIELDS


def disorder_changes(
    events: Events, model: DetectionModel, settings: DetectorSettings
) -> list[DisorderChange]:
    """Each disorder's start and end. One that outlasts the data ends with it."""
    require_alike(events, model)
    alarm = model.disorder_alarm(settings, has_bars=len(events.bars) > 0)
    if alarm is None or not len(events.windows):
        return []
    end_ns = int(events.windows["end_known_ns"][-1])
    changes = alarm.take(finding_records(events), events.bars, end_ns)
    if alarm.now.current:
        changes.append(DisorderChange(max(end_ns, changes[-1].ts_ns), None))
    return changes


def disorder_table(changes: Sequence[DisorderChange]) -> pd.DataFrame:
    """A row for each disorder, with the fields of `Disorder` and its `end_ns`."""
    rows = [
        dataclasses.asdict(start.disorder) | {"end_ns": end.ts_ns}
        for start, end in pairwise(changes)
        if start.disorder
    ]
    return pd.DataFrame(
        {
            name: np.array([row[name] for row in rows], _DTYPES.get(kind, "str"))  # type: ignore[arg-type]
            for name, kind in _COLUMNS.items()
        }
    )


def require_alarm(model: DetectionModel, settings: DetectorSettings) -> None:
    """Refuse to list disorders that nothing watched for, which would pass for none."""
    if not settings.disorder_alarms:
        raise InputError(
            "The disorder alarm is off, as it is with the preset original.",
            "Set disorder_alarms, such as with --disorder-alarms 1.",
        )
    if model.disorder is None:
        raise InputError(NO_ALARM.cause, NO_ALARM.remedy)


def find_disorders(
    events: Events, model: DetectionModel, settings: DetectorSettings | None = None
) -> pd.DataFrame:
    """The table of the disorders in `events`. It is empty if the model has no alarm."""
    return disorder_table(disorder_changes(events, model, settings or DetectorSettings()))
