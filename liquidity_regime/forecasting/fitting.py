"""Reference days to the parameters of the forecasts."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from liquidity_regime.core.arrays import Floats, Ints, rounded
from liquidity_regime.core.errors import ExplainedError
from liquidity_regime.core.hours import SECOND_NS
from liquidity_regime.detection import DetectorSettings, detect
from liquidity_regime.feeds.day import MarketDay
from liquidity_regime.feeds.facts import facts_of
from liquidity_regime.feeds.outline import for_quotes
from liquidity_regime.feeds.quotes import mid_changes
from liquidity_regime.forecasting.activity import BAR_S, VARIANCE
from liquidity_regime.forecasting.activity_fit import ActivityFit, BarsOfDay
from liquidity_regime.forecasting.move import MoveRegression, move_inputs
from liquidity_regime.forecasting.outlook import REGIME_SCORES
from liquidity_regime.forecasting.parameters import (
    MOVE_INPUTS,
    ForecastParameters,
    ForecastWeights,
    Skill,
)
from liquidity_regime.forecasting.sampling import SampledDay, sample_day, watched_span_ns
from liquidity_regime.hawkes import HawkesProcess
from liquidity_regime.trades_through.events import Events

LEAST_STEPS = 120
_MOST_STEPS = 200_000
_STEPS_PER_MID_LIFE = 20
_MID_LIVES_AHEAD = 2
_LONGEST_HORIZON_S = 600
_GROUPS = tuple(MOVE_INPUTS)
# Each set of inputs is the first so many groups. The twin has no sweeps and no regimes.
_INPUT_SETS = {"book": 2, "+ trades": 3, "+ sweeps": 4, "+ regimes": 5}
_TWIN = "+ trades"
_FULL = "+ regimes"

type _WatchedDays = Sequence[tuple[MarketDay, Events]]


class NothingToLearnError(ExplainedError):
    """The days cannot teach any forecast."""


class ForecastFit(NamedTuple):
    """The fitted parameters, and what they forecast on the days that they were fitted on.

    Attributes
    ----------
    full_moves, twin_moves
        For each of `days`, the mid's expected move in average spreads, by step and latency.
    """

    parameters: ForecastParameters
    days: list[SampledDay]
    full_moves: list[Floats]
    twin_moves: list[Floats]


def fit_forecasts(
    process: HawkesProcess,
    events: Events,
    days: Sequence[MarketDay],
    detector: DetectorSettings | None = None,
) -> ForecastFit:
    """Learn from `days`, over the time that `events` cover and never beyond it."""
    watched = _watched_days(days, events)
    mid_life_s, step_s, steps_ahead = _time_scales(watched)

    samples: list[SampledDay] = []
    inputs: list[Floats] = []
    bars: list[BarsOfDay] = []
    for day, own in watched:
        sample = sample_day(day, own, step_s)
        if len(sample.times_ns):
            signals = detect(own, process, detector)
            samples.append(sample)
            inputs.append(_move_inputs(sample, signals))
            regimes = _scores(signals, "both", sample.bars.end_ns)
            bars.append(BarsOfDay(day.session, sample.bars, regimes))
    moves = np.concatenate([np.empty(0), *(_moves_ahead(each, steps_ahead) for each in samples)])
    known = np.isfinite(moves)
    if np.count_nonzero(known) < LEAST_STEPS:
        raise NothingToLearnError("The data has too little time with a two-sided book.")

    regression = MoveRegression(np.concatenate([x[:, 0] for x in inputs])[known], moves[known])
    fits = {name: regression.fit(_GROUPS[:count]) for name, count in _INPUT_SETS.items()}
    activity = ActivityFit(bars)
    horizon_s = steps_ahead * step_s
    outcome = f"the mid's move in {horizon_s} s"
    units_bps = np.concatenate([each.readings[each.usable, 0]["unit_bps"] for each in samples])
    parameters = ForecastParameters.model_validate(
        {
            "move_horizon_s": horizon_s,
            "step_s": step_s,
            "mid_life_s": round(mid_life_s, 3),
            "spread_bps": np.median(units_bps),
            "volatility_bps": math.sqrt(activity.usual[:, VARIANCE].mean() / BAR_S),
            "usual": [rounded(curve) for curve in activity.usual.T],
            "typical_bar": rounded(activity.typical_bar),
            "best_quotes_only": all(facts_of(day).best_quotes_only for day, _ in watched),
            "full": _stored(fits[_FULL].weights, activity.weights(sweeps=True)),
            "without_sweeps": _stored(fits[_TWIN].weights, activity.weights(sweeps=False)),
            "move_skill": [
                Skill(outcome=outcome, inputs=name, explained=round(fit.r_squared, 4))
                for name, fit in fits.items()
            ],
            "activity_skill": list(activity.skill()),
        }
    )
    return ForecastFit(
        parameters=parameters,
        days=samples,
        full_moves=[x @ fits[_FULL].weights for x in inputs],
        twin_moves=[x @ fits[_TWIN].weights for x in inputs],
    )


def _watched_days(days: Sequence[MarketDay], events: Events) -> _WatchedDays:
    """The days that `events` cover some of, each with its own."""
    pairs = [(day, events.between(day.session.open_ns, day.session.close_ns)) for day in days]
    watched = [(day, own) for day, own in pairs if len(own.windows)]
    if not all(facts_of(day).positive_prices for day, _ in watched):
        raise NothingToLearnError("Some prices are at or below zero.")
    if not all(facts_of(day).quotes_between_trades for day, _ in watched):
        raise NothingToLearnError("The quotes are known only at trades.")
    return watched


def _time_scales(watched: _WatchedDays) -> tuple[float, int, int]:
    """The seconds between changes of the mid, those between samples, and the steps to forecast."""
    seconds, changes = np.sum([_mid_changes(day, own) for day, own in watched], axis=0)
    mid_life_s = seconds / max(changes, 1)
    step_s = max(int(mid_life_s / _STEPS_PER_MID_LIFE), math.ceil(seconds / _MOST_STEPS), 1)
    horizon_s = min(_MID_LIVES_AHEAD * mid_life_s, _LONGEST_HORIZON_S)
    return mid_life_s, step_s, max(round(horizon_s / step_s), 2)


def _move_inputs(sample: SampledDay, signals: pd.DataFrame) -> Floats:
    """By step, latency and input."""
    lean = _scores(signals, "ask", sample.times_ns) - _scores(signals, "bid", sample.times_ns)
    return move_inputs(sample.readings, lean[:, None].repeat(sample.readings.shape[1], 1))


def _stored(move: Floats, activity: Floats) -> ForecastWeights:
    by_measure = tuple(tuple(map(rounded, stretches)) for stretches in activity)
    return ForecastWeights(move=rounded(move), activity=by_measure)


def _mid_changes(day: MarketDay, events: Events) -> tuple[int, int]:
    """The seconds that were watched, and in how many of them the mid changed."""
    span_ns = watched_span_ns(events)
    return len(range(*span_ns, SECOND_NS)), mid_changes(for_quotes(day), *span_ns)


def _scores(signals: pd.DataFrame, scope: str, times_ns: Ints) -> Ints:
    """One scope's regime as it was known at each time."""
    own = signals[signals["scope"] == scope]
    scores = np.array([0, *(REGIME_SCORES[regime] for regime in own["regime"])])
    return scores[np.searchsorted(own["ts_ns"].to_numpy(), times_ns, side="right")]


def _moves_ahead(sample: SampledDay, steps: int) -> Floats:
    """The mid's move over the next `steps`, in average spreads, or NaN where that is not known."""
    now = sample.readings[:, 0]
    moves = np.full(len(sample.times_ns), np.nan)
    change = (now["level_bps"][steps:] - now["level_bps"][:-steps]) / now["unit_bps"][:-steps]
    known = sample.usable[:-steps] & (sample.segment[steps:] == sample.segment[:-steps])
    moves[:-steps] = np.where(known, change, np.nan)
    return moves
