"""Whether a model is fit to use, and the checks that say so."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import pandas as pd

from liquidity_regime.core.arrays import Floats
from liquidity_regime.forecasting.parameters import ForecastModel
from liquidity_regime.hawkes.diagnostics import ks_distance

PASSED = "passed"
CAUTION = "caution"
FAILED = "failed"
_LEAST_SWEEPS = 100
_AMPLE_SWEEPS = 500
_NEARLY_UNSTABLE = 0.95
# Many days fail any test of significance, so the misfit is judged by its size.
_SLIGHT_MISFIT = 0.1
_GROSS_MISFIT = 0.25
_CHANCE_MISFIT = 1.63  # over the root of the count: what a true model exceeds once in a hundred


class _Check(NamedTuple):
    check: str
    result: str
    finding: str


def fitness(model: ForecastModel, gaps: Sequence[Floats] = ()) -> tuple[str, pd.DataFrame]:
    """A verdict, and a table of checks. Each side's residual `gaps` add a check of the fit."""
    checks = list(_checks(model, gaps))
    for result, verdict in (
        (FAILED, "This model is not fit to use."),
        (CAUTION, "This model is fit to use, with care."),
    ):
        if findings := [each.finding for each in checks if each.result == result]:
            return " ".join([verdict, *findings]), pd.DataFrame(checks)
    return "This model is fit to use.", pd.DataFrame(checks)


def _checks(model: ForecastModel, gaps: Sequence[Floats]) -> Iterator[_Check]:
    process = model.process
    if (fit := process.estimate) is None:
        yield _Check("Search", CAUTION, "It was written by hand, and not fitted to any data.")
    else:
        if fit.converged:
            yield _Check("Search", PASSED, "The search for its parameters converged.")
        else:
            yield _Check("Search", FAILED, "Its search did not converge. Try fewer kernels.")
        result = _grade(-fit.n_events, -_AMPLE_SWEEPS, -_LEAST_SWEEPS)
        advice = "" if result == PASSED else f" Add days, to reach {_AMPLE_SWEEPS} or more."
        yield _Check("Evidence", result, f"It has seen {fit.n_events:,} sweeps.{advice}")

    result = _grade(process.branching_ratio, _NEARLY_UNSTABLE, 1)
    advice = "" if result == PASSED else " That is nearly explosive. Check the trading hours."
    text = f"A sweep causes {process.branching_ratio:.2f} more, on average."
    yield _Check("Stability", result, text + advice)

    if sides := [side for side in gaps if len(side)]:
        misfits = [ks_distance(side) for side in sides]
        sure = [
            m for m, s in zip(misfits, sides, strict=True) if m * len(s) ** 0.5 > _CHANCE_MISFIT
        ]
        result = _grade(max(sure, default=0), _SLIGHT_MISFIT, _GROSS_MISFIT)
        advice = "" if result == PASSED else " Expect false alarms. Fit it on days like these."
        text = f"The waits between sweeps stray from what it expects by {max(misfits):.0%} at most."
        yield _Check("Residuals", result, text + advice)

    if model.learned:
        yield _Check("Forecasts", PASSED, "It has learned what the adaptive tactic needs.")
    else:
        text = "It detects regimes, but the adaptive tactic needs a fit on market data."
        yield _Check("Forecasts", CAUTION, text)


def _grade(value: float, caution_above: float, failed_above: float) -> str:
    if value > failed_above:
        return FAILED
    return CAUTION if value > caution_above else PASSED
