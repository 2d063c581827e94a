"""The figures of a comparison."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import pandas as pd
import plotly.graph_objects as go

from liquidity_regime.costs.tables import PreparedDay
from liquidity_regime.pages.page import COLOURS, GREY, INK, PALETTE, Figure, plain, wall_clock
from liquidity_regime.report.periods import detected_periods, planted_periods
from liquidity_regime.report.verdicts import as_saving

_MOST_MARKERS = 5000
_FINDINGS = {"cheaper": COLOURS["calm"], "dearer": COLOURS["surge"]}


def intervals(
    estimates: Mapping[str, Mapping[str, Any]], colours: Sequence[str], axis: str
) -> Figure:
    """A dot and its interval per row, against a line at zero."""
    figure = go.Figure()
    for (label, value), colour in zip(estimates.items(), colours, strict=True):
        mean = value["mean"]
        low, high = (mean, mean) if value["low"] is None else (value["low"], value["high"])
        figure.add_scatter(
            x=[mean],
            y=[plain(label)],
            mode="markers+text",
            text=[f"{mean:z.2f}"],
            textposition="top right" if mean >= 0 else "top left",
            marker={"size": 11, "color": colour},
            error_x={
                "array": [high - mean],
                "arrayminus": [mean - low],
                "thickness": 2,
                "width": 0,
            },
            hoverinfo="x+y",
            cliponaxis=False,
        )
    figure.add_vline(0, line={"color": INK, "width": 1})
    return figure.update_layout(
        height=90 + 44 * len(estimates),
        margin={"t": 14},
        showlegend=False,
        xaxis={"title": axis, "rangemode": "tozero"},
        yaxis={"type": "category", "range": [len(estimates) - 0.5, -0.8]},
    )


def colour_of(comparison: Mapping[str, Any]) -> str:
    """That of its finding."""
    return _FINDINGS.get(comparison["finding"], GREY)


def savings(comparisons: Sequence[Mapping[str, Any]]) -> Figure:
    """What the subject saved against each other strategy. Grey spans zero."""
    estimates = {
        each["against"]: as_saving(each["judged"]["difference_bps"]) for each in comparisons
    }
    colours = [colour_of(each) for each in comparisons]
    figure = intervals(estimates, colours, f"Saved by {plain(comparisons[0]['strategy'])}, in bps")
    return figure.update_layout(yaxis_title="against")


def costs(strategies: Mapping[str, Mapping[str, Any]]) -> Figure:
    """Each strategy's shortfall."""
    estimates = {name: each["shortfall_bps"] for name, each in strategies.items()}
    colours = [PALETTE[k % len(PALETTE)] for k in range(len(estimates))]
    return intervals(estimates, colours, "Cost, in bps")


def frontier(strategies: Mapping[str, Mapping[str, Any]]) -> Figure:
    """Cost against its deviation, with a line through those that none beats on both."""
    points = {
        n: (s["deviation_bps"] or 0, s["shortfall_bps"]["mean"]) for n, s in strategies.items()
    }
    efficient: list[tuple[float, float]] = []
    for point in sorted(points.values()):
        if not efficient or point[1] < efficient[-1][1]:
            efficient.append(point)
    risks, means = zip(*efficient, strict=True)
    line = {"color": GREY, "dash": "dot"}
    figure = go.Figure(go.Scatter(x=risks, y=means, mode="lines", line=line, showlegend=False))
    for name, (k, (risk, mean)) in zip(points, enumerate(points.values()), strict=True):
        marker = {"size": 14, "color": PALETTE[k % len(PALETTE)], "symbol": k, "opacity": 0.7}
        figure.add_scatter(x=[risk], y=[mean], mode="markers", name=plain(name), marker=marker)
    return figure.update_layout(xaxis_title="Deviation, in bps", yaxis_title="Mean cost, in bps")


def day_of_trading(prepared: PreparedDay, fills: pd.DataFrame) -> Figure:
    """The mid, shaded by regime, with the fills. Planted regimes are bars beneath it."""

    local = partial(wall_clock, tz=prepared.day.session.hours.tz)
    figure = go.Figure()
    named = set()
    bands = (
        ("detected", detected_periods(prepared), 0.06, 1, 0.14),
        ("planted", planted_periods(prepared), 0, 0.04, 0.85),
    )
    for origin, periods, bottom, top, opacity in bands:
        for start_ns, end_ns, regime in periods:
            start, end = local([start_ns, end_ns])
            name = f"{origin} {regime}"
            figure.add_shape(
                type="rect", x0=start, x1=end, y0=bottom, y1=top, yref="paper", layer="below",
                fillcolor=COLOURS[regime], opacity=opacity, line_width=0,
                name=name, showlegend=name not in named,
            )  # fmt: skip
            named.add(name)
    shown = fills.iloc[:: len(fills) // _MOST_MARKERS + 1]
    for (side, liquidity), own in shown.groupby(["side", "liquidity"]):
        symbol = ("triangle-up" if side == "buy" else "triangle-down") + "-open" * (
            liquidity == "maker"
        )
        figure.add_scatter(
            x=local(own["ts_ns"]),
            y=own["price"],
            mode="markers",
            name=f"{side}, {'resting' if liquidity == 'maker' else 'crossing'}",
            marker={"symbol": symbol, "size": 6, "color": PALETTE[side == "sell"], "opacity": 0.7},
        )
    prices = prepared.prices
    line = {"color": INK, "width": 1}
    figure.add_scatter(
        x=local(prices["ts_ns"]), y=prices["mid"], mode="lines", name="mid", line=line
    )
    return figure.update_layout(
        height=460,
        xaxis_title=f"Time in {plain(prepared.day.session.hours.tz)}",
        xaxis_tickformat="%H:%M",
        yaxis_title="Price",
    )
