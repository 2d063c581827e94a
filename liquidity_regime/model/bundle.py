"""The parts of a model, put together."""

from pathlib import Path
from textwrap import fill
from typing import TYPE_CHECKING, Any, Self

import pandas as pd

from liquidity_regime.core.files import write_text
from liquidity_regime.detection.model import DetectionModel
from liquidity_regime.execution.tactics import WeightsWithTactics
from liquidity_regime.feeds.facts import limits_of
from liquidity_regime.feeds.files.frames import Data
from liquidity_regime.forecasting.parameters import SWEEPS_ONLY
from liquidity_regime.hawkes import summary
from liquidity_regime.hawkes.process import HawkesProcess, process_alone
from liquidity_regime.impact.parameters import ForecastsWithImpact
from liquidity_regime.model import storage, tables
from liquidity_regime.model.estimator import Estimator
from liquidity_regime.model.fitness import alarm_checks
from liquidity_regime.model.reading import read_for
from liquidity_regime.trades_through.events import Events


class Learned(ForecastsWithImpact):
    """What only market data can teach: the forecasts, and the impact and tactics that use them."""

    full: WeightsWithTactics
    without_sweeps: WeightsWithTactics


class Model(DetectionModel, storage.Versioned):
    """What is usual in one market: its sweeps, its alarms, the forecasts, and their tactics.

    The fields of its Hawkes process are its own, and each other part is one field.

    Attributes
    ----------
    format_version
        That of the file that `save` writes. Files of earlier versions are read as well.
    estimate
        Call it to price an order, as in ``model.estimate("buy", 5000)``. Its attributes say how the
        fit went. It is None in a model that was not fitted.
    learned
        The forecasts, the impact and the tactics. Only a fit on market data has them.
    """

    learned: Learned | None = None

    if TYPE_CHECKING:
        estimate: Estimator | None = None
    else:

        def __getattribute__(self, name: str) -> Any:
            # A method of that name would hide the field, so the field's value is made callable.
            value = super().__getattribute__(name)
            return Estimator.of(value, self) if name == "estimate" and value else value

    @property
    def process(self) -> HawkesProcess:
        return process_alone(self)

    @property
    def detection(self) -> DetectionModel:
        return self

    def summary(self) -> str:
        """The fit and its parameters, as text."""
        forecasts = self.learned.summary() if self.learned else fill(SWEEPS_ONLY, summary.WIDTH)
        alarms = fill(" ".join(text for _, _, text in alarm_checks(self)), summary.WIDTH)
        parts = [summary.summarise(self), alarms, forecasts]
        if self.learned and self.learned.impact:
            parts.append(fill(f"Impact: {self.learned.impact.summary()}", summary.WIDTH))
        return "\n\n".join(parts)

    def residuals(self, data: Data | Events, **options: Any) -> pd.DataFrame:
        """A row for each sweep of `data`, with the wait before it on the model's own clock.

        If the model is right, each side's residuals are independent and exponential, with a mean
        of 1. `data` and the reading `options` are those of `detect`.
        """
        return tables.residuals(self, read_for(self, data, options).events)

    def intensity(self, data: Data | Events, step_s: float = 10, **options: Any) -> pd.DataFrame:
        """The sweeps a second that the model expected on each side of `data`, every `step_s`."""
        return tables.intensity(self, read_for(self, data, options).events, step_s)

    # Plotly takes long to load, so the next three methods import what draws only when called.

    def plot(self, data: Data | Events | None = None, **options: Any) -> Any:
        """A Plotly figure of the baseline through the day, or of the intensity on `data`."""
        from liquidity_regime.model import figures
        from liquidity_regime.pages.page import themed

        if data is None:
            return themed(figures.baseline(self))
        return themed(figures.intensity(self.intensity(data, **options), self.hours.tz))

    def save_report(self, path: str | Path, data: Data | Events, **options: Any) -> None:
        """Write the report of `fit`, with the model checked against `data`, as one HTML file."""
        from liquidity_regime.model.report import fit_report

        market = read_for(self, data, options)
        write_text(path, fit_report(self, market.events, limits=limits_of(market.days)))

    def _repr_html_(self) -> str:
        from liquidity_regime.model.report import notebook_view

        return notebook_view(self)

    def to_json(self) -> str:
        """The model's file, with each list of numbers on one line."""
        return storage.file_text(self)

    def save(self, path: str | Path) -> None:
        """Write the model as a JSON file."""
        write_text(path, self.to_json())

    @classmethod
    def load(cls, path: str | Path) -> Self:
        """Read and validate a file that `save` wrote."""
        return storage.read_file(path, cls)
