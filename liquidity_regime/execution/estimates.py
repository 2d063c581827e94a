"""What a parent is expected to cost over each of some durations, and which of them to choose."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from liquidity_regime.core.arrays import Floats
from liquidity_regime.core.errors import InputError
from liquidity_regime.core.hours import DAY_S, SECOND_NS, Session
from liquidity_regime.execution.adaptive_policy import leeway_s
from liquidity_regime.execution.reservation import RISK_CHARGE, mean_cost
from liquidity_regime.execution.tactics import tactics_for
from liquidity_regime.execution.venue import VenueSettings
from liquidity_regime.forecasting.activity import BAR_S
from liquidity_regime.forecasting.outlook import Outlook
from liquidity_regime.impact.liquidity import slices_ahead
from liquidity_regime.impact.parameters import Impact, impact_for
from liquidity_regime.impact.planning import variance_of
from liquidity_regime.impact.response import EVEN_SLICES

MOST_PARTICIPATION = 0.3  # of what others trade. Beyond it, little is known of any market's impact
_LADDER_MINUTES = (0.5, 1, 2, 3, 5, 10, 15, 20, 30, 45, 60, 90, 120, 180, 240, 360, 480, 720)
_MARGIN_S = 60  # the longest duration leaves this long for the clean-up before the close
# Volatility is itself uncertain, so costs have heavy tails and a narrow middle. This is the figure
# of Student's t with five degrees of freedom.
_DEVIATIONS_FOR_80_PERCENT = 1.143


@dataclass(frozen=True)
class Question:
    """A parent that is yet to be sent, and the fees that it would pay.

    Attributes
    ----------
    durations_s
        Those to price. By default they run from half a minute to the close.
    longest_s, max_participation
        The parent's own limits, which the recommended duration keeps to if any does.
    """

    quantity: float
    urgency: float
    venue: VenueSettings
    durations_s: Sequence[float] = ()
    longest_s: float = math.inf
    max_participation: float | None = None


class Estimate(NamedTuple):
    """A row for each duration, the impact behind them, and what the trader must be warned of."""

    question: Question
    table: pd.DataFrame
    impact: Impact
    warnings: list[str]

    @property
    def recommended(self) -> "pd.Series[float]":
        return self.table[self.table["recommended"]].iloc[0]


def no_forecasts() -> InputError:
    return InputError(
        "An estimate needs forecasts of volume and volatility, and this model has none.",
        "Fit it on market data that has a book or quotes, and not on sweeps or trades alone.",
    )


def estimate(outlook: Outlook, question: Question) -> Estimate:
    """The cost of trading at an even pace from the outlook's time on, in open time."""
    if (impact := impact_for(outlook)) is None:
        raise no_forecasts()
    durations_s, warnings = _durations_s(outlook, question)
    quantity = question.quantity
    ahead = [
        slices_ahead(outlook.expectation, outlook.now_ns, each / EVEN_SLICES, EVEN_SLICES)
        for each in durations_s
    ]
    even = np.full(EVEN_SLICES, 1 / EVEN_SLICES)
    spreads_bps = np.array([each.spread_bps.mean() for each in ahead])
    spread_bps, fees_bps = _children_bps(outlook, question, durations_s, spreads_bps)
    impact_bps = np.array([impact.cost_in(each, quantity).even_bps() for each in ahead])
    variances = np.array([variance_of(even, each.variance) for each in ahead])
    deviation_bps = np.sqrt(impact.day.variance_ratio * variances)
    cost_bps = spread_bps + fees_bps + impact_bps
    participation = quantity / np.array([each.volume.sum() for each in ahead])
    table = pd.DataFrame(
        {
            "duration_s": durations_s,
            "participation": participation,
            "spread_bps": spread_bps,
            "fees_bps": fees_bps,
            "impact_bps": impact_bps,
            "cost_bps": cost_bps,
            "deviation_bps": deviation_bps,
            "low_bps": cost_bps - _DEVIATIONS_FOR_80_PERCENT * deviation_bps,
            "high_bps": cost_bps + _DEVIATIONS_FOR_80_PERCENT * deviation_bps,
            "impact_low_bps": impact_bps / impact.doubt,
            "impact_high_bps": impact_bps * impact.doubt,
            "supported": (participation <= MOST_PARTICIPATION)
            & [impact.has_seen(quantity, each) for each in durations_s],
        }
    )
    best = _best(table, question)
    if not table["supported"][best]:
        warnings.append(_beyond_the_data(table, quantity, impact))
    if impact.measurement and BAR_S * impact.measurement.bars < impact.day.open_s / 2:
        warnings.append(
            "The model has seen less than half a day, and guesses the rest. Fit it on whole days."
        )
    return Estimate(question, table.assign(recommended=table.index == best), impact, warnings)


def _durations_s(outlook: Outlook, question: Question) -> tuple[Floats, list[str]]:
    left_s = _time_left_s(outlook.expectation.usual.session, outlook.now_ns)
    if asked_s := question.durations_s:
        cut = (
            f"The market closes in {left_s:,.0f} s of trading, so longer durations are cut to that."
        )
        return np.unique(np.minimum(asked_s, left_s)), [cut] * (max(asked_s) > left_s)
    longest_s = min(max(math.floor(left_s - _MARGIN_S), left_s / 2), question.longest_s)
    ladder_s = 60.0 * np.array(_LADDER_MINUTES)
    return np.append(ladder_s[ladder_s < 0.95 * longest_s], longest_s), []


def _time_left_s(session: Session, now_ns: int) -> float:
    """A market that trades round the clock always has a day left."""
    if session.hours.length_s == DAY_S and not session.hours.breaks_s:
        return DAY_S
    return session.clock.between_ns(max(now_ns, session.open_ns), session.close_ns) / SECOND_NS


def _children_bps(
    outlook: Outlook, question: Question, durations_s: Floats, spreads_bps: Floats
) -> tuple[Floats, Floats]:
    """What the adaptive tactic expects to pay of the spread and in fees, in each child's time."""
    learned = outlook.learned
    tactics = tactics_for(outlook)
    assert learned
    assert tactics
    venue = question.venue
    children = max(question.quantity / tactics.clip_size, 1)
    times_s = np.minimum(durations_s / children, leeway_s(learned))
    free = venue.model_copy(update={"maker_fee_bps": 0.0, "taker_fee_bps": 0.0})
    spreads = mean_cost(learned, tactics, free, times_s)
    with_fees = spreads if venue == free else mean_cost(learned, tactics, venue, times_s)
    return spreads * spreads_bps, (with_fees - spreads) * learned.spread_bps


def _best(table: pd.DataFrame, question: Question) -> int:
    """The row with the least cost and charge for risk. Where none is allowed, it is the longest."""
    cap = question.max_participation or math.inf
    allowed = table[table["supported"] & (table["participation"] <= cap)]
    if allowed.empty:
        return len(table) - 1
    scores = allowed["cost_bps"] + RISK_CHARGE * question.urgency * allowed["deviation_bps"]
    return int(allowed.index.to_numpy()[scores.argmin()])


def _beyond_the_data(table: pd.DataFrame, quantity: float, impact: Impact) -> str:
    participation = table["participation"].iloc[-1]
    why = "more than the market bought or sold on balance in any such time of the reference days"
    if participation > MOST_PARTICIPATION:
        why = f"{participation:.0%} of what others are expected to trade"
    return (
        f"{quantity:,.12g} is {quantity / impact.day.volume:.1%} of a usual day's volume. Even "
        f"over the longest duration here, that is {why}. The data does not support an estimate "
        "there, and the cost may be far higher. Take longer, or trade less."
    )
