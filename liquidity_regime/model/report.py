"""The report of `fit`: what the model is, and how well it describes the sweeps."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from liquidity_regime.core.arrays import Floats
from liquidity_regime.detection.batch import require_alike
from liquidity_regime.feeds.tape import SIDE_NAMES
from liquidity_regime.forecasting.parameters import SWEEPS_ONLY, ForecastModel
from liquidity_regime.hawkes import HawkesProcess
from liquidity_regime.hawkes.baseline import bin_start_texts
from liquidity_regime.hawkes.diagnostics import ks_pvalue, ljung_box_pvalue, residuals
from liquidity_regime.impact.parameters import ForecastsWithImpact
from liquidity_regime.model import figures
from liquidity_regime.model.fitness import fitness
from liquidity_regime.pages.page import Block, Glossary, Lead, Section, render, render_view
from liquidity_regime.trades_through.events import Events

_LEAST_RESIDUALS = 3
_IN_SAMPLE = "It was checked on days that it was fitted on. Later days will fit less well."


def fit_report(
    model: ForecastModel,
    events: Events,
    daily: Sequence[HawkesProcess] = (),
    limits: Sequence[str] = (),
) -> str:
    """The page for a `model` of `events`. Fits of single days, in `daily`, add the box plots.

    `limits` are sentences on what the data cannot show.
    """
    process = model.process
    require_alike(events, process)
    facts = {
        "Sweeps": f"{len(events):,}",
        "Kernels": str(process.kernels),
        "Branching ratio (stable below 1)": f"{process.branching_ratio:.3f}",
    }
    if estimate := process.estimate:
        facts["Log-likelihood"] = f"{estimate.log_likelihood:,.1f}"
        facts["Converged"] = "yes" if estimate.converged else "NO"
    if process.weekend_factor:
        facts["Baseline at weekends"] = f"{process.weekend_factor:.2f} times a weekday's"
    gaps = residuals(process, events)
    verdict, checks = fitness(model, gaps)
    seen = [_IN_SAMPLE] if events.windows["start_ns"][0] < process.fitted_until_ns else []
    findings = {f"{check}: {result}": text for check, result, text in checks.to_numpy()}
    sections = [
        Section("Verdict", [Lead(verdict), Glossary(findings), *seen, *limits]),
        Section(
            "Model",
            [
                facts,
                "A sweep is an order that empties a price level. Some come of their own accord, "
                "and the baseline is their rate through a weekday.",
                figures.baseline(process),
                *_peaks(process),
                "The others are set off by earlier sweeps. These curves show how many follow "
                "directly from one sweep of average size, on its own side and on the other.",
                figures.offspring(process),
            ],
        ),
        _forecasts(model),
        *_impact(model),
        Section(
            "Residuals",
            [
                "If the model is right, the gaps between sweeps on its own clock are independent "
                "and exponential: the points follow the diagonal, and the p-values are not small. "
                "Many days reveal even a slight misfit, and a model's own days flatter it.",
                *_residual_blocks(gaps),
            ],
        ),
        Section(
            "Volumes", ["The share of sweeps above each volume.", figures.volume_tails(events)]
        ),
        Section(
            "Parameters",
            ["A dash marks a parameter that lies on a bound.", parameter_table(process)],
        ),
    ]
    if len(daily) > 1:
        text = f"Each of {len(daily)} days fitted alone, with as many kernels as the pooled model."
        sections.append(Section("Day by day", [text, _days(daily), *figures.daily_boxes(daily)]))
    days = " to ".join(dict.fromkeys(map(str, process.days[:1] + process.days[-1:])))
    return render(title(process), f"{days}, {process.hours}", sections)


def notebook_view(model: ForecastModel) -> str:
    """The verdict, its checks and the parameters."""
    verdict, checks = fitness(model)
    process = model.process
    return render_view([f"{title(process)}. {verdict}", checks, parameter_table(process)])


def title(process: HawkesProcess) -> str:
    return f"Model of {process.symbol or 'sweeps'}"


def _forecasts(model: ForecastModel) -> Section:
    if (learned := model.learned) is None:
        return Section("Forecasts", [SWEEPS_ONLY])
    move, activity = (
        table.map("{:z.1%}".format, na_action="ignore").reset_index(names="outcome")
        for table in learned.skill_tables()
    )
    return Section(
        "Forecasts",
        [
            "Each figure is the share of an outcome's variation that is explained on stretches of "
            "the reference days that the weights were not fitted on. Each column adds a group of "
            "inputs to those on its left, so a step to the right is what that group is worth. A "
            "percent or two of the mid's move is enough to lower the cost of execution.",
            move,
            "For the next minutes, the share is of what the usual curve leaves unexplained.",
            activity,
            figures.usual_curves(model.process, learned),
        ],
    )


def _impact(model: ForecastModel) -> list[Section]:
    learned = model.learned
    impact = learned.impact if isinstance(learned, ForecastsWithImpact) else None
    return [Section("Impact", [impact.summary()])] if impact else []


def parameter_table(process: HawkesProcess) -> pd.DataFrame:
    """The parameters, with one row for each run of bins that share their baseline."""
    table = process.parameters()
    starts = bin_start_texts(process.hours, process.bins)
    runs = []
    for j, side in enumerate(SIDE_NAMES):
        firsts = np.flatnonzero(np.diff(process.baseline[j], prepend=-1))
        names = [f"baseline {side}, from {starts[b]}" for b in firsts]
        runs.append(table.iloc[j * process.bins + firsts].set_axis(names))
    titles = ["parameter", "estimate", "standard error", "95% from", "95% to"]
    return pd.concat([*runs, table[2 * process.bins :]]).reset_index().set_axis(titles, axis=1)


def _peaks(process: HawkesProcess) -> list[str | pd.DataFrame]:
    peaks = sorted(process.peaks, key=lambda peak: peak.start_s)
    rows = [(peak.label(process.hours), peak.factor) for peak in peaks]
    text = "These peaks recur at fixed times. The baseline above includes them."
    return [text, pd.DataFrame(rows, columns=["time", "factor"])] if rows else []


def _residual_blocks(gaps: list[Floats]) -> list[Block]:
    if min(map(len, gaps)) < _LEAST_RESIDUALS:
        return ["The sweeps are too few to be tested."]
    return [_tests(gaps), figures.residual_quantiles(gaps)]


def _tests(gaps: list[Floats]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "side": SIDE_NAMES,
            "sweeps": [f"{len(side):,}" for side in gaps],
            "Kolmogorov-Smirnov p": map(ks_pvalue, gaps),
            "Ljung-Box p, 20 lags": map(ljung_box_pvalue, gaps),
        }
    )


def _days(daily: Sequence[HawkesProcess]) -> pd.DataFrame:
    columns = ["day", "sweeps", "branching ratio", "converged"]
    columns += [f"{test} p, {side}" for test in ("KS", "Ljung-Box") for side in SIDE_NAMES]
    rows = []
    for process in daily:
        if fit := process.estimate:
            converged = "yes" if fit.converged else "NO"
            facts = [process.days[0], f"{fit.n_events:,}", process.branching_ratio, converged]
            rows.append([*facts, *fit.ks_pvalue, *fit.ljung_box_pvalue])
    return pd.DataFrame(rows, columns=columns)
