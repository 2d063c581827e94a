"""The report of `detect`: each day's statistics, price, regimes, spread and sweeps."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from plotly.subplots import make_subplots

from liquidity_regime.detection import SCOPES, Detector, Regime, detect
from liquidity_regime.detection.batch import readings
from liquidity_regime.feeds.day import MarketDay
from liquidity_regime.feeds.facts import limits_of
from liquidity_regime.feeds.quotes import sample_quotes
from liquidity_regime.pages.page import COLOURS, INK, PALETTE, Figure, Section, render, wall_clock
from liquidity_regime.trades_through.events import Events

MAX_DAYS = 12
_POINTS = 1200
_SPREAD_SAMPLES = 8  # per point


def detect_report(events: Events, detector: Detector, market: Sequence[MarketDay] = ()) -> str:
    """The page for `events`. The `market` that they came from adds the price and the spread."""
    model = detector.model
    settings = detector.settings
    days = events.by_session()
    changes = [detect(day, model, settings) for day in days]
    first = detector.reading(0)
    facts = {
        "Test": settings.test,
        "Surge and calm": f"{settings.rho_up:g} and {settings.rho_down:g} times the usual",
        "Thresholds, both sides": f"{first.up_threshold:.3g} and {first.down_threshold:.3g}",
    }
    if not (settings.up_threshold or settings.down_threshold):
        facts["False alarms a session"] = f"{settings.false_alarms:g} per scope"
    notes = [
        "A sweep is an order that empties a price level. In a surge, sweeps come more often than "
        "the model expects, and in a calm less often. Surges are shaded red and calms green, from "
        "the moment of the alarm, for both sides of the book together.",
        "Each statistic adds up the evidence for its regime. The regime begins when the statistic "
        "reaches the dashed threshold, and ends when it is back at 0.",
    ]
    if events.windows["start_ns"][0] < model.fitted_until_ns:
        notes.append("The model saw some of this data, or later data: this is not out of sample.")
    notes += limits_of(market)
    if len(days) > MAX_DAYS:
        notes.append(f"Only the last {MAX_DAYS} days are drawn.")
    sections = [Section("Regimes", [facts, *notes, pd.DataFrame(map(overview, days, changes))])]
    books = {day.session.day: day for day in market}
    for day, rows in list(zip(days, changes, strict=True))[-MAX_DAYS:]:
        date = day.sessions[0].day
        figure = day_figure(day, rows, detector, books.get(date))
        table = _changes(rows, model.hours.tz) if len(rows) else "No regime changed."
        sections.append(Section(str(date), [figure, table]))
    reference = " to ".join(dict.fromkeys(map(str, model.days[:1] + model.days[-1:])))
    subtitle = f"Against the model of {reference or 'unknown days'}. Hours: {model.hours}."
    return render(f"Liquidity regimes of {events.symbol or 'the data'}", subtitle, sections)


def overview(day: Events, changes: pd.DataFrame) -> dict[str, object]:
    """One day's count of sweeps, and of each scope's surges and calms."""
    row: dict[str, object] = {"day": day.sessions[0].day, "sweeps": f"{len(day):,}"}
    for scope in SCOPES:
        regimes = changes["regime"][changes["scope"] == scope]
        entries = [(regimes == regime).sum() for regime in (Regime.SURGE, Regime.CALM)]
        row[f"{scope}: surges / calms"] = "{} / {}".format(*entries)
    return row


def _changes(rows: pd.DataFrame, tz: str) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "alarm": wall_clock(rows["alarm_ns"], tz).strftime("%H:%M:%S"),
            "scope": rows["scope"].array,
            "regime": rows["regime"].array,
            "estimated start": wall_clock(rows["change_ns"], tz).strftime("%H:%M:%S"),
            "observed to expected": [f"{ratio:.2f}" for ratio in rows["ratio"]],
        }
    )


def day_figure(
    day: Events, changes: pd.DataFrame, detector: Detector, market: MarketDay | None
) -> Figure:
    """One day's statistics and sweeps, shaded by regime. Its `market` adds price and spread."""
    changes = changes[changes["scope"] == "both"]
    tz = day.hours.tz
    start_ns = day.windows["start_known_ns"][0]
    end_ns = day.windows["end_known_ns"][-1]
    step_ns = max((end_ns - start_ns) // _POINTS, 1)
    grid_ns = start_ns + step_ns * np.arange(_POINTS)
    rows, statistics_row = (4, 2) if market else (2, 1)
    figure = make_subplots(rows=rows, shared_xaxes=True, vertical_spacing=0.04)

    path = readings(day, detector, grid_ns.tolist())
    path = path[path["scope"] == "both"]
    for name, regime in (("up", Regime.SURGE), ("down", Regime.CALM)):
        colour = COLOURS[regime]
        threshold = getattr(detector.reading(0), f"{name}_threshold")
        line = {"color": colour, "width": 1.2}
        at = {"row": statistics_row, "col": 1}
        times = wall_clock(path["ts_ns"], tz)
        figure.add_scatter(x=times, y=path[name], line=line, name=f"{name}ward", **at)
        figure.add_hline(threshold, line=line | {"dash": "dash"}, **at)
        alarms = wall_clock(changes["ts_ns"][changes["regime"] == regime], tz)
        marker = {"color": colour, "size": 10, "symbol": f"triangle-{name}"}
        figure.add_scatter(
            x=alarms,
            y=[threshold] * len(alarms),
            mode="markers",
            marker=marker,
            name=f"{regime} alarm",
            **at,
        )
    figure.update_yaxes(title_text="statistic", rangemode="tozero", row=statistics_row)

    if market:
        before_ns = step_ns * np.arange(_SPREAD_SAMPLES) // _SPREAD_SAMPLES
        quotes = sample_quotes(market, (grid_ns[:, None] - before_ns).ravel())
        spreads = pd.DataFrame(
            (1e4 * (quotes["ask"] - quotes["bid"]) / quotes["mid"]).reshape(_POINTS, -1)
        )
        mean_bps = spreads.mean(axis=1)
        line = {"color": INK, "width": 1}
        mids = quotes["mid"].reshape(_POINTS, -1)[:, 0]
        times = wall_clock(grid_ns, tz)
        for row, name, values in ((1, "mid", mids), (3, "spread", mean_bps)):
            figure.add_scatter(
                x=times, y=values, line=line, name=name, showlegend=False, row=row, col=1
            )
        figure.update_yaxes(title_text="price", row=1)
        # The first seconds after the open would flatten the rest of the day.
        top_bps = 1.5 * mean_bps.fillna(0).quantile(0.99)
        figure.update_yaxes(title_text="spread, bps", range=[0, top_bps or 1], row=3)

    for depth, colour in enumerate((PALETTE[0], PALETTE[1], PALETTE[3], PALETTE[5]), 1):
        times_ns = day.rows["known_ns"][day.rows["depth"] >= depth]
        counts = np.searchsorted(times_ns, grid_ns + step_ns, "right")
        times = wall_clock(grid_ns + step_ns, tz)
        name = f"depth {depth}+"
        figure.add_scatter(x=times, y=counts, line_color=colour, name=name, row=rows, col=1)
    figure.update_yaxes(title_text="sweeps so far", row=rows)

    edges = wall_clock([*changes["ts_ns"], end_ns], tz)
    bands = [
        {"x0": edges[k], "x1": edges[k + 1], "fillcolor": COLOURS[regime]}
        for k, regime in enumerate(changes["regime"])
        if regime != Regime.NORMAL
    ]
    style = {"y0": 0, "y1": 1, "yref": "paper", "opacity": 0.13, "line": {"width": 0}}
    shapes = [*figure.layout.shapes, *(band | style for band in bands)]
    figure.update_xaxes(range=wall_clock([start_ns, end_ns], tz), tickformat="%H:%M")
    return figure.update_layout(shapes=shapes, height=100 + 170 * rows)
