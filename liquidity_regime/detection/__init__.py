"""Sweeps and a model to regimes and disorders: the CUSUMs, their thresholds and run lengths."""

from liquidity_regime.detection.batch import detect
from liquidity_regime.detection.calibration import calibrate
from liquidity_regime.detection.detector import Detector
from liquidity_regime.detection.settings import DetectorSettings
from liquidity_regime.detection.signal import SCOPES, Regime, Signal

__all__ = ["SCOPES", "Detector", "DetectorSettings", "Regime", "Signal", "calibrate", "detect"]
