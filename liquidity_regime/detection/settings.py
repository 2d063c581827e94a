"""The choices that detection leaves to the user."""

from typing import Any, Literal

from pydantic import Field, model_validator

from liquidity_regime.core.settings import Settings
from liquidity_regime.detection.alarm_rates import MOST_ALARMS

_ORIGINAL = {"test": "intensity", "rho_up": 1.5, "rho_down": 0.5, "count": "levels"}
_ORIGINAL |= {"disorder_alarms": 0.0}
_ORIGINAL_THRESHOLDS = {"up_threshold": 5.0, "down_threshold": 5.0}


class DetectorSettings(Settings):
    """How regimes and disorders are detected.

    Attributes
    ----------
    preset
        ``original`` is the paper's detector: the ``intensity`` test at 1.5 and 0.5, counting
        levels, with thresholds of 5 unless `false_alarms` is given, and no disorder alarm.
    test
        What a regime multiplies: the model's ``background``, its whole ``intensity``, or the
        reference day's own intensity path (``day-vs-day``).
    false_alarms
        Expected entries into surge or calm, half each, per session and scope.
    disorder_alarms
        How many disorders to expect in an ordinary session. With 0 the alarm is off.
    rho_up, rho_down
        The multiples that a surge and a calm are tested at.
    up_threshold, down_threshold
        Thresholds in sweeps. One that is given is used in place of calibration.
    count
        Count each sweep once, or once for each of its ``levels``.
    seed
        Of the simulation that calibrates the thresholds.
    """

    preset: Literal["default", "original"] = "default"
    test: Literal["background", "intensity", "day-vs-day"] = "background"
    false_alarms: float = Field(1.0, ge=1e-4, le=1000)
    rho_up: float = Field(2.0, ge=1.01, le=100)
    rho_down: float = Field(0.5, ge=0.01, le=0.99)
    up_threshold: float | None = Field(None, ge=0.1, le=1e9)
    down_threshold: float | None = Field(None, ge=0.1, le=1e9)
    count: Literal["sweeps", "levels"] = "sweeps"
    seed: int = Field(0, ge=0)
    disorder_alarms: float = Field(1.0, ge=0, le=MOST_ALARMS)

    @model_validator(mode="before")
    @classmethod
    def _apply_preset(cls, given: Any) -> Any:
        if isinstance(given, dict) and given.get("preset") == "original":
            return _ORIGINAL | ({} if "false_alarms" in given else _ORIGINAL_THRESHOLDS) | given
        return given
