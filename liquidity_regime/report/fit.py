"""The report of `fit`: what the model is, and how well it describes the events."""

import datetime as dt
from collections.abc import Sequence

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from liquidity_regime.core.hours import SECOND_NS, TradingHours
from liquidity_regime.feeds.tape import SIDE_NAMES
from liquidity_regime.hawkes.baseline import clock_text
from liquidity_regime.hawkes.diagnostics import ks_pvalue, ljung_box_pvalue, residuals
from liquidity_regime.hawkes.learned import MEASURES, Learned
from liquidity_regime.hawkes.model import SWEEPS_ONLY, Floats, Model
from liquidity_regime.hawkes.volumes import survival_curves
from liquidity_regime.report.fitness import fitness
from liquidity_regime.report.page import (
    COLOURS,
    PALETTE,
    Figure,
    Lead,
    Section,
    Terms,
    plain,
    render,
    wall_clock,
)
from liquidity_regime.trades_through.events import Events

_QUANTILES = 400
_IN_SAMPLE = "It was checked on days that it was fitted on. Later days will fit less well."
_A_WEEKDAY = dt.date(2024, 1, 3)


def fit_report(
    model: Model, events: Events, daily: Sequence[Model] = (), limits: Sequence[str] = ()
) -> str:
    """The page for a `model` of `events`. Fits of single days, in `daily`, add the box plots.

    `limits` are sentences on what the data cannot show.
    """
    facts = {
        "Sweeps": f"{len(events):,}",
        "Kernels": str(model.kernels),
        "Branching ratio (stable below 1)": f"{model.branching_ratio:.3f}",
    }
    if estimate := model.estimate:
        facts["Log-likelihood"] = f"{estimate.log_likelihood:,.1f}"
        facts["Converged"] = "yes" if estimate.converged else "NO"
    if model.weekend_factor:
        facts["Baseline at weekends"] = f"{model.weekend_factor:.2f} times a weekday's"
    gaps = residuals(model, events)
    verdict, checks = fitness(model, gaps)
    seen = [_IN_SAMPLE] if events.windows["start_ns"][0] < model.fitted_until_ns else []
    findings = {f"{check}: {result}": text for check, result, text in checks.to_numpy()}
    sections = [
        Section("Verdict", [Lead(verdict), Terms(findings), *seen, *limits]),
        Section(
            "Model",
            [
                facts,
                "A sweep is an order that empties a price level. Some come of their own accord, "
                "and the baseline is their rate through a weekday.",
                baseline_figure(model),
                *_peaks(model),
                "The others are set off by earlier sweeps. These curves show how many follow "
                "directly from one sweep of average size, on its own side and on the other.",
                _offspring(model),
            ],
        ),
        _forecasts(model),
        Section(
            "Residuals",
            [
                "If the model is right, the gaps between events on its own clock are independent "
                "and exponential: the points follow the diagonal, and the p-values are not small. "
                "Many days reveal even a slight misfit, and a model's own days flatter it.",
                _tests(gaps),
                _quantiles(gaps),
            ],
        ),
        Section("Volumes", ["The share of sweeps above each volume.", _volumes(events)]),
        Section(
            "Parameters", ["A dash marks a parameter that lies on a bound.", parameter_table(model)]
        ),
    ]
    if len(daily) > 1:
        text = f"Each of {len(daily)} days fitted alone, with as many kernels as the pooled model."
        sections.append(Section("Day by day", [text, _days(daily), *_boxes(daily)]))
    days = " to ".join(dict.fromkeys(map(str, model.days[:1] + model.days[-1:])))
    return render(title(model), f"{days}, {model.hours}", sections)


def title(model: Model) -> str:
    return f"Model of {model.symbol or 'sweeps'}"


def _forecasts(model: Model) -> Section:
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
            _usual_curves(model, learned),
        ],
    )


def _usual_curves(model: Model, learned: Learned) -> Figure:
    """Each measure through the day, as a multiple of its own mean."""
    figure = go.Figure()
    bins = len(learned.usual[0])
    times = [clock_text(model.hours, b * model.hours.length_s / bins) for b in range(bins)]
    for name, curve in zip(MEASURES, np.array(learned.usual), strict=True):
        if curve.any():
            figure.add_scatter(x=times, y=curve / curve.mean(), mode="lines", name=name)
    return figure.update_layout(
        xaxis={"title": "Time of day", "type": "category", "nticks": 5},
        yaxis={"title": "Usual value, over its mean", "type": "log"},
    )


