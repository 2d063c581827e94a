"""A comparison's findings in words and small tables, for the terminal and the report alike."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from liquidity_regime.costs.comparison import BEST_BASELINE, TWIN
from liquidity_regime.study.running.scenarios import (
    AS_RUN,
    FITTED_IMPACT,
    PESSIMISTIC,
    PESSIMISTIC_WITH_IMPACT,
)

type Summary = Mapping[str, Any]

_QUESTIONS = {BEST_BASELINE: "What the whole strategy is worth", TWIN: "What the signal is worth"}


def headlines(summary: Summary) -> dict[str, Summary]:
    """The comparisons that lead, by the question that each answers."""
    comparisons = summary["comparisons"]
    by_role = {each["role"]: each for each in comparisons}
    led = {question: by_role[role] for role, question in _QUESTIONS.items() if role in by_role}
    return {"Verdict": comparisons[0]} if comparisons and not led else led


def under_stress(summary: Summary) -> dict[str, str]:
    """The leading verdict again under the harshest assumption, so that it never stands alone."""
    by_name = {case["name"]: case for case in summary["sensitivity"]}
    for name in (PESSIMISTIC_WITH_IMPACT, PESSIMISTIC, FITTED_IMPACT):
        for each in headlines(by_name[name]).values() if name in by_name else ():
            return {f"With {name}": each["verdict"]}
    return {}


def cost_alone(name: str, cost: Summary) -> str:
    """A strategy's cost, where it has no rival, with how sure that is."""
    mean = abs(cost["mean"])
    way = "worse" if cost["mean"] >= 0 else "better"
    sure = "from too few parents to give an interval"
    if cost["low"] is not None:
        sure = f"95% interval of its cost {cost['low']:z.2f} to {cost['high']:z.2f} bps"
    return (
        f"{name} traded {mean:.2f} bps, or {100 * mean:,.0f} dollars a million, {way} than the "
        f"arrival mid ({sure})."
    )


def cost_table(summary: Summary) -> pd.DataFrame:
    """Each strategy's cost, its risk and how it traded, as text."""

    def row(name: str, own: Summary) -> dict[str, str]:
        cost = own["shortfall_bps"]
        deviation = own["deviation_bps"]
        interval = "-" if cost["low"] is None else f"{cost['low']:z.2f} to {cost['high']:z.2f}"
        return {
            "strategy": name,
            "cost": f"{cost['mean']:z.2f}",
            "95% interval": interval,
            "by value": f"{own['weighted_shortfall_bps']['mean']:z.2f}",
            "deviation": "-" if deviation is None else f"{deviation:.2f}",
            "passive": f"{own['passive_share'] or 0:.0%}",
            "filled": f"{own['filled_share']:.1%}",
        }

    return pd.DataFrame(row(name, own) for name, own in summary["strategies"].items())


def in_money(comparison: Summary) -> str:
    """The difference weighted by value, and what it comes to in the prices' currency."""
    weighted = comparison["weighted_difference_bps"]
    saving = comparison["saving_money"]
    return (
        f"Weighted by value, the saving is {saving_text(weighted)} bps: {money(abs(saving))} "
        f"{'saved' if saving >= 0 else 'lost'} against {comparison['against']}, on "
        f"{comparison['parents']:,} parents worth {money(comparison['value'])}."
    )


def money(amount: float) -> str:
    """An amount, with decimals only if it is small."""
    return f"{amount:,.0f}" if abs(amount) >= 100 else f"{round(amount, 8):z.3g}"


def as_saving(difference: Summary) -> dict[str, float | None]:
    """A difference in cost with its sign turned, so that more is better."""
    ends = {"mean": "mean", "low": "high", "high": "low"}
    return {new: None if difference[old] is None else -difference[old] for new, old in ends.items()}


def saving_text(difference: Summary) -> str:
    """The saving that a difference in cost amounts to, with its interval if it has one."""
    mean, low, high = as_saving(difference).values()
    return f"{mean:z.2f}" + ("" if low is None else f" ({low:z.2f} to {high:z.2f})")


def cases(summary: Summary) -> list[Summary]:
    """The comparison as it was run, and then under each other assumption that is shown."""
    costs = {name: row["shortfall_bps"]["mean"] for name, row in summary["strategies"].items()}
    as_run = {"name": AS_RUN, "shortfall_bps": costs, "comparisons": summary["comparisons"]}
    return [as_run, *(case for case in summary["sensitivity"] if case["shown"])]


def leading_savings(case: Summary) -> dict[str, str]:
    """What the subject saved against its best baseline and its twin, under one assumption."""
    return {
        f"Saved against the {each['role']}": saving_text(each["difference_bps"])
        for each in headlines(case).values()
        if each["role"] in _QUESTIONS
    }
