"""A comparison's findings in words and small tables, for the terminal and the report alike."""

from collections.abc import Mapping
from typing import Any

from liquidity_regime.costs.comparison import BEST_BASELINE, TWIN
from liquidity_regime.study.scenarios import AS_RUN

type Summary = Mapping[str, Any]

_QUESTIONS = {TWIN: "What the signal is worth", BEST_BASELINE: "What the whole strategy is worth"}


def headlines(summary: Summary) -> dict[str, Summary]:
    """The comparisons that lead, by the question that each answers."""
    comparisons = summary["comparisons"]
    led = {_QUESTIONS[each["role"]]: each for each in comparisons if each["role"] in _QUESTIONS}
    return {"Verdict": comparisons[0]} if comparisons and not led else led


def in_money(comparison: Summary) -> str:
    """The difference weighted by value, and what it comes to in the prices' currency."""
    weighted, saving = comparison["weighted_difference_bps"], comparison["saving_money"]
    return (
        f"Weighted by value, {difference_text(weighted)} bps: {money(abs(saving))} "
        f"{'saved' if saving >= 0 else 'lost'} against {comparison['against']}, on "
        f"{comparison['parents']:,} parents worth {money(comparison['value'])}."
    )


def money(amount: float) -> str:
    """An amount, with decimals only if it is small."""
    return f"{amount:,.0f}" if abs(amount) >= 100 else f"{round(amount, 8):z.3g}"


def difference_text(estimate: Summary) -> str:
    """A signed mean, with its interval if it has one."""
    if estimate["low"] is None:
        return f"{estimate['mean']:+z.2f}"
    return f"{estimate['mean']:+z.2f} ({estimate['low']:+z.2f} to {estimate['high']:+z.2f})"


def cases(summary: Summary) -> list[Summary]:
    """The comparison as it was run, and then under each other assumption that is shown."""
    costs = {name: row["shortfall_bps"]["mean"] for name, row in summary["strategies"].items()}
    as_run = {"name": AS_RUN, "shortfall_bps": costs, "comparisons": summary["comparisons"]}
    return [as_run, *(case for case in summary["sensitivity"] if case["shown"])]


def leading_differences(case: Summary) -> dict[str, str]:
    """The subject's cost minus its twin's and its best baseline's, under one assumption."""
    return {
        f"Against the {each['role']}": difference_text(each["difference_bps"])
        for each in case["comparisons"]
        if each["role"] in _QUESTIONS
    }
