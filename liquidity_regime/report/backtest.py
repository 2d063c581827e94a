"""report.html of a comparison: the verdict first, then the evidence."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from liquidity_regime.costs.comparison import BEST_BASELINE
from liquidity_regime.costs.ledger import MARKOUTS_S
from liquidity_regime.costs.shortfall import IMPACT_HALF_LIFE_S, PARTS
from liquidity_regime.pages.page import Block, Glossary, Lead, Section, render, render_view
from liquidity_regime.report import backtest_figures as figures
from liquidity_regime.report import verdicts
from liquidity_regime.report.parents import parent_chooser
from liquidity_regime.report.periods import planted_and_detected, planted_periods
from liquidity_regime.report.verdicts import Summary
from liquidity_regime.study.results import Results
from liquidity_regime.study.running.scenarios import FITTED_IMPACT, PESSIMISTIC, fixed_impact

_MOST_GROUPS = 6  # a blotter can have a size for every parent


def backtest_report(results: Results) -> str:
    """The whole page."""
    summary = results.summary
    days = [day["day"] for day in summary["days"] if day["traded"]]
    span = " to ".join(dict.fromkeys(days[:1] + days[-1:])) or "no whole day"
    venue = summary["config"]["venue"]
    subtitle = (
        f"{span}. Latency {venue['latency_ms']:g} ms; fees {venue['maker_fee_bps']:g} bps resting "
        f"and {venue['taker_fee_bps']:g} bps crossing. Costs are in basis points (bps), and "
        "one of them is 100 dollars in every million traded."
    )
    sections = [_verdict(summary)]
    if summary["strategies"]:
        sections.append(_strategies(summary))
    if summary["caveats"]:
        sections.append(Section("Before you rely on it", summary["caveats"]))
    if any(case["shown"] for case in summary["sensitivity"]):
        sections.append(_assumptions(summary, float(results.orders["quantity"].median())))
    if summary["strategies"]:
        sections += [_cost(summary), _risk(summary)]
    if results.days:
        sections.append(_day(results))
    if results.strategies:
        sections.append(_one_parent(results))
    if summary["strategies"]:
        sections.append(_breakdown(summary))
    if chosen := summary.get("chosen"):
        sections.append(Section("Settings chosen for this data", [" ".join(chosen)]))
    sections.append(_provenance(summary))
    kind = "the synthetic market " if summary["synthetic"] else ""
    return render(f"Execution cost on {kind}{summary['symbol']}", subtitle, sections)


def backtest_view(results: Results) -> str:
    """The verdicts, the costs and the caveats, for a notebook."""
    summary = results.summary
    leading = [f"{q}: {each['verdict']}" for q, each in verdicts.headlines(summary).items()]
    stressed = [f"{case}: {verdict}" for case, verdict in verdicts.under_stress(summary).items()]
    caveats = [f"Note: {caveat}" for caveat in summary["caveats"]]
    table = verdicts.cost_table(summary).rename(columns={"cost": "cost, bps"})
    return render_view([*leading, *stressed, table, *caveats])


def _verdict(summary: Summary) -> Section:
    comparisons = summary["comparisons"]
    blocks = list[Block]()
    if comparisons:
        (_, first), *others = (leading := verdicts.headlines(summary)).items()
        where = "On a synthetic market: " if summary["synthetic"] else ""
        best = f"{first['against']} was the cheapest of the strategies that use no signal. "
        detail = best * (first["role"] == BEST_BASELINE) + verdicts.in_money(first)
        blocks += [Lead(where + first["verdict"]), detail]
        facts = {question: each["verdict"] for question, each in others}
        facts |= verdicts.under_stress(summary)
        blocks += [facts, figures.savings(comparisons)]
        blocks += [each["verdict"] for each in comparisons if each not in leading.values()]
        blocks += [each["verdict"] for each in summary.get("placebo_checks", ())]
    elif summary["strategies"]:
        ((name, own),) = summary["strategies"].items()
        alone = "Only one strategy ran, so there is nothing to compare it with."
        blocks += [Lead(verdicts.cost_alone(name, own["shortfall_bps"])), alone]
    else:
        blocks.append("No parent order ran to its end, so there is no cost to report.")
    return Section("Verdict", blocks)


def _strategies(summary: Summary) -> Section:
    described = {k: v for k, v in summary["descriptions"].items() if k in summary["strategies"]}
    text = (
        "Each strategy got the same parent orders, and worked them through smaller child orders. "
        "A sweep is an order that empties a price level, and the signal says how often they come."
    )
    return Section("The strategies", [text, Glossary(described)])


def _one_parent(results: Results) -> Section:
    text = (
        f"Choose one of the latest or costliest parents of {results.summary['subject']}. Point at "
        "a child or a fill to see its size and why it was sent. Pressure is +1 when all sweeps are "
        "expected at the ask, and -1 when all are expected at the bid."
    )
    return Section("One parent", [text, parent_chooser(results)])


def _cost(summary: Summary) -> Section:
    parts = {part.removesuffix("_bps").capitalize(): part for part in PARTS}
    return Section(
        "Cost",
        [
            "A parent's cost, or shortfall, is what it paid over the mid at its start, with fees. "
            "Bars are 95% intervals. Parents that run at the same time count as one observation.",
            figures.costs(summary["strategies"]),
            "The parts sum to the shortfall. Spread is from the mid to the touch, and a resting "
            "fill earns it; depth is beyond the touch; drift is the mid's move since arrival.",
            _table(summary, {"Shortfall": "shortfall_bps"} | parts),
            "The mean weighted by value counts large parents for more. Money is in the currency of "
            "the prices, for a contract size of one.",
            pd.DataFrame(_in_money(name, row) for name, row in summary["strategies"].items()),
        ],
    )


def _in_money(name: str, row: Summary) -> dict[str, str]:
    weighted_bps = row["weighted_shortfall_bps"]["mean"]
    return {
        "Strategy": name,
        "Parents": f"{row['parents']:,}",
        "Value": verdicts.money(row["value"]),
        "Per parent": f"{row['shortfall_bps']['mean']:z.2f}",
        "By value": f"{weighted_bps:z.2f}",
        "Cost in money": verdicts.money(weighted_bps / 1e4 * row["value"]),
    }


def _risk(summary: Summary) -> Section:
    columns = {
        "Deviation": "deviation_bps",
        "Worst 5%": "tail_bps",
        "Over VWAP": "vwap_slippage_bps",
    }
    columns |= {f"Mark-out {seconds}\xa0s": f"markout_{seconds}s_bps" for seconds in MARKOUTS_S}
    columns |= {
        "Passive": "passive_share",
        "Participation": "participation",
        "Filled": "filled_share",
        "Filled late": "late_share",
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
    prepared = results.days[-1]
    subject = results.summary["subject"]
    fills = results.fills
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
            if len(row[g]) <= _MOST_GROUPS
        }
        for name, row in summary["strategies"].items()
    ]
    note = "Mean shortfall. A side's figure includes drift. The regime is that at the start."
    return Section("By side, size and regime", [note, pd.DataFrame(rows)])


def _assumptions(summary: Summary, size: float) -> Section:
    cases = {case["name"]: case for case in verdicts.cases(summary)}
    names = list(cases)
    blocks = list[Block]()
    differences = pd.DataFrame(map(verdicts.leading_savings, cases.values()), index=names)
    if not differences.empty:
        blocks += [
            f"What {summary['subject']} saved, in bps, with 95% intervals. A negative figure is a "
            "loss. The best baseline is the cheapest in each row. Trust only what holds in every "
            "row.",
            differences.reset_index(names="Assumption"),
        ]
    costs = pd.DataFrame([case["shortfall_bps"] for case in cases.values()], index=names)
    ranks = costs.round(9).rank(axis=1, method="min").astype(int).astype(str)
    cells = costs.map("{:z.2f}".format) + " (" + ranks + ")"
    blocks += [
        "Mean cost, with the rank in brackets.",
        cells.T.reset_index(names="Strategy"),
    ]
    if PESSIMISTIC in names:
        blocks.append(
            "With pessimistic fills, a resting order gains nothing from its place in a queue or "
            "from outbidding others. It fills only when the market trades through both its price "
            "and the best price that it found on arrival, or when the other side comes to it."
        )
    if FITTED_IMPACT in names:
        blocks.append(_fitted_impact(summary, size))
    if any(fixed_impact(bps) in names for bps in summary["config"]["sensitivity"]["impact_bps"]):
        blocks.append(
            "An impact of 1 bp means that trading as much as the best five levels show moves the "
            f"price by 1 bp, and that this fades with a half-life of {IMPACT_HALF_LIFE_S:g} s."
        )
    return Section("Under other assumptions", blocks)


def _fitted_impact(summary: Summary, size: float) -> str:
    fit = summary["impact"][-1]
    slopes = fit["bps_per_unit"]
    half_life_s = fit["half_life_s"]
    by_regime = "".join(
        f", or {slope * size:.2g} in a {regime}"
        for regime, slope in slopes.items()
        if slope != slopes["normal"]
    )
    fading = f"fades with a half-life of {half_life_s:g} s" if half_life_s else "does not fade"
    return (
        "The fitted impact is the mid's response to signed volume on each day's reference days. "
        f"For {fit['day']}, trading {size:,g} moves the price by {slopes['normal'] * size:.2g} "
        f"bps{by_regime}, and the move {fading}. That explains {fit['r_squared']:.0%} of the "
        "mid's variance. Each fill, resting or not, pays for its parent's earlier fills and for "
        "half of its own."
    )


def _provenance(summary: Summary) -> Section:
    days = [
        {
            "Day": day["day"],
            "Use": "traded" if day["traded"] else "not traded",
            "Model fitted on": "its own opening minutes"
            if day["reference_days"] == [day["day"]]
            else " to ".join(dict.fromkeys(day["reference_days"][:1] + day["reference_days"][-1:])),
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
