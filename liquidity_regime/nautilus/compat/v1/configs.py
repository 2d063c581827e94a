"""The configs of the actor and the algorithm, whose keys `nautilus.settings` checks."""

from pathlib import Path
from typing import Any

import msgspec
from nautilus_trader.common.config import ActorConfig, register_config_encoding
from nautilus_trader.execution.config import ExecAlgorithmConfig
from nautilus_trader.model.identifiers import ExecAlgorithmId

from liquidity_regime.detection import DetectorSettings
from liquidity_regime.execution.child_rules import COLLAR_BPS
from liquidity_regime.model import Model
from liquidity_regime.nautilus.compat.config_keys import refuse_unknown_keys
from liquidity_regime.nautilus.settings import COMMANDS_PER_S, ActorSettings, AlgorithmSettings

# An actor writes its config as JSON when it is built.
register_config_encoding(type(Path()), str)
for _kind in (Model, DetectorSettings):
    register_config_encoding(_kind, lambda settings: settings.model_dump(mode="json"))


class _Checked(msgspec.StructMeta):
    """A struct can have no `__init__`, so its class checks the keys."""

    def __call__(cls, *arguments: Any, **keys: Any) -> Any:
        refuse_unknown_keys(cls.__name__, keys, cls.__struct_fields__)
        return super().__call__(*arguments, **keys)


def _parse(cls: Any, raw: bytes | str) -> Any:
    refuse_unknown_keys(cls.__name__, msgspec.json.decode(raw), cls.__struct_fields__)
    return ActorConfig.parse.__func__(cls, raw)


class RegimeActorConfig(ActorConfig, metaclass=_Checked, frozen=True, kw_only=True):
    __doc__ = ActorSettings.__doc__

    models: dict[str, Any] | None = None
    instruments: list[Any] | None = None
    state_dir: Any = None
    detector: dict[str, Any] | None = None
    book_type: str = "auto"
    book_depth: int = 0
    session: str | None = None
    tz: str | None = None
    events: dict[str, Any] | None = None
    fit: dict[str, Any] | None = None
    reference_days: int = 5
    warm_up_minutes: float = 30.0
    keep_days: int | None = 30
    forecast_horizon_s: float = 300.0
    forecast_every_s: float | None = None
    instrument_status: bool = True

    parse = classmethod(_parse)


class RegimeExecutionAlgorithmConfig(
    ExecAlgorithmConfig, metaclass=_Checked, frozen=True, kw_only=True
):
    __doc__ = AlgorithmSettings.__doc__

    exec_algorithm_id: ExecAlgorithmId | None = ExecAlgorithmId("REGIME")
    policy: dict[str, Any] | None = None
    venue: dict[str, Any] | None = None
    interval_ms: float = 1000.0
    wake_on_sweeps: bool = True
    clean_up_s: float = 5.0
    book_shows_own_orders: bool | None = None
    collar_bps: float = COLLAR_BPS
    post_only: bool = True
    max_commands_per_s: int = COMMANDS_PER_S
    expiry_margin_s: float = 0.5
    max_orders_per_s: int | None = None
    late_fill_s: float | None = None
    answer_timeout_s: float | None = None
    book_lag_s: float = 1.0
    self_trade_prevention: bool = True
    max_parent_quantity: float | dict[str, float] | None = None
    max_parent_value: float | dict[str, float] | None = None
    state_dir: Any = None
    on_restart: str = "resume"

    parse = classmethod(_parse)
