"""One instrument's folder: its recorded feed, its fitted models and its alarms' state."""

import datetime as dt
import json
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, Protocol

from liquidity_regime.core.errors import InputError
from liquidity_regime.core.files import write_text
from liquidity_regime.core.text import one_line
from liquidity_regime.model import Model
from liquidity_regime.nautilus.learning.recordings import read_recording, recordings


class Restartable(Protocol):
    """The regimes' `Detector`, or the `DisorderAlarm`."""

    def state(self) -> dict[str, Any]: ...

    def restore(self, state: Mapping[str, Any]) -> None: ...


class StateFolder:
    """Reads and writes ``feed/DATE.tape``, ``models/TIME.json``, and each alarm's JSON file."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.feed = folder / "feed"

    def models(self) -> list[Path]:
        """The fitted models, oldest first. Each is named by the time of its fit."""
        return sorted((self.folder / "models").glob("[0-9]" * 19 + ".json"))

    def save_model(self, model: Model, fitted_ns: int) -> None:
        model.save(self.folder / "models" / f"{fitted_ns:019}.json")

    def last_recorded(self) -> tuple[int, int] | None:
        """The first and the last arrival time of the latest recorded session."""
        for path in reversed(recordings(self.feed)):
            for day in read_recording(path):
                return day.span_ns
        return None

    def state_ns(self) -> int:
        """The arrival time that the saved detector had reached, or 0."""
        with suppress(OSError, ValueError, KeyError, TypeError):  # restoring it names the fault
            return max(int(json.loads(self._file("detector").read_bytes())["known_ns"]), 0)
        return 0

    def save_state(self, name: str, state: Mapping[str, Any]) -> None:
        write_text(self._file(name), json.dumps(state))

    def restore_state(self, name: str, alarm: Restartable) -> bool:
        """Take up where an earlier run in this folder stopped, if there was one."""
        path = self._file(name)
        if not path.exists():
            return False
        try:
            alarm.restore(json.loads(path.read_bytes()))
        except (OSError, ValueError) as error:
            cause = f"Cannot restore {path}: {one_line(error, 400)}."
            raise InputError(cause, "Delete it to start afresh.") from None
        return True

    def recordings_before(self, day: dt.date) -> list[Path]:
        """The recordings of the sessions before a day's, oldest first."""
        return [path for path in recordings(self.feed) if path.stem < day.isoformat()]

    def delete(self, paths: Sequence[Path]) -> None:
        for path in paths:
            with suppress(OSError):  # it is tried again after the next session
                path.unlink()

    def _file(self, name: str) -> Path:
        return self.folder / f"{name}.json"
