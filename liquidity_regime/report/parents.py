"""One parent order up close: its prices and children, its progress, and the signal it met.

A report holds dozens of these figures, so they are plain dicts, which Plotly need not check.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from liquidity_regime.core.hours import SECOND_NS
from liquidity_regime.core.timestamps import local_times
from liquidity_regime.costs.tables import PreparedDay
from liquidity_regime.detection.batch import intensities
from liquidity_regime.execution import policy
from liquidity_regime.execution.planned_schedule import Planned
from liquidity_regime.execution.schedules import schedule_of, twap
from liquidity_regime.feeds.outline import for_quotes
from liquidity_regime.feeds.quotes import sample_quotes
from liquidity_regime.feeds.tape import ASK
from liquidity_regime.impact.parameters import impact_for
from liquidity_regime.model.estimating import usual_outlook
from liquidity_regime.pages.page import COLOURS, GREY, INK, PALETTE, Chooser, Figure, plain
from liquidity_regime.report.periods import detected_periods
from liquidity_regime.study.config.strategies import StrategySettings
from liquidity_regime.study.results import Results

_POINTS = 200
_MOST_MARKS = 400
_LATEST = 40
_COSTLIEST = 5

type Trace = dict[str, Any]
type OrderRow = Mapping[Any, Any]


def parent_chooser(results: Results, strategy: str) -> Chooser:
    """A strategy's latest parents, and its costliest ones of the last day."""
    orders = results.orders
    own = orders[orders["strategy"] == strategy].sort_values("start_ns")
    costliest = own[own["day"] == own["day"].iloc[-1]].nlargest(_COSTLIEST, "shortfall_bps")
    shown = own[own.index.isin([*own.index[-_LATEST:], *costliest.index])]
    starts = local_times(shown["start_ns"], results.tz)
    labels = [
        f"{start:%Y-%m-%d %H:%M:%S}, {row['side']} {row['quantity']:,.12g}: "
        f"{row['shortfall_bps']:z.2f} bps{_order_label(row)}"
        for start, row in zip(starts, shown.to_dict("records"), strict=True)
    ]
    figures = parent_figures(results, shown.index.tolist())
    label = f"Parent of {strategy}" if "review" in results.summary else "Parent"
    return Chooser(label, list(zip(labels, figures, strict=True)))


def _order_label(row: OrderRow) -> str:
    return f" (order {row['order_id']})" if row.get("order_id") else ""


def parent_figures(results: Results, rows: Sequence[int]) -> list[Figure]:
    """A figure for each of these rows of the orders. Each day is replayed only once."""
    figures = {}
    for prepared in results.days:
        orders = results.orders.loc[list(rows)]
        parents = orders[orders["day"] == prepared.day.session.day.isoformat()].to_dict("index")
        if not parents:
            continue
        fills = [_of_parent(results.fills, parent) for parent in parents.values()]
        ends_ns = [
            max([p["end_ns"], *own["ts_ns"]])
            for p, own in zip(parents.values(), fills, strict=True)
        ]
        grids_ns = np.array(
            [
                parent["start_ns"]
                + (end_ns - parent["start_ns"]) * np.arange(_POINTS + 1) // _POINTS
                for parent, end_ns in zip(parents.values(), ends_ns, strict=True)
            ]
        )
        quotes = sample_quotes(for_quotes(prepared.day), grids_ns.ravel()).reshape(grids_ns.shape)
        pressures = _pressures(prepared, grids_ns)
        for k, (row, parent) in enumerate(parents.items()):
            view = _View(parent, grids_ns[k])
            traces = view.prices(quotes[k])
            if parent["strategy"] == results.summary["subject"] and len(results.children):
                traces += view.children(_of_parent(results.children, parent))
            traces += view.fills(fills[k])
            strategy = results.strategies.get(parent["strategy"])
            traces += view.progress(fills[k], quotes[k], strategy, prepared)
            traces += view.signal(prepared, pressures[k])
            figures[row] = {"data": traces, "layout": view.layout(prepared)}
    return [figures[row] for row in rows]


