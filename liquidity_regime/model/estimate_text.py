"""An estimate in words, and its table for the eye."""

import datetime as dt
from typing import Any

import numpy as np
import pandas as pd

from liquidity_regime.execution.estimates import Estimate
from liquidity_regime.execution.reservation import RISK_CHARGE
from liquidity_regime.feeds.synthetic.market import SYNTHETIC, SYNTHETIC_CAVEAT
from liquidity_regime.hawkes import HawkesProcess
from liquidity_regime.model.estimating import verb_of

_TITLES = {
    "spread_bps": "Spread",
    "fees_bps": "Fees",
    "impact_bps": "Impact",
    "cost_bps": "Cost",
    "deviation_bps": "Deviation",
}


def duration_text(duration_s: float) -> str:
    hours, seconds = divmod(round(duration_s), 3600)
    minutes, seconds = divmod(seconds, 60)
    parts = ((hours, "h"), (minutes, "min"), (seconds, "s"))
    return " ".join(f"{count} {unit}" for count, unit in parts if count) or "0 s"


def answer(
    estimate: Estimate, process: HawkesProcess, side: Any, start: str | dt.time | None
) -> list[str]:
    """The recommendation, what it rests on, and how sure the impact is."""
    best = estimate.recommended
    question = estimate.question
    order = f"{verb_of(side)} {question.quantity:,.12g} {process.symbol}".strip()
    has_fees = question.venue.maker_fee_bps or question.venue.taker_fee_bps
    caveats = [SYNTHETIC_CAVEAT] if process.symbol == SYNTHETIC.symbol else []
    return [
        f"To {order} from {start or 'the open'} on a usual day, take "
        f"{duration_text(best['duration_s'])}. Expect it to cost {best['cost_bps']:z.1f} bps"
        f"{'' if has_fees else ' before fees'}. Four times in five, that should lie between "
        f"{best['low_bps']:z.1f} and {best['high_bps']:z.1f}.",
        f"That is {_percent(question.quantity / estimate.impact.day.volume)} of a day's volume, "
        f"and {_percent(best['participation'])} of what others trade meanwhile. At an urgency of "
        f"{question.urgency:g}, a basis point of deviation counts as "
        f"{RISK_CHARGE * question.urgency:g} of cost.",
        f"Its impact is {best['impact_bps']:.1f} bps, but may well be anything from "
        f"{best['impact_low_bps']:.1f} to {best['impact_high_bps']:.1f}, which the range above "
        "does not count.",
        *caveats,
    ]


def shown_table(estimate: Estimate) -> pd.DataFrame:
    """Each duration's figures as text. Costs are in bps."""
    table = estimate.table
    notes = [
        ", ".join(["recommended"] * is_best + ["beyond the data"] * (not is_supported))
        for is_best, is_supported in zip(table["recommended"], table["supported"], strict=True)
    ]
    return pd.DataFrame(
        {
            "Duration": table["duration_s"].map(duration_text),
            "Participation": table["participation"].map("{:,.1%}".format),
            **{title: table[name].map("{:z.2f}".format) for name, title in _TITLES.items()},
            "Note": notes,
        }
    )


def _percent(share: float) -> str:
    """To three significant digits, and never with an exponent."""
    return np.format_float_positional(100 * share, 3, fractional=False, trim="-") + "%"
