"""A comparison as plain text that fits a terminal. The report has the rest."""

import math
from collections.abc import Sequence
from decimal import Decimal

from liquidity_regime.core.text import counted
from liquidity_regime.costs.comparison import TWIN
from liquidity_regime.report import verdicts
from liquidity_regime.report.answer import answer
from liquidity_regime.report.verdicts import Summary
from liquidity_regime.study.review.record import ACTUAL

_ROWS = 25
_COLUMNS = 80
_LEAST_STRATEGIES = 3


def backtest_text(summary: Summary, report: str = "", remarks: Sequence[str] = ()) -> str:
    """The answer, the table of costs, and as many `remarks` and caveats as there is room for."""
    notes = [f"Note: {caveat}" for caveat in summary["caveats"][1:]]
    opening = [*answer(summary), ""]
    room = _ROWS - _rows([*opening, "", _pointer(report, len(notes))])
    table = _table(summary, room)
    room -= _rows(table)
    told = []
    signal = [] if "review" in summary else _signal(summary)
    for line in [*remarks, *signal, *notes]:
        if _rows([line]) <= room:
            room -= _rows([line])
            told.append(line)
    pointer = _pointer(report, len(set(notes) - set(told)))
    parts = opening[:-1], table, [*told, pointer]
    return "\n\n".join(filter(None, map("\n".join, parts)))


def _rows(lines: Sequence[str]) -> int:
    return sum(max(math.ceil(len(line) / _COLUMNS), 1) for line in lines)


def _pointer(report: str, untold: int) -> str:
    more = counted(untold, "more note")
    if not report:
        return f"The report has the other assumptions{f' and {more}' * bool(untold)}."
    return f"Report{f', with {more}' * bool(untold)}: {report}"


def _signal(summary: Summary) -> list[str]:
    """What the subject owes to the signal, in brief."""
    lines = []
    for each in (each for each in summary["comparisons"] if each["role"] == TWIN):
        saving = verdicts.saving_text(each["judged"]["difference_bps"])
        tie = ", a tie" * (each["finding"] == "none")
        lines.append(f"What the signal is worth to {each['strategy']}: {saving} bps{tie}.")
    return lines


def _title(summary: Summary) -> str:
    count = max(row["parents"] for row in summary["strategies"].values())
    market = f"{'synthetic ' * summary['synthetic']}{summary['symbol']}"
    title = f"Cost in bps, {market}, {counted(count, 'parent')}"
    orders = summary["config"]["orders"]
    is_paper = "advice" not in summary  # whose config may have changed between its runs
    if is_paper or len(orders["quantity"]) != 1:
        return f"{title} each"
    return f"{title} of {Decimal(orders['quantity'][0]):,f} in {orders['duration_s']:g} s"


def _table(summary: Summary, room: int) -> list[str]:
    """If it has no room for every strategy, it keeps the cheapest."""
    strategies = summary["strategies"]
    if not strategies:
        return []
    table = verdicts.cost_table(summary)
    left_out = []
    if len(table) > room - 2:
        names = sorted(strategies, key=lambda name: strategies[name]["shortfall_bps"]["mean"])
        if "review" in summary:
            names.sort(key=lambda name: name not in (ACTUAL, summary["subject"]))
        kept = names[: max(room - 3, _LEAST_STRATEGIES)]
        table = table[table["strategy"].isin(kept)]
        others = "others" if "review" in summary else "dearer ones"
        left_out = [f"  and {len(names) - len(kept)} {others}"] * (len(kept) < len(names))
    rows = [list(table.columns), *table.to_numpy().tolist()]
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    return [
        _title(summary),
        *(
            "  ".join(["", name.ljust(first), *map(str.rjust, rest, widths)])
            for name, *rest in rows
        ),
        *left_out,
    ]
