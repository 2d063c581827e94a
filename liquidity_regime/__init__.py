"""Liquidity-regime detection and regime-aware execution for NautilusTrader.

The names here are the public API. Each is imported at its first use, so that a program pays for
numba or Nautilus only if it needs them.
"""

from importlib import import_module
from importlib.metadata import version
from typing import TYPE_CHECKING, Any

from liquidity_regime.nautilus.compat.versions import folder_for

if TYPE_CHECKING:
    from liquidity_regime.api.backtesting import BacktestResult as BacktestResult
    from liquidity_regime.api.backtesting import backtest as backtest
    from liquidity_regime.api.detecting import Detection as Detection
    from liquidity_regime.api.detecting import detect as detect
    from liquidity_regime.api.fitting import fit as fit
    from liquidity_regime.api.forecasting import forecast as forecast
    from liquidity_regime.api.reviewing import review as review
    from liquidity_regime.api.tuning import TuningResult as TuningResult
    from liquidity_regime.api.tuning import tune as tune
    from liquidity_regime.core.errors import InputError as InputError
    from liquidity_regime.core.hours import TradingHours as TradingHours
    from liquidity_regime.detection import DetectorSettings as DetectorSettings
    from liquidity_regime.detection import Regime as Regime
    from liquidity_regime.detection.disorder.record import Disorder as Disorder
    from liquidity_regime.execution.policy import Intent as Intent
    from liquidity_regime.execution.policy import Market as Market
    from liquidity_regime.execution.policy import Progress as Progress
    from liquidity_regime.forecasting.outlook import Forecast as Forecast
    from liquidity_regime.hawkes import simulate as simulate
    from liquidity_regime.model import Model as Model
    from liquidity_regime.nautilus.actor import RegimeActor as RegimeActor
    from liquidity_regime.nautilus.algorithm import ParentReport as ParentReport
    from liquidity_regime.nautilus.algorithm import (
        RegimeExecutionAlgorithm as RegimeExecutionAlgorithm,
    )
    from liquidity_regime.nautilus.indicator import (
        LiquidityRegimeIndicator as LiquidityRegimeIndicator,
    )
    from liquidity_regime.nautilus.parent_command import ParentCommand as ParentCommand
    from liquidity_regime.nautilus.runtime import RegimeActorConfig as RegimeActorConfig
    from liquidity_regime.nautilus.runtime import (
        RegimeExecutionAlgorithmConfig as RegimeExecutionAlgorithmConfig,
    )
    from liquidity_regime.nautilus.runtime import RegimeSignal as RegimeSignal
    from liquidity_regime.trades_through.reading import read_events as read_events

_HOMES = {
    "backtest": "api.backtesting",
    "BacktestResult": "api.backtesting",
    "review": "api.reviewing",
    "tune": "api.tuning",
    "TuningResult": "api.tuning",
    "read_events": "trades_through.reading",
    "fit": "api.fitting",
    "forecast": "api.forecasting",
    "Forecast": "forecasting.outlook",
    "Model": "model",
    "TradingHours": "core.hours",
    "simulate": "hawkes",
    "detect": "api.detecting",
    "Detection": "api.detecting",
    "DetectorSettings": "detection",
    "Regime": "detection",
    "Disorder": "detection.disorder.record",
    "LiquidityRegimeIndicator": "nautilus.indicator",
    "RegimeActor": "nautilus.actor",
    "RegimeActorConfig": "nautilus.runtime",
    "RegimeSignal": "nautilus.runtime",
    "RegimeExecutionAlgorithm": "nautilus.algorithm",
    "RegimeExecutionAlgorithmConfig": "nautilus.runtime",
    "ParentReport": "nautilus.algorithm",
    "ParentCommand": "nautilus.parent_command",
    "Intent": "execution.policy",
    "Market": "execution.policy",
    "Progress": "execution.policy",
    "InputError": "core.errors",
}
__all__ = [*_HOMES]
__version__ = version("liquidity-regime")

folder_for(version("nautilus_trader"))  # refuse an unsupported Nautilus now, not mid-run

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        globals()[name] = value = getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
        return value

    def __dir__() -> list[str]:
        return __all__
