"""One self-contained HTML page of text, facts, tables and figures."""

import html
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import jinja2
import pandas as pd
import plotly.graph_objects as go
from numpy.typing import ArrayLike
from plotly.io.json import to_json_plotly
from plotly.offline import get_plotlyjs

from liquidity_regime.core.timestamps import local_times

PALETTE = ("#2563a8", "#d97a1c", "#3b8f6b", "#8a5bb0", "#c2453e", "#66707c", "#b09a1e", "#3aa3bd")
INK = "#1d2430"
GREY = "#9aa3af"
COLOURS = {
    "bid": PALETTE[0],
    "ask": PALETTE[1],
    "both": PALETTE[5],
    "surge": PALETTE[4],
    "normal": PALETTE[5],
    "calm": PALETTE[2],
    "disorder": PALETTE[3],
}

type Figure = Any
type Block = str | Mapping[str, str] | pd.DataFrame | Lead | Glossary | Chooser | Figure

_AXIS = {
    "gridcolor": "#e8eaee",
    "linecolor": "#c5cad2",
    "zeroline": False,
    "exponentformat": "power",
    "automargin": True,
    "ticklabelstandoff": 3,
    "title": {"standoff": 8},
}
_THEME = {
    "font": {"family": "system-ui, sans-serif", "size": 13, "color": INK},
    "colorway": PALETTE,
    "plot_bgcolor": "white",
    "xaxis": _AXIS,
    "yaxis": _AXIS,
    "margin": {"l": 60, "r": 20, "t": 20, "b": 50},
    "legend": {"orientation": "h", "x": 0, "y": 1, "yref": "container", "yanchor": "top"},
}
_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader(__package__),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


@dataclass(frozen=True)
class Section:
    """A heading and its blocks.

    A string is a paragraph, a mapping is a row of labelled facts, a DataFrame is a table (without
    its index), and anything else but the classes below is a Plotly figure.
    """

    title: str
    blocks: Sequence[Block]


@dataclass(frozen=True)
class Lead:
    """The sentence that a page opens with."""

    text: str


@dataclass(frozen=True)
class Glossary:
    """Names, each with a sentence or two, which wrap where a table's cells would not."""

    meanings: Mapping[str, str]


@dataclass(frozen=True)
class Chooser:
    """A list to choose one of several labelled figures from."""

    label: str
    figures: Sequence[tuple[str, Figure]]


def render(title: str, subtitle: str, sections: Sequence[Section]) -> str:
    """The page. It loads nothing from anywhere, and all text in it stays text."""
    laid_out = [(section.title, [_lay_out(b) for b in section.blocks]) for section in sections]
    return _TEMPLATES.get_template("page.html").render(
        title=title, subtitle=subtitle, sections=laid_out, plotly=get_plotlyjs(), theme=_THEME
    )


def render_view(blocks: Sequence[str | pd.DataFrame]) -> str:
    """Paragraphs and tables for a notebook, which styles them itself."""
    return _TEMPLATES.get_template("view.html").render(blocks=[_lay_out(b) for b in blocks])


def themed(figure: Figure) -> Figure:
    """A figure for a notebook, in the style of the pages."""
    # A notebook shows its toolbar at the top, so the legend goes below.
    legend = {"y": 0, "yanchor": "bottom"}
    return go.Figure(figure).update_layout(template={"layout": _THEME}, legend=legend)


def wall_clock(ts_ns: ArrayLike, tz: str) -> pd.DatetimeIndex:
    """Times as the exchange's clock shows them, without the zone, which Plotly would drop."""
    return local_times(ts_ns, tz).tz_localize(None).floor("ms")


def plain(text: str) -> str:
    """A user's text for a figure's label, where Plotly would read tags as markup."""
    return html.escape(text, quote=False)


def _lay_out(block: Block) -> dict[str, Any]:
    if isinstance(block, str):
        return {"kind": "text", "text": block}
    if isinstance(block, Lead):
        return {"kind": "lead", "text": block.text}
    if isinstance(block, Glossary):
        return {"kind": "terms", "terms": block.meanings}
    if isinstance(block, Chooser):
        labels, figures = zip(*block.figures, strict=True)
        chooser = {"kind": "chooser", "label": block.label, "options": labels}
        return chooser | {"json": to_json_plotly(figures), "height": figures[0]["layout"]["height"]}
    if isinstance(block, Mapping):
        return {"kind": "facts", "facts": block}
    if isinstance(block, pd.DataFrame):
        rows = [[_cell(value) for value in row] for row in block.itertuples(index=False)]
        return {"kind": "table", "columns": list(block.columns), "rows": rows}
    figure = go.Figure(block).update_layout(template="none")
    return {"kind": "figure", "json": figure.to_json(), "height": figure.layout.height or 380}


def _cell(value: Any) -> str:
    if pd.isna(value):
        return "\N{EN DASH}"
    if isinstance(value, float):
        return f"{value:,.0f}" if 1000 <= abs(value) < 1e12 else f"{value:.4g}"
    return str(value)