def _of_parent(table: pd.DataFrame, parent: OrderRow) -> pd.DataFrame:
    own: pd.DataFrame = table[table["start_ns"] == parent["start_ns"]]
    for key in {"side", "strategy"} & set(own):
        own = own[own[key] == parent[key]]
    return own


def _pressures(prepared: PreparedDay, grids_ns: NDArray[np.int64]) -> NDArray[np.float64]:
    if prepared.events is None or prepared.model is None:
        return np.full(grids_ns.shape, np.nan)
    path = intensities(prepared.events, prepared.model, np.unique(grids_ns).tolist())
    pressures = path.set_index("ts_ns")["pressure"].reindex(grids_ns.ravel())
    return pressures.to_numpy().reshape(grids_ns.shape)


def _numbers(values: ArrayLike, decimals: int = 10) -> list[float]:
    return np.round(np.asarray(values, np.float64), decimals).tolist()  # type: ignore[no-any-return]


def _line(name: str, x: list[float], y: list[float], axis: str, **line: Any) -> Trace:
    return {"name": name, "x": x, "y": y, "yaxis": axis, "mode": "lines", "line": line}


def _marks(name: str, x: list[float], y: list[float], axis: str, **marker: Any) -> Trace:
    return {"name": name, "x": x, "y": y, "yaxis": axis, "mode": "markers", "marker": marker}


def _hover(table: pd.DataFrame) -> list[str]:
    pairs = zip(table["quantity"], table["reason"], strict=True)
    return [plain(f"{quantity:,.12g} {reason}") for quantity, reason in pairs]


