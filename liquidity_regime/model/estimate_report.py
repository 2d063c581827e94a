"""The report of an estimate: the answer, and cost against risk."""

import datetime as dt
from typing import Any

import plotly.graph_objects as go

from liquidity_regime.execution.estimates import Estimate
from liquidity_regime.hawkes import HawkesProcess
from liquidity_regime.model.estimate_text import answer, duration_text, shown_table
from liquidity_regime.pages.page import GREY, PALETTE, Figure, Lead, Section, render


def estimate_report(
    estimate: Estimate, process: HawkesProcess, side: Any, start: str | dt.time | None
) -> str:
    """The whole page."""
    first, *others = answer(estimate, process, side, start)
    sections = [
        Section("Answer", [Lead(first), *estimate.warnings, *others]),
        Section(
            "Cost against risk",
            [
                "Taking longer lets the price recover between children, and gives it more time to "
                "drift. The band is what the cost may be if the impact is misjudged. A hollow "
                "point lies beyond what the data supports.",
                cost_against_risk(estimate),
            ],
        ),
        Section(
            "Each duration",
            [
                "Costs are in basis points over the mid at the start, for the adaptive tactic at "
                "an even pace. The deviation is the market's drift while the parent works.",
                shown_table(estimate),
            ],
        ),
        Section("The impact", [estimate.impact.summary()]),
    ]
    days = " to ".join(dict.fromkeys(map(str, process.days[:1] + process.days[-1:])))
    title = f"Estimate for {process.symbol or 'an order'}"
    return render(title, f"From a model of {days}, {process.hours}", sections)


def cost_against_risk(estimate: Estimate) -> Figure:
    table = estimate.table
    risk = table["deviation_bps"]
    rest = table["cost_bps"] - table["impact_bps"]
    figure = go.Figure()
    edge = {"mode": "lines", "line": {"width": 0}, "hoverinfo": "skip"}
    figure.add_scatter(x=risk, y=rest + table["impact_low_bps"], showlegend=False, **edge)
    figure.add_scatter(
        x=risk,
        y=rest + table["impact_high_bps"],
        name="if the impact is misjudged",
        fill="tonexty",
        fillcolor="rgba(154, 163, 175, 0.2)",
        **edge,
    )
    figure.add_scatter(
        x=risk,
        y=table["cost_bps"],
        name="expected",
        mode="lines+markers",
        text=table["duration_s"].map(duration_text),
        hovertemplate="%{text}: %{y:.1f} bps, with a deviation of %{x:.1f}<extra></extra>",
        line={"color": GREY},
        marker={
            "size": 9,
            "color": PALETTE[0],
            "symbol": ["circle" if each else "circle-open" for each in table["supported"]],
        },
    )
    best = estimate.recommended
    figure.add_scatter(
        x=[best["deviation_bps"]],
        y=[best["cost_bps"]],
        name=f"recommended: {duration_text(best['duration_s'])}",
        mode="markers",
        marker={"size": 16, "color": PALETTE[1], "symbol": "diamond"},
    )
    for k in {*range(0, len(table), 3), len(table) - 1}:
        label = duration_text(table["duration_s"][k])
        figure.add_annotation(x=risk[k], y=table["cost_bps"][k], text=label, ax=12, ay=-24)
    return figure.update_layout(xaxis_title="Deviation, in bps", yaxis_title="Cost, in bps")
