"""All that these tests import from inside the package. When a module moves, mend it here."""

from liquidity_regime.cli.app import app
from liquidity_regime.core.hours import Session
from liquidity_regime.core.yaml_config import load_config, validate
from liquidity_regime.detection import Detector, Signal
from liquidity_regime.execution.policy import Parent
from liquidity_regime.feeds.options import ReadOptions
from liquidity_regime.feeds.reading import read_days
from liquidity_regime.forecasting.outlook import Outlook
from liquidity_regime.hawkes import FitSettings
from liquidity_regime.study.config import Config
from liquidity_regime.trades_through.definition import Definition
from liquidity_regime.trades_through.events import Events

__all__ = [
    "HANDED_OVER",
    "Config",
    "Detector",
    "ReadOptions",
    "app",
    "load_config",
    "read_days",
    "validate",
]

# Users do not import these, but public functions take or return them. A class may change its name,
# while its key here stays that of the stored surfaces.
HANDED_OVER = {
    "Events": Events,
    "Definition": Definition,
    "FitSettings": FitSettings,
    "ReadOptions": ReadOptions,
    "Signal": Signal,
    "Parent": Parent,
    "Session": Session,
    "Outlook": Outlook,
}
