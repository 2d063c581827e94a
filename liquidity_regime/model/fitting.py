"""The one function that fits every part of a model."""

import warnings
from collections.abc import Sequence

import pandas as pd

from liquidity_regime.detection import DetectorSettings
from liquidity_regime.detection.disorders import find_disorders
from liquidity_regime.detection.fitting import fit_detection
from liquidity_regime.detection.model import DetectionModel
from liquidity_regime.execution.disorder_effects import LESSON_ALARMS
from liquidity_regime.execution.tactics import WeightsWithTactics
from liquidity_regime.execution.tactics_fit import fit_tactics
from liquidity_regime.feeds.day import MarketDay
from liquidity_regime.feeds.facts import DayFacts, facts_of
from liquidity_regime.forecasting.fitting import ForecastFit, NothingToLearnError, fit_forecasts
from liquidity_regime.hawkes import FitSettings, FitWarning, fit_process
from liquidity_regime.impact.fitting import fit_impact
from liquidity_regime.model.bundle import Learned, Model
from liquidity_regime.trades_through.events import Events


def fit_model(
    events: Events,
    days: Sequence[MarketDay] = (),
    settings: FitSettings | None = None,
    detector: DetectorSettings | None = None,
) -> Model:
    """Fit the process and the alarms to `events`, and all that needs a book to any `days`.

    Only the time that `events` cover is used. So a day that was cut short with `Events.between`
    teaches nothing of what came later.

    Parameters
    ----------
    detector
        The settings of the regimes, which are tried on the days and are inputs of the forecasts.
    """
    settings = settings or FitSettings()
    process = fit_process(events, settings)
    facts = facts_of(days[-1]) if days else DayFacts()
    detection = DetectionModel(**dict(process))
    if settings.preset != "original":
        detection = fit_detection(process, events, detector, facts.calendar)
    learned = None
    if days and facts.has_book:
        try:
            forecasts = fit_forecasts(detection, events, days, detector)
            lessons = DetectorSettings(disorder_alarms=LESSON_ALARMS)
            learned = _learned(forecasts, find_disorders(events, detection, lessons))
        except NothingToLearnError as error:
            warnings.warn(
                f"{error.cause} So the model forecasts only sweeps. `tactic: adaptive` has nothing "
                "to learn from, and will only follow its schedule.",
                FitWarning,
                stacklevel=3,
            )
    return Model(**dict(detection), learned=learned)


def _learned(fit: ForecastFit, disorders: pd.DataFrame) -> Learned:
    forecasts = fit.parameters
    full_tactics = fit_tactics(fit.days, fit.full_moves, disorders)
    twin_tactics = fit_tactics(fit.days, fit.twin_moves)
    both = {
        "full": WeightsWithTactics(**dict(forecasts.full), tactics=full_tactics),
        "without_sweeps": WeightsWithTactics(
            **dict(forecasts.without_sweeps), tactics=twin_tactics
        ),
    }
    impact = fit_impact(forecasts, fit.days)
    return Learned.model_validate(dict(forecasts) | both | {"impact": impact})
