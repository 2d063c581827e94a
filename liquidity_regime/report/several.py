"""Several symbols as one page and one text: the answer, a row for each symbol, and the total."""

from collections.abc import Sequence

import pandas as pd

from liquidity_regime.core.text import counted, one_line
from liquidity_regime.costs.statistics import LEAST_DAYS
from liquidity_regime.pages.page import (
    INK,
    PALETTE,
    Block,
    Glossary,
    Lead,
    Section,
    render,
    render_view,
)
from liquidity_regime.report import backtest_figures as figures
from liquidity_regime.report import verdicts
from liquidity_regime.report.verdicts import Summary

_TOTAL = "All symbols"  # no symbol has this name, as one might have "Total"
_MOST_ROWS = 12  # of symbols, in a terminal


def several_report(summary: Summary) -> str:
    """The whole page."""
    first, *others = summary["answer"]
    costs = _cost_table(summary, list(summary["strategies"]))
    sections = [Section("Verdict", [Lead(first), *others, costs, _how_it_is_added(summary)])]
    if left_out := summary["symbols_left_out"]:
        sections.append(Section("Left out", [Glossary(left_out)]))
    if summary["comparison"]:
        sections.append(_by_symbol(summary))
    sections.append(_each_alone(summary))
    sections.append(Section("Before you rely on it", summary["caveats"]))
    subtitle = "Costs are in basis points (bps), and one of them is 100 in every million traded."
    return render(f"Execution cost on {summary['symbol']}", subtitle, sections)


def several_view(summary: Summary) -> str:
    """The answer and the costs, for a notebook."""
    table = _cost_table(summary, list(summary["strategies"]))
    return render_view([*summary["answer"], table, *_left_out_lines(summary)])


def several_text(summary: Summary, report: str = "", remarks: Sequence[str] = ()) -> str:
    """The answer, the costs without the controls', and the symbols that were left out."""
    roles = {each["against"]: each["role"] for each in summary["comparisons"]}
    names = [name for name in summary["strategies"] if roles.get(name) not in ("twin", "placebo")]
    table = _cost_table(summary, names).drop(columns="Worth", errors="ignore")
    rows = [["Symbol", "parents", *names], *table.to_numpy().tolist()]
    count = len(summary["symbols"])
    if count > _MOST_ROWS + 1:
        rows[_MOST_ROWS + 1 : count + 1] = [
            [f"{count - _MOST_ROWS} more", *[""] * (len(names) + 1)]
        ]
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    lines = [
        "  ".join(["", name.ljust(first), *map(str.rjust, rest, widths)]).rstrip()
        for name, *rest in rows
    ]
    more = counted(max(len(summary["caveats"]) - 1, 0), "more note")
    pointer = f"Report, with {more}: {report}" if report else f"The report has {more}."
    closing = [*_left_out_lines(summary), *remarks, pointer]
    parts = summary["answer"], ["Shortfall in bps", *lines], closing
    return "\n\n".join(map("\n".join, parts))


def _left_out_lines(summary: Summary) -> list[str]:
    left_out = list(summary["symbols_left_out"].items())
    return [f"Left out {one_line(symbol)}: {why}" for symbol, why in left_out[:_MOST_ROWS]]


def _cost_table(summary: Summary, names: Sequence[str]) -> pd.DataFrame:
    """The mean shortfall of each strategy in `names`, as text."""

    def row(label: str, own: Summary, measure: str = "shortfall_bps") -> list[str]:
        strategies = own["strategies"]
        subject = strategies[summary["subject"]]
        worth = "-" if subject["value"] is None else verdicts.money(subject["value"], own)
        costs = [f"{strategies[name][measure]['mean']:z.2f}" for name in names]
        return [one_line(label), f"{subject['parents']:,}", worth, *costs]

    rows = [*(row(each["symbol"], each) for each in summary["symbols"]), row(_TOTAL, summary)]
    if summary["terms"]["currency"]:
        rows.append(row("All, by value", summary, "weighted_shortfall_bps"))
    rows.append(row("All, marked", summary, "marked_cost_bps"))
    table = pd.DataFrame(rows, columns=["Symbol", "Parents", "Worth", *names])
    return table.drop(columns="Worth") if set(table["Worth"]) == {"-"} else table


def _how_it_is_added(summary: Summary) -> str:
    by_value = "The one by value weighs each by its worth."
    if not summary["terms"]["currency"]:
        by_value = "No total is weighted by value, since that needs one known currency."
    return (
        "Each figure is a mean shortfall: what a parent paid over the mid at its start, with fees. "
        f"The total counts every parent alike. {by_value} The marked cost leaves out most of the "
        "market's drift, by reading the mid a little after each fill."
    )


def _by_symbol(summary: Summary) -> Section:
    total = summary["comparison"]
    comparisons = {each["symbol"]: each["comparison"] for each in summary["symbols"]}
    comparisons[_TOTAL] = total
    savings = {
        label: verdicts.as_saving(each["judged"]["difference_bps"])
        for label, each in comparisons.items()
    }
    colours = [PALETTE[0]] * len(summary["symbols"]) + [INK]
    rows = [
        {
            "Symbol": label,
            "Saved, bps": verdicts.saving_text(each["judged"]["difference_bps"]),
            "By": each["judged"]["measure"],
            "Finding": {"none": "tied"}.get(each["finding"], each["finding"]),
            "Days cheaper": f"{each['days_cheaper']} of {each['days']}",
        }
        for label, each in comparisons.items()
    ]
    blocks: list[Block] = [
        total["verdict"],
        figures.intervals(savings, colours, "Saved, in bps"),
        pd.DataFrame(rows),
        "Bars and brackets are 95% intervals. Symbols share their days, so the total counts "
        f"parents that overlap in time as one observation, and from {LEAST_DAYS} days on each day "
        "as one. Its interval is for these symbols, and says nothing of others.",
    ]
    return Section(f"{total['strategy']} against {total['against']}", blocks)


def _each_alone(summary: Summary) -> Section:
    rows = [
        {
            "Symbol": each["symbol"],
            "Days": each["days"],
            "Cheapest replay" if "review" in summary else "Cheapest": _cheapest(each["advice"]),
            "Its own report": f"{each['folder']}/report.html",
        }
        for each in summary["symbols"]
    ]
    text = "Each symbol has a folder beside this page, with its whole report and its settings."
    return Section("Each symbol", [text, pd.DataFrame(rows)])


def _cheapest(advice: Summary | None) -> str:
    if not advice:
        return "no rival"
    if advice["against_runner_up"]["finding"] == "too few":
        return "too few parents"
    if len(advice["tied_with"]) + 1 == len(advice["candidates"]):
        return "all are tied"
    return ", ".join([advice["strategy"], *advice["tied_with"]])
