"""A comparison as plain text, for a terminal or a notebook."""

from collections.abc import Iterator

from liquidity_regime.report import verdicts
from liquidity_regime.report.verdicts import Summary


def backtest_text(summary: Summary) -> str:
    """The verdicts, the table of costs, the other assumptions and the caveats."""
    parts = [_leading(summary), _table(summary), _others(summary), *_assumptions(summary)]
    parts.append([f"Note: {caveat}" for caveat in summary["caveats"]])
    return "\n\n".join(filter(None, map("\n".join, parts)))


def _leading(summary: Summary) -> list[str]:
    """The twin comes first, so that no saving is read before what the signal adds to it."""
    lines = [
        f"{question}: {each['verdict']}\n  {verdicts.in_money(each)}"
        for question, each in reversed(verdicts.headlines(summary).items())
    ]
    return lines + [f"{case}: {text}" for case, text in verdicts.under_stress(summary).items()]


def _others(summary: Summary) -> list[str]:
    leading = verdicts.headlines(summary).values()
    comparisons = [*summary["comparisons"], *summary.get("placebo_checks", ())]
    return [each["verdict"] for each in comparisons if each not in leading]


def _table(summary: Summary) -> list[str]:
    if not summary["strategies"]:
        return ["No parent order ran."]
    table = verdicts.cost_table(summary)
    rows = [list(table.columns), *table.to_numpy().tolist()]
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    kind = "synthetic " if summary["synthetic"] else ""
    parents = max(row["parents"] for row in summary["strategies"].values())
    return [
        f"Cost in bps of the arrival mid, {kind}{summary['symbol']}, {parents:,} parents each",
        *(
            "  ".join(["", name.ljust(first), *map(str.rjust, rest, widths)])
            for name, *rest in rows
        ),
    ]


def _assumptions(summary: Summary) -> Iterator[list[str]]:
    for case in verdicts.cases(summary)[1:]:
        costs = (f"{name} {case['shortfall_bps'][name]:z.2f}" for name in case["ranking"])
        savings = verdicts.leading_savings(case).items()
        yield [
            f"With {case['name']}",
            f"  Cheapest first: {', '.join(costs)}",
            *(f"  {label}: {text}" for label, text in savings),
        ]
