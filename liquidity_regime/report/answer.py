"""The lines that every view of a comparison opens with: what to use, the gain, and the doubts."""

from liquidity_regime.core.text import counted
from liquidity_regime.costs.judgement import MARKED, MOST_DAYS
from liquidity_regime.costs.statistics import MIN_SAMPLES
from liquidity_regime.report.review_answer import review_answer
from liquidity_regime.report.verdicts import (
    Summary,
    as_saving,
    cost_alone,
    market_name,
    money,
    scope,
)

_MOST_NAMES = 5


def answer(summary: Summary) -> list[str]:
    """Which strategy to use, what it saves, how sure that is, and the first of the caveats."""
    caveat = [f"Caveat: {each}" for each in summary["caveats"][:1]]
    if not summary["strategies"]:
        return ["No parent order ran to its end, so there is no cost to report.", *caveat]
    if "review" in summary:
        return [*review_answer(summary), *caveat]
    if not (advice := summary.get("advice")):
        name = summary["subject"]
        cost = cost_alone(name, summary["strategies"][name]["shortfall_bps"])
        return [cost, "No rival ran, so there is no strategy to recommend.", *caveat]
    runner_up = advice["against_runner_up"]
    twap = advice["against_twap"]
    shown = [twap, runner_up] if twap and twap["against"] != runner_up["against"] else [runner_up]
    return [_choice(advice, summary), _gain(shown, summary), _doubt(shown, summary), *caveat]


def _choice(advice: Summary, summary: Summary) -> str:
    best = advice["strategy"]
    market = market_name(summary)
    count = len(advice["candidates"])
    if advice["against_runner_up"]["finding"] == "too few":
        return f"No verdict on {market}: there are too few parents to say which strategy to use."
    if not (tied := advice["tied_with"]):
        return f"Use {best}: on {market} it is the cheapest of {count} strategies."
    names = [best, *tied]
    if len(names) > _MOST_NAMES:
        names = [*names[: _MOST_NAMES - 1], f"{len(names) - _MOST_NAMES + 1} others"]
    among = (
        f"all {count} are tied"
        if len(tied) + 1 == count
        else f"they are tied for cheapest of {count}"
    )
    return f"Use {', '.join(names[:-1])} or {names[-1]}: on {market} {among}."


def _gain(shown: list[Summary], summary: Summary) -> str:
    def saved(comparison: Summary) -> str:
        judged = comparison["judged"]
        text = f"{as_saving(judged['difference_bps'])['mean']:z.2f} bps"
        if (amount := judged["saving_money"]) is not None:
            # Weighted by value, a saving per parent can be a loss.
            text += f" ({money(abs(amount), summary)}{' lost by value' * (amount < 0)})"
        return f"{text} against {comparison['against']}"

    last = shown[-1]
    worth = "" if last["value"] is None else f" worth {money(last['value'], summary)}"
    so_far = "So far, " if last["finding"] == "too few" else ""
    return (
        f"{so_far}{last['strategy']} saved {' and '.join(map(saved, shown))}, the runner-up, on "
        f"{counted(last['parents'], 'parent')}{worth}."
    )


def _doubt(shown: list[Summary], summary: Summary) -> str:
    last = shown[-1]
    if last["finding"] == "too few":
        samples = last["difference_bps"]["samples"]
        return (
            f"How sure: not at all. A verdict needs {MIN_SAMPLES} observations and has {samples}, "
            f"so add about {_days(last['more_days'])}."
        )
    measures = [_measure(each["judged"], summary) for each in shown]
    savings = [as_saving(each["judged"]["difference_bps"]) for each in shown]
    spans = [f"{each['low']:z.2f} to {each['high']:z.2f}" for each in savings]
    if len(set(measures)) == 1:
        intervals = f"{' and '.join(spans)} bps by {measures[0]}"
    else:
        intervals = ", and ".join(f"{s} bps by {m}" for s, m in zip(spans, measures, strict=True))
    kind = "intervals are" if len(shown) > 1 else "interval is"
    return f"How sure: the 95% {kind} {intervals}, {scope(last)}.{_to_break_a_tie(last)}"


def _measure(judged: Summary, summary: Summary) -> str:
    if judged["measure"] == MARKED:
        return f"marked cost (against the mid {summary['mark_s']:g} s after each fill)"
    return "shortfall (timing may show skill)" if judged["shows_skill"] else "shortfall"


def _to_break_a_tie(comparison: Summary) -> str:
    if comparison["finding"] != "none":
        return ""
    if comparison["more_days"] is None:
        return f" Even {MOST_DAYS} more days would hardly break the tie."
    return f" About {_days(comparison['more_days'])} would probably break the tie."


def _days(count: int) -> str:
    return counted(round(float(f"{count:.2g}")), "more day")
