"""The lines that every view of a review opens with."""

from liquidity_regime.core.text import counted
from liquidity_regime.costs.statistics import MIN_SAMPLES
from liquidity_regime.report.verdicts import Summary, as_saving, market_name, money, scope
from liquidity_regime.study.review.record import ACTUAL
from liquidity_regime.study.running.scenarios import AS_RUN, FITTED_IMPACT


def review_answer(summary: Summary) -> list[str]:
    """What the fills cost beside a replay, and how sure that is.

    For our own algorithm's fills, how far its backtest was from them comes first.
    """
    review = summary["review"]
    if not (check := review["simulator"]):
        return [_costs(summary), _saving(summary), _verdict(summary)]
    lines = [_distance(summary), _conduct(summary), _trust(summary)]
    return lines if check["strategy"] == summary["subject"] else [*lines, _costs(summary)]


def _costs(summary: Summary) -> str:
    as_run = summary["review"]["cases"][AS_RUN]
    return (
        f"Your fills cost {as_run['actual_bps']:z.2f} bps; {as_run['strategy']} would have cost "
        f"{as_run['replay_bps']:z.2f}{_with_impact(summary, summary['review']['cases'])}."
    )


def _with_impact(summary: Summary, cases: Summary) -> str:
    """Real fills hold their impact, and a replay holds none."""
    if summary["review"]["is_simulated"]:
        return ""
    if not (case := cases.get(FITTED_IMPACT)):
        return ", before its impact, which was not fitted"
    if case["parents"] < cases[AS_RUN]["parents"]:
        return (
            f". With its impact it is {case['replay_bps']:z.2f} against your "
            f"{case['actual_bps']:z.2f}, on the {case['parents']:,} parents that have a fit"
        )
    return f", or {case['replay_bps']:z.2f} with its impact"


def _saving(summary: Summary) -> str:
    as_run = summary["review"]["cases"][AS_RUN]
    worth = "" if as_run["value"] is None else f" worth {money(as_run['value'], summary)}"
    parents = counted(as_run["parents"], "parent")
    text = f"That is the mean of {parents}{worth} on {market_name(summary)}."
    own, replayed = (summary["strategies"][name] for name in (ACTUAL, as_run["strategy"]))
    if own["weighted_shortfall_bps"] is None:
        return text
    own_bps, replay_bps = (each["weighted_shortfall_bps"]["mean"] for each in (own, replayed))
    text += f" By value, yours cost {own_bps:z.2f} and its {replay_bps:z.2f}"
    if (amount := as_run["saving_money"]) is None:
        return f"{text}."
    return f"{text}, which is {money(abs(amount), summary)} {'less' if amount >= 0 else 'more'}."


def _verdict(summary: Summary) -> str:
    cases = summary["review"]["cases"]
    as_run = cases[AS_RUN]
    name = as_run["strategy"]
    if as_run["finding"] == "too few":
        return _too_few(as_run)
    fair = None if summary["review"]["is_simulated"] else cases.get(FITTED_IMPACT)
    spans = _span(as_saving(as_run["difference_bps"]))
    if fair and fair["finding"] != "too few":
        spans += f", and {_span(as_saving(fair['difference_bps']))} with impact"
    interval = f"The 95% interval of what {name} saves is {spans}, {scope(as_run)}."
    failing = [case for case, each in cases.items() if each["finding"] != as_run["finding"]]
    yours = "were cheaper"
    if not summary["review"]["has_orders"]:
        yours = "look cheaper, but without a blotter the comparison favours them"
    if as_run["finding"] == "dearer":
        return f"Your fills {yours}. {interval}"
    if as_run["finding"] == "none" and fair and fair["finding"] == "dearer":
        return f"With impact, your fills {yours}. {interval}"
    if as_run["finding"] == "none":
        return f"No difference can be shown. {interval}"
    if failing:
        worst = FITTED_IMPACT if FITTED_IMPACT in failing else failing[0]
        return f"{name} looks cheaper, but that does not hold with {worst}. {interval}"
    if not fair and not summary["review"]["is_simulated"]:
        return f"{name} looks cheaper, but it pays no impact here, and you did. {interval}"
    return f"{name} was cheaper under every assumption. {interval}"


def _distance(summary: Summary) -> str:
    check = summary["review"]["simulator"]
    as_run = check["cases"][AS_RUN]
    return (
        f"A backtest of {check['strategy']} on the same {counted(as_run['parents'], 'parent')} is "
        f"{abs(as_run['difference_bps']['mean']):.2f} bps from what happened: your fills cost "
        f"{as_run['actual_bps']:z.2f} bps, and the backtest's {as_run['replay_bps']:z.2f}"
        f"{_with_impact(summary, check['cases'])}."
    )


def _conduct(summary: Summary) -> str:
    check = summary["review"]["simulator"]
    own, replayed = (summary["strategies"][name] for name in (ACTUAL, check["strategy"]))
    parents = (
        f"Of the parents, {check['same_parents']:,} cost the same, and half are within "
        f"{check['median_gap_bps']:.2f} bps."
    )
    if own["passive_share"] is None or replayed["passive_share"] is None:
        return parents
    return (
        f"The backtest filled {replayed['passive_share']:.0%} by resting against your "
        f"{own['passive_share']:.0%}, after {replayed['time_to_fill_s']:,.1f} s against "
        f"{own['time_to_fill_s']:,.1f}. {parents}"
    )


def _trust(summary: Summary) -> str:
    as_run = summary["review"]["simulator"]["cases"][AS_RUN]
    if not summary["review"]["has_orders"]:
        return (
            "That is no fair test of the backtest, which had to end each parent at its last fill. "
            "Pass their blotter with --orders."
        )
    if as_run["finding"] == "too few":
        return _too_few(as_run)
    finding = {
        "cheaper": "The backtest was too hopeful.",
        "dearer": "The backtest was too harsh.",
        "none": "No bias of the backtest can be shown.",
    }[as_run["finding"]]
    return (
        f"{finding} The 95% interval of its cost less yours is {_span(as_run['difference_bps'])}, "
        f"{scope(as_run)}."
    )


def _too_few(comparison: Summary) -> str:
    return (
        f"There is no verdict: that needs {MIN_SAMPLES} parents that do not overlap, and has "
        f"{comparison['difference_bps']['samples']}."
    )


def _span(interval: Summary) -> str:
    return f"{interval['low']:z.2f} to {interval['high']:z.2f} bps"
