"""The configs of the actor and the algorithm, whose keys `nautilus.settings` checks."""

import inspect
from collections.abc import Iterable
from typing import Any, ClassVar, Self

from nautilus_trader import trading
from nautilus_trader.common import DataActorConfig
from nautilus_trader.model import ActorId, ExecAlgorithmId

from liquidity_regime.execution.child_rules import COLLAR_BPS
from liquidity_regime.nautilus.compat.config_keys import refuse_unknown_keys
from liquidity_regime.nautilus.settings import COMMANDS_PER_S, ActorSettings, AlgorithmSettings


class _NamedKeys:
    """Shows the keys of `__init__` as the class's own, and refuses any other.

    Nautilus takes its own keys in `__new__`, and passes over those that it does not know.
    """

    __signature__: ClassVar[inspect.Signature]

    def __init_subclass__(cls) -> None:
        signature = inspect.signature(cls.__init__)
        cls.__signature__ = signature.replace(parameters=[*signature.parameters.values()][1:])

    def __new__(cls, *arguments: Any, **keys: Any) -> Self:
        cls._check(keys)
        return super().__new__(cls, *arguments, **keys)

    def __setattr__(self, name: str, value: Any) -> None:
        # When an importable config's keywords fail, Nautilus tries them as attributes.
        self._check([name])
        super().__setattr__(name, value)

    @classmethod
    def _check(cls, keys: Iterable[str]) -> None:
        if cls.__module__ == __name__:  # a user's subclass may have keys of its own
            refuse_unknown_keys(cls.__name__, keys, cls.__signature__.parameters)


class RegimeActorConfig(_NamedKeys, DataActorConfig):
    __doc__ = ActorSettings.__doc__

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
        instrument_status: bool = True,
        actor_id: ActorId | str | None = None,
        log_events: bool = True,
        log_commands: bool = True,
    ) -> None:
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
        self.instrument_status = instrument_status


class RegimeExecutionAlgorithmConfig(_NamedKeys, trading.ExecutionAlgorithmConfig):
    __doc__ = AlgorithmSettings.__doc__

    def __new__(cls, *arguments: Any, **keys: Any) -> Self:
        name = keys.get("exec_algorithm_id") or str(keys.get("actor_id") or "REGIME")
        return super().__new__(cls, *arguments, **keys | {"exec_algorithm_id": name})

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
        max_commands_per_s: int = COMMANDS_PER_S,
        expiry_margin_s: float = 0.5,
        max_orders_per_s: int | None = None,
        late_fill_s: float | None = None,
        answer_timeout_s: float | None = None,
        book_lag_s: float = 1.0,
        self_trade_prevention: bool = True,
        max_parent_quantity: float | dict[str, float] | None = None,
        max_parent_value: float | dict[str, float] | None = None,
        state_dir: Any = None,
        on_restart: str = "resume",
        exec_algorithm_id: ExecAlgorithmId | str | None = "REGIME",
        actor_id: ActorId | str | None = None,
        log_events: bool = True,
        log_commands: bool = True,
    ) -> None:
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
        self.max_orders_per_s = max_orders_per_s
        self.late_fill_s = late_fill_s
        self.answer_timeout_s = answer_timeout_s
        self.book_lag_s = book_lag_s
        self.self_trade_prevention = self_trade_prevention
        self.max_parent_quantity = max_parent_quantity
        self.max_parent_value = max_parent_value
        self.state_dir = state_dir
        self.on_restart = on_restart
