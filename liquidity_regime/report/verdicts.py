"""A comparison's findings in words and small tables, for the terminal and the report alike."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from liquidity_regime.costs.comparison import BEST_BASELINE, TWIN
from liquidity_regime.costs.statistics import LEAST_DAYS
from liquidity_regime.study.review.record import ACTUAL
from liquidity_regime.study.running.scenarios import AS_RUN

type Summary = Mapping[str, Any]

_QUESTIONS = {BEST_BASELINE: "What the whole strategy is worth", TWIN: "What the signal is worth"}


def headlines(summary: Summary) -> dict[str, Summary]:
    """The comparisons that lead, by the question that each answers."""
    comparisons = summary["comparisons"]
    by_role = {each["role"]: each for each in comparisons}
    led = {question: by_role[role] for role, question in _QUESTIONS.items() if role in by_role}
    return {"Verdict": comparisons[0]} if comparisons and not led else led


def market_name(summary: Summary) -> str:
    return f"{'the synthetic market ' * summary['synthetic']}{summary['symbol']}"


def scope(comparison: Summary) -> str:
    """The days that its interval speaks for."""
    days = comparison["days"]
    if days >= LEAST_DAYS:
        return f"from {days} days"
    return "for this one day" if days == 1 else f"for these {days} days only"


def cost_alone(name: str, cost: Summary) -> str:
    """A strategy's cost, where it has no rival, with how sure that is."""
    mean = abs(cost["mean"])
    way = "worse" if cost["mean"] >= 0 else "better"
    sure = "from too few parents to give an interval"
    if cost["low"] is not None:
        sure = f"95% interval of its cost {cost['low']:z.2f} to {cost['high']:z.2f} bps"
    return (
        f"{name} traded {mean:.2f} bps, or {100 * mean:,.0f} per million, {way} than the "
        f"arrival mid ({sure})."
    )


def cost_table(summary: Summary) -> pd.DataFrame:
    """Each strategy's cost, its risk and how it traded, as text."""

    def cell(value: float | None, form: str) -> str:
        return "-" if value is None else format(value, form)

    def row(name: str, own: Summary) -> dict[str, str]:
        return {
            "strategy": name,
            "shortfall": cell(own["shortfall_bps"]["mean"], "z.2f"),
            "marked": cell(own["marked_cost_bps"]["mean"], "z.2f"),
            "deviation": cell(own["deviation_bps"], ".2f"),
            "passive": cell(own["passive_share"], ".0%"),
            "orders/fill": cell(own["orders_per_fill"], ".1f"),
            "filled": cell(own["filled_share"], ".1%"),
        }

    return pd.DataFrame(row(name, own) for name, own in summary["strategies"].items())


def conduct(own: Summary) -> str:
    """What a strategy did, from its row of the summary."""
    if own["passive_share"] is None:
        return "It traded nothing."
    late = own["deadline_share"] or 0
    ways = {
        "by resting": own["passive_share"],
        "by crossing": 1 - own["passive_share"] - late,
        "by crossing at the deadline": late,
    }
    shares = [f"{share:.0%} {way}" for way, share in ways.items() if share >= 0.005]
    text = f"It traded {', '.join(shares)}"
    if own["time_to_fill_s"] is not None:
        text += f", on average {own['time_to_fill_s']:,.0f} s after a parent's start"
    if own["orders_per_fill"] is not None:
        text += f". It sent {own['orders_per_fill']:.1f} orders for each fill"
    return f"{text}."


def money(amount: float, summary: Summary) -> str:
    """An amount with its currency. A small one keeps three digits."""
    small = np.format_float_positional(round(amount, 12) + 0.0, 3, fractional=False, trim="-")
    number = f"{amount:,.0f}" if abs(amount) >= 100 else small
    return f"{number} {summary['terms']['currency']}"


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
    if "review" in summary:  # whose own fills no assumption changes
        del costs[ACTUAL]
    as_run = {
        "name": AS_RUN,
        "shortfall_bps": costs,
        "comparisons": summary["comparisons"],
    }
    return [as_run, *(case for case in summary["sensitivity"] if case["shown"])]


def leading_savings(case: Summary) -> dict[str, str]:
    """What the subject saved against its best baseline and its twin, under one assumption."""
    cells = {}
    for each in headlines(case).values():
        if each["role"] == BEST_BASELINE:
            cells["Best baseline"] = each["against"]
        if each["role"] in _QUESTIONS:
            saving = saving_text(each["judged"]["difference_bps"])
            cells[f"Saved against the {each['role']}"] = saving
    return cells
