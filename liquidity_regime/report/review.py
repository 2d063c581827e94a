"""The sections of report.html that set the user's own fills beside the replays."""

from collections.abc import Iterable

import pandas as pd
import plotly.graph_objects as go

from liquidity_regime.core.timestamps import local_times
from liquidity_regime.pages.page import GREY, PALETTE, Block, Figure, Section, plain
from liquidity_regime.report import backtest_figures as figures
from liquidity_regime.report import verdicts
from liquidity_regime.report.verdicts import Summary
from liquidity_regime.study.results import Results
from liquidity_regime.study.review.findings import side_by_side
from liquidity_regime.study.running.scenarios import AS_RUN, OTHER_BASELINES

_FINDINGS = {
    "cheaper": "replay cheaper",
    "dearer": "yours cheaper",
    "none": "tied",
    "too few": "too few parents",
}
_WIDEST = 10
_MOST_POINTS = 5000


def review_sections(results: Results) -> list[Section]:
    review = results.summary["review"]
    sections = [_against_each(review), _parent_by_parent(results)]
    return sections[::-1] if review["simulator"] else sections


def _against_each(review: Summary) -> Section:
    savings = {
        each["strategy"]: verdicts.as_saving(each["difference_bps"]) for each in review["replays"]
    }
    colours = [figures.colour_of(each) for each in review["replays"]]
    subject = review["cases"][AS_RUN]["strategy"]
    charges = (
        "Real fills hold their impact and the races that they lost, and a replay holds neither. So "
        f"the rows below charge {subject} alone. The data also holds the moves that you caused, "
        "which a replay pays for as well, so the rows with impact may charge it twice."
    )
    if review["is_simulated"]:
        charges = f"The rows below charge {subject} alone, though these fills were simulated too."
    blocks: list[Block] = [
        "What each strategy would have saved against your fills, on the same parents and with the "
        "same fees. Bars are 95% intervals. They go by shortfall, because a marked cost would "
        "credit real fills with the move that they caused.",
        figures.intervals(savings, colours, "Saved against your fills, in bps"),
        charges,
        _cases_table(review["cases"]),
    ]
    return Section("Your fills against each", blocks)


def _cases_table(cases: Summary) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "Assumption": name,
            "Parents": f"{case['parents']:,}",
            "Yours": f"{case['actual_bps']:z.2f}",
            "Replay": f"{case['replay_bps']:z.2f}",
            "Saved": verdicts.saving_text(case["difference_bps"]),
            "Finding": _FINDINGS[case["finding"]],
        }
        for name, case in cases.items()
        if name != OTHER_BASELINES
    )


def _parent_by_parent(results: Results) -> Section:
    check = results.summary["review"]["simulator"]
    name = check["strategy"] if check else results.summary["subject"]
    pairs = side_by_side(results.orders, name)
    gaps_bps = (pairs["shortfall_bps_replay"] - pairs["shortfall_bps"]).abs()
    widest = pairs.loc[gaps_bps.nlargest(_WIDEST).index]
    blocks: list[Block] = [
        f"Each dot is a parent. Below the line, the replay of {name} was cheaper than your fills.",
        _scatter(pairs, name),
        "These parents lie furthest from the line. Each cell has your figure, and then the "
        "replay's. orders.csv has them all.",
        _pairs_table(widest, results.tz),
    ]
    if not check:
        return Section("Parent by parent", blocks)
    text = "Here is the backtest under each assumption."
    if not results.summary["review"]["is_simulated"]:
        text += " The one that comes nearest to your fills is the one to trust on this venue."
    blocks += [text, _cases_table(check["cases"])]
    return Section("The backtest against what happened", blocks)


def _scatter(pairs: pd.DataFrame, name: str) -> Figure:
    shown = pairs.iloc[:: len(pairs) // _MOST_POINTS + 1]
    costs = shown[["shortfall_bps", "shortfall_bps_replay"]].to_numpy()
    ends = [costs.min(), costs.max()]
    figure = go.Figure(
        go.Scatter(x=ends, y=ends, mode="lines", line={"color": GREY, "dash": "dot"})
    )
    figure.add_scatter(
        x=costs[:, 0],
        y=costs[:, 1],
        mode="markers",
        text=[plain(order_id) for order_id in shown["order_id"]],
        hoverinfo="x+y+text",
        marker={"size": 7, "color": PALETTE[0], "opacity": 0.6},
    )
    return figure.update_layout(
        showlegend=False, xaxis_title="Your cost, in bps", yaxis_title=f"{plain(name)}, in bps"
    )


def _pairs_table(pairs: pd.DataFrame, tz: str) -> pd.DataFrame:
    def both(column: str, form: str) -> list[str]:
        cells = pairs[[column, f"{column}_replay"]].to_numpy().tolist()
        return [" / ".join("-" if pd.isna(v) else format(v, form) for v in row) for row in cells]

    table: dict[str, Iterable[str]] = {
        "Start": local_times(pairs["start_ns"], tz).strftime("%Y-%m-%d %H:%M:%S"),
        "Order": pairs["order_id"].tolist(),
        "Side": pairs["side"].tolist(),
        "Size": [f"{quantity:,.12g}" for quantity in pairs["quantity"]],
        "Cost, bps": both("shortfall_bps", "z.2f"),
        "Passive": both("passive_share", ".0%"),
        "Time to fill, s": both("time_to_fill_s", ",.1f"),
    }
    return pd.DataFrame({title: cells for title, cells in table.items() if any(cells)})
