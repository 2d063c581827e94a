"""The report of `arl`: run lengths and delays over rho and the threshold."""

from collections.abc import Mapping

import numpy as np
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from liquidity_regime.detection.run_length import run_length
from liquidity_regime.pages.page import Figure, Section, render

_POINTS = 21


def run_length_report(rho: float, threshold: float, facts: Mapping[str, str]) -> str:
    """The two surfaces in each direction, with the point (`rho`, `threshold`) marked."""
    sections = [Section("This detector", [facts])]
    for title, rhos in (
        ("Upward alarms", np.linspace(1.05, max(2.5, min(rho * 1.2, 100)), _POINTS)),
        ("Downward alarms", np.linspace(min(0.3, max(rho / 1.2, 0.01)), 0.95, _POINTS)),
    ):
        figure = _surfaces(
            rhos.tolist(), np.linspace(1, np.clip(threshold, 15, 40), _POINTS).tolist()
        )
        if (rho > 1) == (rhos[0] > 1) and threshold <= 40:
            marker = {"color": "black", "symbol": "x", "size": 11}
            point = go.Scatter(x=[rho], y=[threshold], marker=marker, name="this detector")
            figure.add_trace(point, row=1, col="all")
        sections.append(Section(title, [figure]))
    return render(
        "Run lengths of the CUSUM",
        "Mean sweeps until an alarm, from a statistic of 0, when each sweep counts once. "
        "Contours show the base-10 logarithm, so 3 is 1,000 sweeps.",
        sections,
    )


def _surfaces(rhos: list[float], thresholds: list[float]) -> Figure:
    titles = ("To a false alarm", "After a change")
    figure = make_subplots(cols=2, subplot_titles=titles, shared_yaxes=True)
    for column, changed in enumerate((False, True), 1):
        lengths = [[run_length(rho, m, changed=changed) for rho in rhos] for m in thresholds]
        contour = go.Contour(
            x=rhos,
            y=thresholds,
            z=np.log10(lengths),
            text=[[f"{length:.4g}" for length in row] for row in lengths],
            hovertemplate="rho %{x:.3g}, threshold %{y:.3g}: %{text} sweeps<extra></extra>",
            contours={"showlabels": True},
            colorscale=[[0, "#f5f8fc"], [1, "#6b9fd6"]],
            showscale=False,
        )
        figure.add_trace(contour, row=1, col=column)
    figure.update_xaxes(title_text="rho").update_yaxes(title_text="threshold", col=1)
    return figure.update_layout(height=420, showlegend=False, margin_t=30)
