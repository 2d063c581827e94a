"""The forest plot of the study over all markets, as an SVG that needs no browser to make."""

import html
from collections.abc import Iterator

import pandas as pd

from backtests.market_tables import GROUPS, SUBJECT, TWIN, by_market, select
from backtests.pooling import CHEAPEST, Saving, saving_bps, saving_share
from liquidity_regime.study.running.scenarios import AS_RUN, PESSIMISTIC_WITH_IMPACT

PANELS = (
    ("Against the cheapest baseline", AS_RUN, CHEAPEST),
    ("The same, pessimistic fills and impact", PESSIMISTIC_WITH_IMPACT, CHEAPEST),
    ("Against its twin: owed to sweeps", AS_RUN, TWIN),
)
LABELS = 170
PANEL = 240
GAP = 24
ROW = 22
TOP = 62
LOWEST = -0.5
HIGHEST = 1.0
INK, GREY, BLUE, RED = "#1d2430", "#8b939e", "#2563a8", "#c2453e"


def forest_plot(orders: pd.DataFrame) -> str:
    """A row per market and per pooled group, for small parents."""
    rows = []
    for group, kinds in list(GROUPS.items())[:2]:
        if names := [*orders[orders["one_tick"].isin(kinds)]["market"].unique()]:
            rows += [*((name, [name]) for name in names), (f"{group}, pooled", names)]
    width = LABELS + len(PANELS) * (PANEL + GAP)
    height = TOP + ROW * len(rows) + 26
    title = "What adaptive saves on small parents, out of sample, with 95% intervals"
    marks = [text(8, 20, title, bold=True)]
    marks += [
        text(8, _y(k) + 4, label, bold=label != names[0]) for k, (label, names) in enumerate(rows)
    ]
    for p, (heading, scenario, other) in enumerate(PANELS):
        left = LABELS + p * (PANEL + GAP)
        markets = by_market(select(orders, "small", scenario))
        marks += [text(left + PANEL / 2, TOP - 14, heading, "middle"), *_axis(left, len(rows))]
        for k, (label, names) in enumerate(rows):
            if own := [markets[name] for name in names if name in markets]:
                saving = saving_share(own, SUBJECT, other)
                pooled = label != names[0]
                # A market's colour follows its interval in basis points, as the tables give it.
                judged = saving if pooled else saving_bps(own[0], SUBJECT, other)
                colour = BLUE if judged.low > 0 else RED if judged.high < 0 else GREY
                marks += _estimate(left, _y(k), saving, colour, pooled=pooled)
    return svg(width, height, marks)


def svg(width: float, height: float, marks: list[str]) -> str:
    """A picture of `marks` on white."""
    marks = [f'<rect width="{width}" height="{height}" fill="white"/>', *marks]
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {height}" '
        f'font-family="sans-serif" font-size="12" fill="{INK}">\n' + "\n".join(marks) + "\n</svg>\n"
    )


def _x(left: float, share: float) -> float:
    return round(left + PANEL * (min(max(share, LOWEST), HIGHEST) - LOWEST) / (HIGHEST - LOWEST), 1)


def _y(row: float) -> float:
    return TOP + ROW * (row + 0.5)


def text(x: float, y: float, words: str, anchor: str = "start", *, bold: bool = False) -> str:
    weight = "bold" if bold else "normal"
    style = f'text-anchor="{anchor}" font-weight="{weight}"'
    return f'<text x="{x}" y="{y}" {style}>{html.escape(words)}</text>'


def _axis(left: float, rows: int) -> Iterator[str]:
    for share in (-0.5, 0, 0.5, 1):
        x, colour = _x(left, share), "#e3e6ea" if share else INK
        yield f'<path d="M{x} {TOP}V{_y(rows - 0.5)}" stroke="{colour}"/>'
        anchor = {LOWEST: "start", HIGHEST: "end"}.get(share, "middle")
        yield text(x, _y(rows) + 6, f"{share:.0%}", anchor)


def _estimate(left: float, y: float, saving: Saving, colour: str, *, pooled: bool) -> Iterator[str]:
    """An interval that runs off the panel is cut at its edge."""
    low, mean, high = (_x(left, share) for share in (saving.low, saving.mean, saving.high))
    yield f'<path d="M{low} {y}H{high}" stroke="{colour}" stroke-width="{3 if pooled else 1.5}"/>'
    yield f'<circle cx="{mean}" cy="{y}" r="{5.5 if pooled else 3.5}" fill="{colour}"/>'
