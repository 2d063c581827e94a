"""`Model.estimate`, which prices an order when it is called, and is also the fit's statistics."""

import datetime as dt
from pathlib import Path
from typing import Any, SupportsFloat

import pandas as pd
from pydantic import PrivateAttr

from liquidity_regime.core.files import write_text
from liquidity_regime.execution.estimates import estimate
from liquidity_regime.forecasting.parameters import ForecastModel
from liquidity_regime.hawkes.process import FitStatistics
from liquidity_regime.model.estimating import Durations, question_of, usual_outlook, warned


class Estimator(FitStatistics):
    """The field `estimate` has always held a fit's statistics, so this goes on holding them."""

    _model: ForecastModel = PrivateAttr()

    @classmethod
    def of(cls, statistics: FitStatistics, model: ForecastModel) -> "Estimator":
        estimator = cls.model_construct(**dict(statistics))
        estimator._model = model
        return estimator

    def __eq__(self, other: object) -> bool:
        return isinstance(other, FitStatistics) and dict(self) == dict(other)

    def __hash__(self) -> int:
        return hash(tuple(dict(self).values()))

    def __call__(
        self,
        side: Any,
        quantity: SupportsFloat,
        *,
        start: str | dt.time | None = None,
        durations_s: Durations = None,
        urgency: float = 2.0,
        maker_fee_bps: float = 0.0,
        taker_fee_bps: float = 0.0,
        report: str | Path | None = None,
    ) -> pd.DataFrame:
        """What a parent should cost on a usual day, with a row for each duration.

        One row is `recommended`. It warns of a size beyond what the data supports.

        Parameters
        ----------
        side
            ``buy`` or ``sell``.
        start
            The time on the exchange's clock, like ``"14:30"``. By default it is the open.
        durations_s
            By default they run from half a minute to the close.
        urgency
            Each unit counts a twentieth of the cost's deviation as a cost.
        report
            An HTML file to write, which draws cost against risk.
        """
        question = question_of(side, quantity, durations_s, urgency, maker_fee_bps, taker_fee_bps)
        found = estimate(usual_outlook(self._model, start), question)
        if report is not None:
            from liquidity_regime.model.estimate_report import estimate_report  # Plotly is slow

            write_text(report, estimate_report(found, self._model.process, side, start))
        return warned(found)