class _View:
    """The traces of one parent, against the seconds since its start."""

    def __init__(self, parent: OrderRow, grid_ns: NDArray[np.int64]) -> None:
        self._parent = parent
        self._grid_ns = grid_ns
        self._grid_s = self._seconds(grid_ns)

    def prices(self, quotes: NDArray[np.void]) -> list[Trace]:
        traces = [
            _line("bid and ask", self._grid_s, _numbers(quotes[side]), "y", color=GREY, shape="hv")
            | {"showlegend": side == "bid", "legendgroup": "quotes"}
            for side in ("bid", "ask")
        ]
        ends = [self._grid_s[0], self._grid_s[-1]]
        for name, colour in (("arrival_mid", INK), ("limit", COLOURS["surge"])):
            if not np.isnan(price := self._parent[name]):
                style = {"color": colour, "width": 1, "dash": "dot"}
                traces.append(_line(name.replace("_", " "), ends, [price] * 2, "y", **style))
        return traces

    def children(self, children: pd.DataFrame) -> list[Trace]:
        resting, crossing = (children[children["rests"] == rests] for rests in (True, False))
        resting = resting[:_MOST_MARKS]
        missed = crossing[crossing["filled"] == 0][:_MOST_MARKS]
        breaks = np.full(len(resting), np.nan)
        x = np.array([*(self._seconds(resting[end]) for end in ("sent_ns", "closed_ns")), breaks])
        y = np.array([resting["price"], resting["price"], breaks], np.float64)
        rested = _line("resting child", x.T.ravel().tolist(), _numbers(y.T.ravel()), "y", width=3)
        rested["line"]["color"] = PALETTE[0]
        sent = _marks(
            "crossing child, unfilled",
            *(self._seconds(missed["sent_ns"]), _numbers(missed["price"]), "y"),
            symbol="x",
            color=PALETTE[1],
        )
        return [
            rested | {"text": [text for text in _hover(resting) for _ in range(3)]},
            sent | {"text": _hover(missed)},
        ]

    def fills(self, fills: pd.DataFrame) -> list[Trace]:
        traces = []
        kinds = {"maker": ("resting fill", PALETTE[0]), "taker": ("crossing fill", PALETTE[1])}
        for liquidity, (name, colour) in kinds.items():
            own = fills[fills["liquidity"] == liquidity][:_MOST_MARKS]
            x = self._seconds(own["ts_ns"])
            y = _numbers(own["price"])
            marks = _marks(name, x, y, "y", color=colour, size=10, line={"color": INK, "width": 1})
            traces.append(marks | {"text": _hover(own)})
        return traces

    def progress(
        self,
        fills: pd.DataFrame,
        quotes: NDArray[np.void],
        strategy: StrategySettings | None,
        prepared: PreparedDay,
    ) -> list[Trace]:
        parent = self._parent
        lot = float(prepared.day.instrument.lot_size)
        done = (100 * fills["quantity"].cumsum() / parent["quantity"]).tolist()
        x = [0.0, *self._seconds(fills["ts_ns"]), self._grid_s[-1]]
        y = _numbers([0, *done, *(done[-1:] or [0])], 2)

        # A user's code and fills do not tell their schedule, and a forecast's cannot be redrawn.
        is_known = (
            strategy
            and not strategy.code
            and not _is_forecast(strategy, parent["quantity"], prepared)
        )
        schedule = schedule_of(strategy, prepared.vwap) if strategy and is_known else twap
        lots = round(parent["quantity"] / lot)
        order = policy.Progress(policy.Parent(1, lots, parent["start_ns"], parent["end_ns"]), 0, 0)
        traded_lots = np.rint((quotes["volume"] - quotes["volume"][0]) / lot).astype(np.int64)
        due = [
            100 * min(schedule(order, policy.Market(now_ns, None, None, traded_lots=lots)), 1)
            for now_ns, lots in zip(self._grid_ns.tolist(), traded_lots.tolist(), strict=True)
        ]
        name = "schedule" if is_known else "even pace"
        return [
            _line(name, self._grid_s, _numbers(due, 2), "y2", color=GREY, dash="dash"),
            _line("filled", x, y, "y2", color=INK, shape="hv"),
        ]

    def signal(self, prepared: PreparedDay, pressures: NDArray[np.float64]) -> list[Trace]:
        traces = [_line("pressure", self._grid_s, _numbers(pressures, 2), "y3", color=PALETTE[3])]
        if prepared.events is not None:
            rows = prepared.events.rows
            first, last = np.searchsorted(rows["known_ns"], self._grid_ns[[0, -1]])
            rows = rows[first:last][:_MOST_MARKS]
            x = self._seconds(rows["known_ns"])
            y = _numbers(np.where(rows["side"] == ASK, 1, -1))
            style = {"symbol": "line-ns-open", "color": INK, "size": 9}
            traces.append(_marks("sweep", x, y, "y3", **style))
        return traces

    def layout(self, prepared: PreparedDay) -> dict[str, Any]:
        first_ns, last_ns = self._grid_ns[[0, -1]].tolist()
        shapes = [
            dict(zip(("x0", "x1"), self._seconds([start_ns, end_ns]), strict=True))
            | {"type": "rect", "y0": 0, "y1": 0.2, "yref": "paper", "line": {"width": 0}}
            | {"fillcolor": COLOURS[regime], "opacity": 0.15, "name": regime, "showlegend": True}
            for start_ns, end_ns, regime in detected_periods(prepared)
            if start_ns < last_ns and end_ns > first_ns
        ]
        span_s = [-0.01 * self._grid_s[-1], 1.01 * self._grid_s[-1]]
        return {
            "height": 640,
            "shapes": shapes,
            "xaxis": {
                "title": {"text": f"Seconds since its start{plain(_order_label(self._parent))}"},
                "anchor": "y3",
                "range": span_s,
            },
            "yaxis": {"title": {"text": "Price"}, "domain": [0.5, 1]},
            "yaxis2": {"title": {"text": "Done, %"}, "domain": [0.25, 0.45]},
            "yaxis3": {"title": {"text": "Pressure"}, "domain": [0, 0.2], "range": [-1.2, 1.2]},
        }

    def _seconds(self, ts_ns: ArrayLike) -> list[float]:
        return _numbers((np.asarray(ts_ns, np.int64) - self._parent["start_ns"]) / SECOND_NS, 3)


def _is_forecast(strategy: StrategySettings, quantity: float, day: PreparedDay) -> bool:
    """Whether the schedule of a parent of this size came from the forecasts."""
    if strategy.schedule in ("adaptive_vwap", "planned"):
        return True
    least_share = strategy.least_planned_share
    if least_share is None or not (day.model and day.model.learned):
        return False
    impact = impact_for(usual_outlook(day.model, start=None))
    return impact is not None and Planned(strategy.urgency, least_share).takes_on(quantity, impact)
