"""The report of `detect`: each day's statistics, regimes, spread and trades-through."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from plotly.subplots import make_subplots

from liquidity_regime.detection import SCOPES, Detector, Regime, detect
from liquidity_regime.detection.batch import readings
from liquidity_regime.feeds.day import MarketDay
from liquidity_regime.feeds.facts import limits_of
from liquidity_regime.feeds.quotes import sample_quotes
from liquidity_regime.report.page import COLOURS, PALETTE, Figure, Section, render
from liquidity_regime.trades_through.events import Events

MAX_DAYS = 12
_POINTS = 1200
_SPREAD_SAMPLES = 8  # per point


def detect_report(events: Events, detector: Detector, market: Sequence[MarketDay] = ()) -> str:
    """The page for `events`. The `market` that they came from adds the spread."""
    model, settings = detector.model, detector.settings
    days = events.by_session()
    changes = [detect(day, model, settings) for day in days]
    first = detector.reading(0)
    facts = {
        "Test": settings.test,
        "rho, up and down": f"{settings.rho_up:g} and {settings.rho_down:g}",
        "Thresholds, both sides": f"{first.up_threshold:.3g} and {first.down_threshold:.3g}",
    }
    if not (settings.up_threshold or settings.down_threshold):
        facts["False alarms a session"] = f"{settings.false_alarms:g} per scope"
    notes = [
        "A statistic enters its regime at the dashed threshold and leaves it at 0. Surge is shaded "
        "red and calm green, from the moment of the alarm, for both sides together."
    ]
    if events.windows["start_ns"][0] < model.fitted_until_ns:
        notes.append("The model saw some of this data, or later data: this is not out of sample.")
    notes += limits_of(market)
    if len(days) > MAX_DAYS:
        notes.append(f"Only the last {MAX_DAYS} days are drawn.")
    overview = pd.DataFrame(map(_overview, days, changes))
    sections = [Section("Regimes", [facts, *notes, overview])]
    books = {day.session.day: day for day in market}
    for day, rows in list(zip(days, changes, strict=True))[-MAX_DAYS:]:
        date = day.sessions[0].day
        figure = _figure(day, rows[rows["scope"] == "both"], detector, books.get(date))
        table = _changes(rows, model.hours.tz) if len(rows) else "No regime changed."
        sections.append(Section(str(date), [figure, table]))
    reference = " to ".join(dict.fromkeys(map(str, model.days[:1] + model.days[-1:])))
    subtitle = f"Against the model of {reference or 'unknown days'}. Hours: {model.hours}."
    return render(f"Liquidity regimes of {events.symbol or 'the events'}", subtitle, sections)


def _wall(ts_ns: ArrayLike, tz: str) -> pd.DatetimeIndex:
    times = pd.DatetimeIndex(np.asarray(ts_ns).astype("datetime64[ns]"), tz="UTC")
    return times.tz_convert(tz).tz_localize(None).floor("ms")


def _overview(day: Events, changes: pd.DataFrame) -> dict[str, object]:
    row: dict[str, object] = {"day": day.sessions[0].day, "trades-through": f"{len(day):,}"}
    for scope in SCOPES:
        regimes = changes["regime"][changes["scope"] == scope]
        entries = [(regimes == regime).sum() for regime in (Regime.SURGE, Regime.CALM)]
        row[f"{scope}: surges / calms"] = "{} / {}".format(*entries)
    return row


def _changes(rows: pd.DataFrame, tz: str) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "alarm": _wall(rows["alarm_ns"], tz).strftime("%H:%M:%S"),
            "scope": rows["scope"].array,
            "regime": rows["regime"].array,
            "estimated start": _wall(rows["change_ns"], tz).strftime("%H:%M:%S"),
            "observed to expected": [f"{ratio:.2f}" for ratio in rows["ratio"]],
        }
    )


def _figure(
    day: Events, changes: pd.DataFrame, detector: Detector, market: MarketDay | None
) -> Figure:
    tz, start_ns, end_ns = (
        day.hours.tz,
        day.windows["start_known_ns"][0],
        day.windows["end_known_ns"][-1],
    )
    step_ns = max((end_ns - start_ns) // _POINTS, 1)
    grid_ns = start_ns + step_ns * np.arange(_POINTS)
    rows = 3 if market else 2
    figure = make_subplots(rows=rows, shared_xaxes=True, vertical_spacing=0.04)

    path = readings(day, detector, grid_ns.tolist())
    path = path[path["scope"] == "both"]
    for name, regime in (("up", Regime.SURGE), ("down", Regime.CALM)):
        colour, threshold = COLOURS[regime], getattr(detector.reading(0), f"{name}_threshold")
        line = {"color": colour, "width": 1.2}
        figure.add_scatter(x=_wall(path["ts_ns"], tz), y=path[name], line=line, name=f"{name}ward")
        figure.add_hline(threshold, line=line | {"dash": "dash"}, row=1, col=1)
        alarms = _wall(changes["ts_ns"][changes["regime"] == regime], tz)
        marker = {"color": colour, "size": 10, "symbol": f"triangle-{name}"}
        figure.add_scatter(
            x=alarms,
            y=[threshold] * len(alarms),
            mode="markers",
            marker=marker,
            name=f"{regime} alarm",
        )
    figure.update_yaxes(title_text="statistic, events", rangemode="tozero", row=1)

    if market:
        before_ns = step_ns * np.arange(_SPREAD_SAMPLES) // _SPREAD_SAMPLES
        quotes = sample_quotes(market, (grid_ns[:, None] - before_ns).ravel())
        spreads = pd.DataFrame(
            (1e4 * (quotes["ask"] - quotes["bid"]) / quotes["mid"]).reshape(_POINTS, -1)
        )
        mean_bps, line = spreads.mean(axis=1), {"color": "#1d2430", "width": 1}
        figure.add_scatter(x=_wall(grid_ns, tz), y=mean_bps, line=line, name="spread", row=2, col=1)
        # The first seconds after the open would flatten the rest of the day.
        top_bps = 1.5 * mean_bps.fillna(0).quantile(0.99)
        figure.update_yaxes(title_text="spread, bps", range=[0, top_bps or 1], row=2)

    for depth, colour in enumerate((PALETTE[0], PALETTE[1], PALETTE[3], PALETTE[5]), 1):
        times_ns = day.rows["known_ns"][day.rows["depth"] >= depth]
        counts = np.searchsorted(times_ns, grid_ns + step_ns, "right")
        figure.add_scatter(
            x=_wall(grid_ns + step_ns, tz), y=counts, line_color=colour, name=f"depth {depth}+",
            row=rows, col=1,
        )  # fmt: skip
    figure.update_yaxes(title_text="trades-through so far", row=rows)

    edges = _wall([*changes["ts_ns"], end_ns], tz)
    bands = [
        {"x0": edges[k], "x1": edges[k + 1], "fillcolor": COLOURS[regime]}
        for k, regime in enumerate(changes["regime"])
        if regime != Regime.NORMAL
    ]
    style = {"y0": 0, "y1": 1, "yref": "paper", "opacity": 0.13, "line": {"width": 0}}
    shapes = [*figure.layout.shapes, *(band | style for band in bands)]
    figure.update_xaxes(range=_wall([start_ns, end_ns], tz), tickformat="%H:%M")
    return figure.update_layout(shapes=shapes, height=100 + 190 * rows)
