"""The configs of the actor and the algorithm. `nautilus.settings` describes their keys."""

import inspect
from typing import Any

from nautilus_trader import trading
from nautilus_trader.common import DataActorConfig

from liquidity_regime.execution.terms import COLLAR_BPS
from liquidity_regime.nautilus.compat.config_keys import refuse_unknown_keys


def _check(config: type, given: Any, *ids: str) -> None:
    own = [name for name in inspect.signature(config.__init__).parameters if name[0] != "_"]  # type: ignore[misc]
    refuse_unknown_keys(config.__name__, given, [*own[1:], *ids, "log_events", "log_commands"])


class RegimeActorConfig(DataActorConfig):
    """Configures a `RegimeActor`, which describes the parameters."""

    def __init__(
        self,
        *,
        models: dict[str, Any] | None = None,
        instruments: list[Any] | None = None,
        state_dir: Any = None,
        detector: dict[str, Any] | None = None,
        book_type: str = "auto",
        book_depth: int = 0,
        session: str | None = None,
        tz: str | None = None,
        events: dict[str, Any] | None = None,
        fit: dict[str, Any] | None = None,
        reference_days: int = 5,
        warm_up_minutes: float = 30.0,
        keep_days: int | None = 30,
        forecast_horizon_s: float = 300.0,
        forecast_every_s: float | None = None,
        **_inherited: Any,
    ) -> None:
        _check(RegimeActorConfig, _inherited, "actor_id")
        self.models = models
        self.instruments = instruments
        self.state_dir = state_dir
        self.detector = detector
        self.book_type = book_type
        self.book_depth = book_depth
        self.session = session
        self.tz = tz
        self.events = events
        self.fit = fit
        self.reference_days = reference_days
        self.warm_up_minutes = warm_up_minutes
        self.keep_days = keep_days
        self.forecast_horizon_s = forecast_horizon_s
        self.forecast_every_s = forecast_every_s

    def __setattr__(self, name: str, value: Any) -> None:
        # When an importable config's keywords fail, Nautilus tries them as attributes.
        if type(self) is RegimeActorConfig:
            _check(RegimeActorConfig, [name], "actor_id")
        super().__setattr__(name, value)


class RegimeExecutionAlgorithmConfig(trading.ExecutionAlgorithmConfig):
    """Configures a `RegimeExecutionAlgorithm`, which describes the parameters."""

    def __new__(cls, **keys: Any) -> "RegimeExecutionAlgorithmConfig":
        name = keys.get("exec_algorithm_id") or str(keys.get("actor_id") or "REGIME")
        return super().__new__(cls, **keys | {"exec_algorithm_id": name})

    def __init__(
        self,
        *,
        policy: dict[str, Any] | None = None,
        venue: dict[str, Any] | None = None,
        interval_ms: float = 1000.0,
        wake_on_sweeps: bool = True,
        clean_up_s: float = 5.0,
        book_shows_own_orders: bool | None = None,
        collar_bps: float = COLLAR_BPS,
        post_only: bool = True,
        max_commands_per_s: int = 20,
        expiry_margin_s: float = 0.5,
        **_inherited: Any,
    ) -> None:
        _check(RegimeExecutionAlgorithmConfig, _inherited, "exec_algorithm_id", "actor_id")
        self.policy = policy
        self.interval_ms = interval_ms
        self.wake_on_sweeps = wake_on_sweeps
        self.clean_up_s = clean_up_s
        self.book_shows_own_orders = book_shows_own_orders
        self.venue = venue
        self.collar_bps = collar_bps
        self.post_only = post_only
        self.max_commands_per_s = max_commands_per_s
        self.expiry_margin_s = expiry_margin_s

    def __setattr__(self, name: str, value: Any) -> None:
        if type(self) is RegimeExecutionAlgorithmConfig:
            _check(RegimeExecutionAlgorithmConfig, [name], "exec_algorithm_id", "actor_id")
        super().__setattr__(name, value)
