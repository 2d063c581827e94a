"""report.html of a comparison: the verdict first, then the evidence."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from liquidity_regime.costs.contest import CONTEST_S
from liquidity_regime.costs.ledger import MARKOUTS_S
from liquidity_regime.costs.shortfall import IMPACT_HALF_LIFE_S, PARTS
from liquidity_regime.pages.page import Block, Glossary, Lead, Section, render, render_view
from liquidity_regime.report import backtest_figures as figures
from liquidity_regime.report import verdicts
from liquidity_regime.report.answer import answer
from liquidity_regime.report.impact import fitted_impact_text
from liquidity_regime.report.parents import parent_chooser
from liquidity_regime.report.periods import planted_and_detected, planted_periods
from liquidity_regime.report.review import review_sections
from liquidity_regime.report.verdicts import Summary
from liquidity_regime.study.results import Results
from liquidity_regime.study.review.record import ACTUAL
from liquidity_regime.study.running.scenarios import (
    CONTESTED,
    FITTED_IMPACT,
    OTHER_BASELINES,
    PESSIMISTIC,
    fixed_impact,
)

_MOST_GROUPS = 6  # a blotter can have a size for every parent


def backtest_report(results: Results) -> str:
    """The whole page."""
    summary = results.summary
    days = [day["day"] for day in summary["days"] if day["traded"]]
    span = " to ".join(dict.fromkeys(days[:1] + days[-1:])) or "no whole day"
    venue = summary["config"]["venue"]
    subtitle = (
        f"{span}. Latency {venue['latency_ms']:g} ms; fees {_fee(summary, 'maker')} resting "
        f"and {_fee(summary, 'taker')} crossing. Costs are in basis points (bps), and "
        "one of them is 100 in every million traded."
    )
    is_review = "review" in summary
    sections = [_verdict(summary)]
    doubts = [Section("Before you rely on it", summary["caveats"])] * bool(summary["caveats"])
    if is_review:
        sections += [*review_sections(results), *doubts]
    if summary["strategies"]:
        sections.append(_strategies(summary))
    if summary["comparisons"]:
        sections.append(_subject(summary))
    if not is_review:
        sections += doubts
    if any(case["shown"] for case in summary["sensitivity"]):
        sections.append(_assumptions(summary, float(results.orders["quantity"].median())))
    if summary["strategies"]:
        sections += [_cost(summary), _risk(summary)]
    if results.days:
        sections.append(_day(results, ACTUAL if is_review else summary["subject"]))
    if results.strategies:
        sections.append(_one_parent(results, [ACTUAL] * is_review + [summary["subject"]]))
    if summary["strategies"]:
        sections.append(_breakdown(summary))
    if chosen := summary.get("chosen"):
        sections.append(Section("Settings chosen for this data", [" ".join(chosen)]))
    sections.append(_provenance(summary))
    title = "Your fills" if is_review else "Execution cost"
    return render(f"{title} on {verdicts.market_name(summary)}", subtitle, sections)


def backtest_view(results: Results) -> str:
    """The answer, the costs and the caveats, for a notebook."""
    summary = results.summary
    leading = [f"{q}: {each['verdict']}" for q, each in verdicts.headlines(summary).items()]
    caveats = [f"Note: {caveat}" for caveat in summary["caveats"][1:]]
    table = verdicts.cost_table(summary).rename(columns={"shortfall": "shortfall, bps"})
    return render_view([*answer(summary), table, *leading, *caveats])


def _fee(summary: Summary, role: str) -> str:
    venue = summary["config"]["venue"]
    in_bps = f"{venue[f'{role}_fee_bps']:g} bps"
    if not (per_unit := venue[f"{role}_fee_per_unit"]):
        return in_bps
    amount = f"{per_unit:g} {summary['terms']['currency'] or ''}".strip()
    return f"{in_bps} plus {amount} a unit"


def _verdict(summary: Summary) -> Section:
    first, *others = answer(summary)
    blocks: list[Block] = [Lead(first), *others]
    if summary["strategies"]:
        blocks.append(verdicts.cost_table(summary).rename(columns=str.capitalize))
        blocks.append(
            "Shortfall is what a parent paid over the mid at its start, with fees. Most of its "
            "deviation is the market's drift, which the marked cost leaves out by reading the mid "
            "a little after each fill."
        )
    return Section("Verdict", blocks)


def _subject(summary: Summary) -> Section:
    comparisons = summary["comparisons"]
    leading = verdicts.headlines(summary)
    others = [each for each in comparisons if each not in leading.values()]
    return Section(
        f"{summary['subject']} against each",
        [
            {question: each["verdict"] for question, each in leading.items()},
            figures.savings(comparisons),
            *(each["verdict"] for each in (*others, *summary.get("placebo_checks", ()))),
            "A verdict goes by marked cost where that is sharper, unless the drift that it leaves "
            "out differs between the two strategies by more than chance. Here are both measures "
            "of the saving, in bps.",
            pd.DataFrame(map(_both_measures, comparisons)),
        ],
    )


def _both_measures(comparison: Summary) -> dict[str, str]:
    judged = comparison["judged"]
    return {
        "Against": comparison["against"],
        "By shortfall": verdicts.saving_text(comparison["difference_bps"]),
        "By marked cost": verdicts.saving_text(comparison["marked_difference_bps"]),
        "Verdict by": judged["measure"] + ", as the drift differs" * judged["shows_skill"],
        "Days cheaper": f"{comparison['days_cheaper']} of {comparison['days']}",
    }


def _strategies(summary: Summary) -> Section:
    described = {
        name: f"{verdicts.conduct(own)} {summary['descriptions'].get(name, '')}"
        for name, own in summary["strategies"].items()
    }
    text = (
        "Each strategy got the same parent orders, and worked them through smaller child orders. "
        "A sweep is an order that empties a price level, and the signal says how often they come."
    )
    return Section("What each strategy did", [text, Glossary(described)])


def _one_parent(results: Results, names: Sequence[str]) -> Section:
    text = (
        f"Choose one of the latest or costliest parents of {' or '.join(names)}. Point at "
        "a child or a fill to see its size and why it was sent. Pressure is +1 when all sweeps are "
        "expected at the ask, and -1 when all are expected at the bid."
    )
    return Section("One parent", [text, *(parent_chooser(results, name) for name in names)])


def _cost(summary: Summary) -> Section:
    parts = {part.removesuffix("_bps").capitalize(): part for part in PARTS}
    return Section(
        "Cost",
        [
            "A parent's cost, or shortfall, is what it paid over the mid at its start, with fees. "
            "Bars are 95% intervals. From three days on, each day counts as one observation.",
            figures.costs(summary["strategies"]),
            "The parts sum to the shortfall. Spread is from the mid to the touch, and a resting "
            "fill earns it; depth is beyond the touch; drift is the mid's move since arrival.",
            _table(summary, {"Shortfall": "shortfall_bps"} | parts),
            f"The mean weighted by value counts large parents for more.{_unit(summary)}",
            pd.DataFrame(_by_value(name, summary) for name in summary["strategies"]),
        ],
    )


def _unit(summary: Summary) -> str:
    terms = summary["terms"]
    if terms["multiplier"] is None or terms["currency"] is None:
        return ""
    how = "at any price" if terms["inverse"] else "for each point of the price"
    return f" One unit is worth {terms['multiplier']:,.12g} {terms['currency']} {how}."


def _by_value(name: str, summary: Summary) -> dict[str, str]:
    row = summary["strategies"][name]
    weighted_bps = row["weighted_shortfall_bps"]["mean"]
    cells = {
        "Strategy": name,
        "Parents": f"{row['parents']:,}",
        "Per parent": f"{row['shortfall_bps']['mean']:z.2f}",
        "By value": f"{weighted_bps:z.2f}",
    }
    if row["value"] is not None:
        cells["Value"] = verdicts.money(row["value"], summary)
        cells["Cost in money"] = verdicts.money(weighted_bps / 1e4 * row["value"], summary)
    return cells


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
            "beats on both counts. A mark-out is what a fill paid over the mid that much later. "
            "Participation is what the parents traded, as a share of what others traded in their "
            "time.",
            figures.frontier(summary["strategies"]),
            _table(summary, columns),
        ],
    )


def _day(results: Results, subject: str) -> Section:
    prepared = results.days[-1]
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
    groups["by_disorder"] = "{}"
    rows = [
        {"Strategy": name}
        | {
            text.format(k).capitalize(): f"{v:z.2f}"
            for g, text in groups.items()
            for k, v in row[g].items()
            if len(row[g]) <= _MOST_GROUPS
        }
        for name, row in summary["strategies"].items()
    ]
    note = (
        "Mean shortfall. A side's figure includes drift. The regime is that at the start, and a "
        "disorder counts at any time of the parent."
    )
    return Section("By side, size and regime", [note, pd.DataFrame(rows)])


def _assumptions(summary: Summary, size: float) -> Section:
    cases = {case["name"]: case for case in verdicts.cases(summary)}
    names = list(cases)
    blocks = list[Block]()
    differences = pd.DataFrame(map(verdicts.leading_savings, cases.values()), index=names)
    if not differences.empty:
        blocks += [
            f"What {summary['subject']} saved, in bps, with 95% intervals. A negative figure is a "
            "loss. The best baseline is chosen anew in each row. Trust only what holds in every "
            "row.",
            differences.reset_index(names="Assumption"),
        ]
    costs = pd.DataFrame([case["shortfall_bps"] for case in cases.values()], index=names)
    ranks = costs.round(9).rank(axis=1, method="min").map("{:.0f}".format)
    cells = (costs.map("{:z.2f}".format) + " (" + ranks + ")").where(costs.notna(), "-")
    blocks += [
        "Mean shortfall, with the rank in brackets.",
        cells.T.reset_index(names="Strategy"),
    ]
    if OTHER_BASELINES in names:
        blocks.append(
            "A trader would not keep a baseline that an assumption punishes. So every row but the "
            "first also tries resting at the touch, and doing so with the whole parent at once."
        )
    if CONTESTED in names:
        blocks.append(
            "With contested crossing, we cannot have what others took at the same price in the "
            f"next {CONTEST_S} s, nor what we had taken before, unless the book showed enough for "
            "both. We lose half of those races, and then pay a tick more."
        )
    if PESSIMISTIC in names:
        blocks.append(
            "With pessimistic fills, a resting order gains nothing from its place in a queue or "
            "from outbidding others. It fills only when the market trades through both its price "
            "and the best price that it found on arrival, or when the other side comes to it."
        )
    if FITTED_IMPACT in names:
        blocks.append(fitted_impact_text(summary, size))
    if any(fixed_impact(bps) in names for bps in summary["config"]["sensitivity"]["impact_bps"]):
        blocks.append(
            "An impact of 1 bp means that trading as much as the best five levels show moves the "
            f"price by 1 bp, and that this fades with a half-life of {IMPACT_HALF_LIFE_S:g} s."
        )
    return Section("Under other assumptions", blocks)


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
