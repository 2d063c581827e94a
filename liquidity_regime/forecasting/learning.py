"""Reference days to the forecasts and tactics of a model."""

import math
import warnings
from collections.abc import Sequence

import numpy as np
import pandas as pd

from liquidity_regime.core.hours import SECOND_NS
from liquidity_regime.detection import DetectorSettings, detect
from liquidity_regime.feeds.day import MarketDay
from liquidity_regime.feeds.facts import facts_of
from liquidity_regime.feeds.quotes import sample_quotes
from liquidity_regime.forecasting.activity import BAR_S, VARIANCE
from liquidity_regime.forecasting.activity_fit import ActivityFit, BarsOfDay
from liquidity_regime.forecasting.move import MoveRegression, move_inputs
from liquidity_regime.forecasting.outlook import REGIME_SCORES
from liquidity_regime.forecasting.sampling import SampledDay, sample_day, watched_span_ns
from liquidity_regime.forecasting.tactics_fit import fit_tactics, rounded
from liquidity_regime.hawkes import FitWarning, Model
from liquidity_regime.hawkes.learned import MOVE_INPUTS, Learned, Learner, Skill
from liquidity_regime.hawkes.model import Floats, Ints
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


def learn(
    model: Model,
    days: Sequence[MarketDay],
    events: Sequence[Events],
    detector: DetectorSettings | None = None,
) -> Model:
    """`model` with the forecasts and tactics that `days` teach, if they hold enough for that.

    `events` holds each day's own, and only the time that they cover is used. So a day that was cut
    short with `Events.between` teaches nothing of what came later.
    """
    pairs = [(day, own) for day, own in zip(days, events, strict=True) if len(own.windows)]
    if not all(facts_of(day).positive_prices for day, _ in pairs):
        return _unlearned(model, "some prices are at or below zero")
    if not all(facts_of(day).quotes_between_trades for day, _ in pairs):
        return _unlearned(model, "the quotes are known only at trades")
    seconds, changes = np.sum([_mid_changes(*pair) for pair in pairs], axis=0)
    mid_life_s = seconds / max(changes, 1)
    step_s = max(int(mid_life_s / _STEPS_PER_MID_LIFE), math.ceil(seconds / _MOST_STEPS), 1)
    ahead = max(round(min(_MID_LIVES_AHEAD * mid_life_s, _LONGEST_HORIZON_S) / step_s), 2)

    samples = []
    inputs = []
    bars = []
    for day, own in pairs:
        sample = sample_day(day, own, step_s)
        signals = detect(own, model, detector)
        if not len(sample.times_ns):
            continue
        lean = _scores(signals, "ask", sample.times_ns) - _scores(signals, "bid", sample.times_ns)
        samples.append(sample)
        inputs.append(
            move_inputs(sample.readings, lean[:, None].repeat(sample.readings.shape[1], 1))
        )
        bars.append(
            BarsOfDay(day.session, sample.bars, _scores(signals, "both", sample.bars.end_ns))
        )
    moves = np.concatenate([np.empty(0), *(_moves_ahead(sample, ahead) for sample in samples)])
    if np.count_nonzero(known := np.isfinite(moves)) < LEAST_STEPS:
        return _unlearned(model, "the data has too little time with a two-sided book")

    regression = MoveRegression(np.concatenate([x[:, 0] for x in inputs])[known], moves[known])
    fits = {name: regression.fit(_GROUPS[:count]) for name, count in _INPUT_SETS.items()}
    activity = ActivityFit(bars)

    def learner(weights: Floats, *, sweeps: bool) -> Learner:
        return Learner(
            move=rounded(weights),
            activity=tuple(tuple(map(rounded, rows)) for rows in activity.weights(sweeps=sweeps)),
            tactics=fit_tactics(samples, [x @ weights for x in inputs]),
        )

    outcome = f"the mid's move in {ahead * step_s} s"
    skill = [
        Skill(outcome=outcome, inputs=name, explained=round(fit.r_squared, 4))
        for name, fit in fits.items()
    ]
    units_bps = np.concatenate([each.readings[each.usable, 0]["unit_bps"] for each in samples])
    learned = Learned.model_validate(
        {
            "move_horizon_s": ahead * step_s,
            "step_s": step_s,
            "mid_life_s": round(mid_life_s, 3),
            "spread_bps": np.median(units_bps),
            "volatility_bps": math.sqrt(activity.usual[:, VARIANCE].mean() / BAR_S),
            "usual": [rounded(curve) for curve in activity.usual.T],
            "typical_bar": rounded(activity.typical_bar),
            "best_quotes_only": all(facts_of(day).best_quotes_only for day, _ in pairs),
            "full": learner(fits[_FULL].weights, sweeps=True),
            "without_sweeps": learner(fits[_TWIN].weights, sweeps=False),
            "move_skill": skill,
            "activity_skill": list(activity.skill()),
        }
    )
    return model.model_copy(update={"learned": learned})


def _unlearned(model: Model, cause: str) -> Model:
    warnings.warn(
        f"The model forecasts only sweeps, because {cause}. `tactic: adaptive` has nothing to "
        "learn from, and will only follow its schedule.",
        FitWarning,
        stacklevel=3,
    )
    return model


def _mid_changes(day: MarketDay, events: Events) -> tuple[int, int]:
    """The seconds that were watched, and in how many of them the mid changed."""
    mids = sample_quotes(day, np.arange(*watched_span_ns(events), SECOND_NS))["mid"]
    return len(mids), int(np.count_nonzero(np.abs(np.diff(mids)) > 0))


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
    known = sample.usable[:-steps] & (sample.stretch[steps:] == sample.stretch[:-steps])
    moves[:-steps] = np.where(known, change, np.nan)
    return moves
