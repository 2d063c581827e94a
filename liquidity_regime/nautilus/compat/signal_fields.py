"""The content of a `RegimeSignal`. Each version adds what makes it Nautilus custom data."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Any, Self

import pyarrow as pa

from liquidity_regime.core.errors import InputError
from liquidity_regime.detection import Regime
from liquidity_regime.detection.disorder.record import Disorder

FORMAT_VERSION = 3
# What each version added, and a column of it.
_ADDED = {2: ("forecasts", "horizon_s"), 3: ("disorders", "disorder")}


@dataclass(frozen=True)
class SignalFields:
    """A regime and the evidence for it, with any disorder and the forecasts.

    Attributes
    ----------
    instrument_id
        The Nautilus `InstrumentId`.
    scope
        ``both``, ``bid`` or ``ask``.
    cause
        ``regime`` when the scope's regime changed, ``disorder`` when one began or ended, ``feed``
        when the feed was lost or returned, and ``forecast`` at each of the actor's
        `forecast_every_s`.
    change_ns
        The estimated start of the regime, in exchange time.
    ratio
        Observed to expected sweeps.
    up, down, up_threshold, down_threshold
        The two CUSUM statistics, and the levels at which they raise an alarm.
    bid_intensity, ask_intensity, pressure
        Expected sweeps per second, and their imbalance from -1 (bid) to +1 (ask).
    ts_event, ts_init
        The exchange time of the alarm, and the arrival time at which it could first be known.
    horizon_s, sweeps, volume, volatility_bps, spread_bps, move_bps
        A `Forecast` over that horizon, with the ``usual_`` values. A field is None if the model
        cannot forecast it, and all are while the feed is stale.
    disorder
        The `Disorder` in progress, or None. A catalog holds it as JSON text.
    """

    instrument_id: Any
    scope: str
    regime: Regime
    cause: str
    stale: bool
    change_ns: int
    ratio: float
    up: float
    down: float
    up_threshold: float
    down_threshold: float
    bid_intensity: float
    ask_intensity: float
    pressure: float
    ts_event: int
    ts_init: int
    horizon_s: float | None = None
    sweeps: float | None = None
    volume: float | None = None
    volatility_bps: float | None = None
    spread_bps: float | None = None
    usual_sweeps: float | None = None
    usual_volume: float | None = None
    usual_volatility_bps: float | None = None
    usual_spread_bps: float | None = None
    move_bps: float | None = None
    disorder: Disorder | None = None

    def to_dict(self) -> dict[str, Any]:
        """Plain values, for JSON and Arrow."""
        texts: dict[str, Any] = {"instrument_id": str(self.instrument_id)}
        texts["regime"] = self.regime.value
        texts["disorder"] = self.disorder.to_json() if self.disorder else None
        plain = {field.name: getattr(self, field.name) for field in fields(self)}
        return plain | texts | {"type": type(self).__name__, "format_version": FORMAT_VERSION}

    @classmethod
    def parse(cls, values: dict[str, Any], instrument_id: Callable[[str], Any]) -> Self:
        """The inverse of `to_dict`."""
        if values["format_version"] > FORMAT_VERSION:
            raise InputError(
                "This signal comes from a later liquidity-regime.", "Upgrade to read it."
            )
        lost = [
            part
            for version, (part, column) in _ADDED.items()
            if values["format_version"] >= version and column not in values
        ]
        if lost:
            warnings.warn(
                f"These signals are read without their {' and '.join(lost)}, because Nautilus 1 "
                "takes the columns of the oldest file. Query them with a later start.",
                stacklevel=1,
            )
        known = {field.name: values[field.name] for field in fields(cls) if field.name in values}
        known["instrument_id"] = instrument_id(known["instrument_id"])
        known["regime"] = Regime(known["regime"])
        if text := known.pop("disorder", None):
            known["disorder"] = Disorder.from_json(text)
        return cls(**known)


def arrow_schema(time_type: pa.DataType) -> pa.Schema:
    """The columns of `to_dict`. The versions differ in how a catalog types its times."""
    types = {bool: pa.bool_(), int: pa.int64(), float: pa.float64(), float | None: pa.float64()}
    columns = {field.name: types.get(field.type, pa.string()) for field in fields(SignalFields)}  # type: ignore[arg-type]
    columns |= {"type": pa.string(), "format_version": pa.int64()}
    return pa.schema(columns | {"ts_event": time_type, "ts_init": time_type})
