"""report.html of a comparison: the verdict first, then the evidence."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from liquidity_regime.costs.ledger import MARKOUTS_S
from liquidity_regime.costs.shortfall import IMPACT_HALF_LIFE_S, PARTS
from liquidity_regime.report import backtest_figures as figures
from liquidity_regime.report.page import Block, Section, render
from liquidity_regime.report.periods import planted_and_detected, planted_periods
from liquidity_regime.study.results import Results

type Summary = Mapping[str, Any]


def backtest_report(results: Results) -> str:
    """The whole page."""
    summary = results.summary
    days = [day["day"] for day in summary["days"] if day["traded"]]
    span = " to ".join(dict.fromkeys(days[:1] + days[-1:])) or "no whole day"
    venue = summary["config"]["venue"]
    subtitle = (
        f"{span}. Latency {venue['latency_ms']:g} ms; fees {venue['maker_fee_bps']:g} bps resting "
        f"and {venue['taker_fee_bps']:g} bps crossing. Costs are in basis points."
    )
    sections = [_verdict(summary)]
    if summary["strategies"]:
        sections += [_cost(summary), _risk(summary)]
    if results.days:
        sections.append(_day(results))
    if summary["strategies"]:
        sections.append(_breakdown(summary))
    if summary["sensitivity"]:
        sections.append(_sensitivity(summary))
    sections.append(_provenance(summary))
    kind = "the synthetic market " if summary["synthetic"] else ""
    return render(f"Execution cost on {kind}{summary['symbol']}", subtitle, sections)


def _verdict(summary: Summary) -> Section:
    comparisons, blocks = summary["comparisons"], list[Block]()
    if comparisons:
        blocks += [{"Verdict": comparisons[0]["verdict"]}, figures.differences(comparisons)]
        blocks += [each["verdict"] for each in comparisons[1:]]
    elif summary["strategies"]:
        blocks.append("Only one strategy ran, so there is nothing to compare it with.")
    else:
        blocks.append("No parent order ran to its end, so there is no cost to report.")
    return Section("Verdict", [*blocks, " ".join(summary["caveats"])])


def _cost(summary: Summary) -> Section:
    parts = {part.removesuffix("_bps").capitalize(): part for part in PARTS}
    return Section(
        "Cost",
        [
            "Bars are 95% intervals from a block bootstrap over windows. The buy and the sell of "
            "a window count as one observation.",
            figures.costs(summary["strategies"]),
            "The parts sum to the shortfall. Spread is from the mid to the touch, and a resting "
            "fill earns it; depth is beyond the touch; drift is the mid's move since arrival.",
            _table(summary, {"Shortfall": "shortfall_bps"} | parts),
        ],
    )


def _risk(summary: Summary) -> Section:
    columns = {
        "Deviation": "deviation_bps",
        "Worst 5%": "tail_bps",
        "Over VWAP": "vwap_slippage_bps",
    }
    columns |= {f"Mark-out {seconds} s": f"markout_{seconds}s_bps" for seconds in MARKOUTS_S}
    columns |= {
        "Passive": "passive_share",
        "Participation": "participation",
        "Filled": "filled_share",
    }
    return Section(
        "Cost and risk",
        [
            "Waiting is cheaper and riskier. The dotted line joins the strategies that no other "
            "beats on both counts. A mark-out is what a fill paid over the mid that much later.",
            figures.frontier(summary["strategies"]),
            _table(summary, columns),
        ],
    )


def _day(results: Results) -> Section:
    prepared, subject, fills = results.days[-1], results.summary["subject"], results.fills
    day = prepared.day.session.day.isoformat()
    own = fills[(fills["strategy"] == subject) & (fills["day"] == day)]
    blocks: list[Block] = [
        f"The last day, {day}, with the fills of {subject}. In a surge, orders empty price levels "
        "more often than on the reference days; in a calm, less often.",
        figures.day_of_trading(prepared, own),
    ]
    if planted_periods(prepared):
        rows = [row for each in results.days for row in planted_and_detected(each)]
        blocks.append(pd.DataFrame(rows).rename(columns=str.capitalize))
    return Section("A day of trading", blocks)


def _breakdown(summary: Summary) -> Section:
    groups = {"by_side": "{}", "by_quantity": "size {}", "by_regime": "from {}"}
    rows = [
        {"Strategy": name}
        | {
            text.format(k).capitalize(): f"{v:.2f}"
            for g, text in groups.items()
            for k, v in row[g].items()
        }
        for name, row in summary["strategies"].items()
    ]
    note = "Mean shortfall. A side's figure includes drift. The regime is that at the start."
    return Section("By side, size and regime", [note, pd.DataFrame(rows)])


def _sensitivity(summary: Summary) -> Section:
    base = {name: row["shortfall_bps"]["mean"] for name, row in summary["strategies"].items()}
    cases = {"as run": base} | {
        each["name"]: each["shortfall_bps"] for each in summary["sensitivity"]
    }
    table = pd.DataFrame(cases)
    ranks = table.rank(method="min").astype(int).astype(str)
    cells = table.map("{:.2f}".format) + " (" + ranks + ")"
    verdicts = [
        f"With {each['name']}: {each['comparisons'][0]['verdict']}"
        for each in summary["sensitivity"]
        if each["comparisons"]
    ]
    note = (
        "Mean shortfall, with the rank in brackets. An impact of 1 bp means that trading as much "
        "as the best five levels show moves the price by 1 bp against later fills, resting or "
        f"not, and that this fades with a half-life of {IMPACT_HALF_LIFE_S:g} s."
    )
    return Section("Latency and impact", [note, cells.reset_index(names="Strategy"), *verdicts])


def _provenance(summary: Summary) -> Section:
    days = [
        {
            "Day": day["day"],
            "Use": "traded" if day["traded"] else "not traded",
            "Model fitted on": " to ".join(
                dict.fromkeys(day["reference_days"][:1] + day["reference_days"][-1:])
            ),
            "SHA-256": day["sha256"][:16],
        }
        for day in summary["days"]
    ]
    software = ", ".join(f"{name} {found[:16]}" for name, found in summary["versions"].items())
    return Section(
        "Data and software", [pd.DataFrame(days), f"{software}. summary.json has the config."]
    )


def _table(summary: Summary, columns: Mapping[str, str]) -> pd.DataFrame:
    def cell(key: str, value: Any) -> str | None:
        value = value["mean"] if isinstance(value, dict) else value
        return (
            None if value is None else f"{value:z.2f}" if key.endswith("_bps") else f"{value:.1%}"
        )

    return pd.DataFrame(
        {"Strategy": name} | {title: cell(key, row[key]) for title, key in columns.items()}
        for name, row in summary["strategies"].items()
    )