def parameter_table(model: Model) -> pd.DataFrame:
    """The parameters, with one row for each run of bins that share their baseline."""
    table = model.parameters()
    runs = []
    for j, side in enumerate(SIDE_NAMES):
        firsts = np.flatnonzero(np.diff(model.baseline[j], prepend=-1))
        names = [f"baseline {side}, from {_bin_starts(model)[b]}" for b in firsts]
        runs.append(table.iloc[j * model.bins + firsts].set_axis(names))
    titles = ["parameter", "estimate", "standard error", "95% from", "95% to"]
    return pd.concat([*runs, table[2 * model.bins :]]).reset_index().set_axis(titles, axis=1)


def _bin_starts(model: Model) -> list[str]:
    step_s = model.hours.length_s / model.bins
    return [clock_text(model.hours, b * step_s) for b in range(model.bins)]


def _peaks(model: Model) -> list[str | pd.DataFrame]:
    peaks = sorted(model.peaks, key=lambda peak: peak.start_s)
    rows = [(peak.label(model.hours), peak.factor) for peak in peaks]
    text = "These peaks recur at fixed times. The baseline above includes them."
    return [text, pd.DataFrame(rows, columns=["time", "factor"])] if rows else []


def baseline_figure(model: Model) -> Figure:
    """Each side's baseline through a weekday."""
    # A session in UTC shows the exchange's clock, and never has a change of the clocks.
    clock = TradingHours(model.hours.open_s, model.hours.close_s)
    figure = go.Figure()
    steps = model.baseline_on(clock.session_on(_A_WEEKDAY))
    times = [str(edge) for edge in pd.to_datetime(steps.edges_ns // SECOND_NS, unit="s")]
    for j, side in enumerate(SIDE_NAMES):
        rates = 60 * np.append(steps.rates[j], steps.rates[j, -1])
        line = {"color": COLOURS[side], "shape": "hv"}
        figure.add_scatter(x=times, y=rates, mode="lines", line=line, name=side)
    figure.update_xaxes(title_text="time of day", tickformat="%H:%M")
    return figure.update_yaxes(title_text="baseline, sweeps a minute", rangemode="tozero")


def intensity_figure(path: pd.DataFrame, tz: str) -> Figure:
    """Each side's intensity, from the table of `Model.intensity`."""
    figure = go.Figure()
    times = wall_clock(path["ts_ns"], tz)
    for side in SIDE_NAMES:
        line = {"color": COLOURS[side], "width": 1}
        figure.add_scatter(x=times, y=60 * path[f"{side}_intensity"], line=line, name=side)
    figure.update_xaxes(title_text=f"Time in {plain(tz)}")
    return figure.update_yaxes(title_text="sweeps a minute", type="log", dtick=1)


def _offspring(model: Model) -> Figure:
    figure = go.Figure()
    weights = np.array(model.weights)
    decays = np.array(model.decays)
    lags_s = np.geomspace(0.05 / decays.max(), 10 / decays.min(), 200)
    for j, side in enumerate(SIDE_NAMES):
        for i in (j, 1 - j):
            caused = -np.expm1(-lags_s[:, None] * decays[:, i, j]) @ weights[:, i, j]
            line = {"color": COLOURS[side], "dash": "solid" if i == j else "dot"}
            figure.add_scatter(x=lags_s, y=caused, line=line, name=f"{side} to {SIDE_NAMES[i]}")
    figure.update_xaxes(title_text="seconds after a sweep", type="log", dtick=1)
    return figure.update_yaxes(title_text="sweeps caused")


def _tests(gaps: list[Floats]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "side": SIDE_NAMES,
            "events": [f"{len(side):,}" for side in gaps],
            "Kolmogorov-Smirnov p": map(ks_pvalue, gaps),
            "Ljung-Box p, 20 lags": map(ljung_box_pvalue, gaps),
        }
    )


def _quantiles(gaps: list[Floats]) -> Figure:
    figure = make_subplots(cols=2, subplot_titles=SIDE_NAMES)
    for column, (side, values) in enumerate(zip(SIDE_NAMES, gaps, strict=True), 1):
        # Ranks from the top, thinned so that the whole tail is kept.
        ranks = np.unique(np.geomspace(1, len(values), _QUANTILES).round().astype(int))
        expected = -np.log((ranks - 0.5) / len(values))
        observed = np.sort(values)[-ranks]
        ends = [0, expected.max()]
        marker = {"color": COLOURS[side], "size": 5}
        figure.add_scatter(x=ends, y=ends, mode="lines", line_color="#999", row=1, col=column)
        figure.add_scatter(x=expected, y=observed, mode="markers", marker=marker, row=1, col=column)
    figure.update_xaxes(title_text="expected").update_yaxes(title_text="residual", col=1)
    return figure.update_layout(showlegend=False, margin_t=30)


def _volumes(events: Events) -> Figure:
    figure = make_subplots(cols=2, shared_yaxes=True)
    for j in range(2):
        volumes = events.rows["volume"][(events.rows["side"] == j) & (events.rows["volume"] > 0)]
        if not len(volumes):
            continue
        at = np.geomspace(volumes.min(), volumes.max(), 150)
        for k, (name, shares) in enumerate(survival_curves(volumes, at).items()):
            line = {"color": PALETTE[k + 1], "dash": "dash"} if k else {"color": "black"}
            figure.add_scatter(
                x=at, y=shares, line=line, name=name, legendgroup=name, showlegend=not j,
                row=1, col=j + 1,
            )  # fmt: skip
    for column, side in enumerate(SIDE_NAMES, 1):
        figure.update_xaxes(title_text=f"volume, {side}", type="log", dtick=1, col=column)
    figure.update_yaxes(type="log", dtick=1, range=[-np.log10(2 * len(events)), 0.1])
    return figure.update_yaxes(title_text="share at least as large", col=1)


def _days(daily: Sequence[Model]) -> pd.DataFrame:
    columns = ["day", "events", "branching ratio", "converged"]
    columns += [f"{test} p, {side}" for test in ("KS", "Ljung-Box") for side in SIDE_NAMES]
    rows = [
        [
            *(model.days[0], f"{fit.n_events:,}", model.branching_ratio),
            *("yes" if fit.converged else "NO", *fit.ks_pvalue, *fit.ljung_box_pvalue),
        ]
        for model in daily
        if (fit := model.estimate)
    ]
    return pd.DataFrame(rows, columns=columns)


def _boxes(daily: Sequence[Model]) -> list[Figure]:
    baseline = go.Figure(layout={"boxmode": "group", "yaxis_title": "baseline, sweeps a minute"})
    starts = _bin_starts(daily[0])
    for j, side in enumerate(SIDE_NAMES):
        rates = 60 * np.ravel([model.mean_baseline[j] for model in daily])
        baseline.add_box(x=starts * len(daily), y=rates, name=side, marker_color=COLOURS[side])

    table = pd.DataFrame([model.parameters()["estimate"] for model in daily])
    for j, side in enumerate(SIDE_NAMES):
        table[f"mean volume {side}"] = [np.mean(model.volumes[j]) for model in daily]
    if daily[0].kernels > 1:  # the four decays of each kernel are one
        table = table.rename(columns=lambda name: name.split(",")[0] if "decay" in name else name)
        table = table.loc[:, ~table.columns.duplicated()]
    figures = [baseline]
    for kind in ("weight", "decay", "mark exponent", "mean volume"):
        figure = go.Figure(layout={"showlegend": False, "xaxis_title": kind})
        for name in (name for name in table if str(name).startswith(kind)):
            label = str(name).removeprefix(kind).strip()
            figure.add_box(x=table[name], name=label, marker_color=COLOURS["both"])
        if kind == "decay":
            figure.update_xaxes(title_text="decay, per second", type="log", dtick=1)
        figure.update_yaxes(type="category", autorange="reversed")
        figures.append(figure.update_layout(height=90 + 30 * len(figure.data)))
    return figures
