"""Reference days to an impact: a regression on their public trades, weighed against the law."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import nnls
from scipy.signal import lfilter

from liquidity_regime.core.arrays import Flags, Floats, Records, rounded
from liquidity_regime.core.hours import SECOND_NS
from liquidity_regime.feeds.tape import ASK, NO_SIDE
from liquidity_regime.forecasting.activity import BAR_NS, BAR_S, VARIANCE, VOLUME, UsualDay
from liquidity_regime.forecasting.parameters import ForecastParameters
from liquidity_regime.forecasting.sampling import SampledDay
from liquidity_regime.impact.liquidity import expected_bars
from liquidity_regime.impact.parameters import (
    BENCHMARK_SHARE,
    LAW_DOUBT,
    DayScale,
    Impact,
    Measurement,
)
from liquidity_regime.impact.response import HALF_LIVES_S, Term, push

LEAST_TRADED_BARS = 30
# A thin market answers late, so the moves are fitted over 10 s, a minute and five minutes at once.
_SPANS_BARS = (1, 6, 30)
# Blocks often move the price little for their size, and would rule the fit. So what a trade has
# beyond this quantile of the sizes counts with whichever of these weights fits best.
_BLOCK_QUANTILE = 0.95
_BLOCK_WEIGHTS = (0.0, 0.1, 0.3, 0.6, 1.0)
_FOLDS = 10  # stretches of time, each of which is left out in turn to find the error
_LONG_MOVE_BARS = 60
_PRIOR_LONG_MOVES = 30  # a variance ratio of 1 counts as much as this many long moves


class Evidence(NamedTuple):
    """A day's bars, each with the mid's move and the market's flows at its two edges.

    Attributes
    ----------
    usable
        Whether the market was watched and open throughout the bar.
    plain_flows, block_flows
        By edge and half-life: the flows of trades up to a block's size, and of the rest of blocks.
    """

    move_bps: Floats
    usable: Flags
    plain_flows: Floats
    block_flows: Floats
    dearness: Floats
    expected_variance: Floats

    def flows(self, block_weight: float) -> Floats:
        return self.plain_flows + block_weight * self.block_flows

    def pushes(self, sizes: Floats, block_weight: float) -> Floats:
        """By bar and half-life: the move that a term of 1 bp and of that size accounts for."""
        changes = np.diff(push(self.flows(block_weight) / sizes), axis=0)
        return np.asarray((self.usable * self.dearness)[:, None] * changes)

    def missed_bps(self, terms: Sequence[Term], block_weight: float) -> Floats:
        """What fitted terms leave unexplained of each bar's move."""
        pushes = self.pushes(np.array([term.size for term in terms]), block_weight)
        return np.asarray(self.move_bps - pushes @ [term.bps for term in terms])


class _Regression:
    """The days' moves on their pushes over each span, in units of that time's volatility."""

    def __init__(self, days: Sequence[Evidence], scale: DayScale, block_weight: float) -> None:
        self.block_weight = block_weight
        self.flows = np.concatenate([day.flows(block_weight) for day in days])
        # The response bends where a flow stands out from the market's own.
        self._sizes = np.sqrt(np.mean(self.flows**2, axis=0)).clip(1e-9 * scale.volume)
        by_span: list[list[Floats]] = [[] for _ in _SPANS_BARS]
        for day in days:
            columns = np.column_stack([day.pushes(self._sizes, block_weight), day.move_bps])
            for rows, span in zip(by_span, _SPANS_BARS, strict=True):
                volatility = np.sqrt(sums_over(day.expected_variance, span) / span).clip(1e-9)
                rows.append(sums_over(columns, span) / volatility[:, None])
        tables = [np.concatenate(rows) for rows in by_span]
        self._rows = np.concatenate(tables)
        self._folds = np.concatenate([np.arange(len(t)) * _FOLDS // max(len(t), 1) for t in tables])
        self.loss = nnls(self._rows[:, :-1], self._rows[:, -1])[1]

    def terms(self, without_fold: int | None = None) -> tuple[Term, ...]:
        rows = self._rows[self._folds != without_fold]
        weights = rounded(nnls(rows[:, :-1], rows[:, -1])[0])
        fitted = zip(HALF_LIVES_S, rounded(self._sizes), weights, strict=True)
        return tuple(Term(half_life_s=life_s, size=size, bps=bps) for life_s, size, bps in fitted)


def fit_impact(forecasts: ForecastParameters, days: Sequence[SampledDay]) -> Impact | None:
    """The impact of the days that `forecasts` were fitted on. None if nothing traded or moved."""
    usual = UsualDay.of(forecasts, days[-1].session)
    if (scale := DayScale.of(usual, _variance_ratio(days))) is None:
        return None
    trades = [sided_trades(day) for day in days]
    if sum(len(np.unique(own["ts_ns"] // BAR_NS)) for own in trades) < LEAST_TRADED_BARS:
        return Impact.by_law(scale)
    block = block_size(days)
    evidence = [evidence_of(day, forecasts, scale, block) for day in days]
    measurement = _measure(evidence, scale, any(day.sides_inferred for day in days))
    return Impact(day=scale, terms=_blend(measurement, scale), measurement=measurement)


def sided_trades(day: SampledDay) -> Records:
    """The trades within the day's bars whose aggressor is known."""
    ends_ns = day.bars.end_ns
    if not len(ends_ns):
        return day.trades[:0]
    ts_ns = day.trades["ts_ns"]
    inside = (ts_ns > ends_ns[0] - BAR_NS) & (ts_ns <= ends_ns[-1])
    return day.trades.compress(inside & (day.trades["side"] != NO_SIDE) & (day.trades["size"] > 0))


def block_size(days: Sequence[SampledDay]) -> float:
    sizes = np.concatenate([sided_trades(day)["size"] for day in days])
    return float(np.quantile(sizes, _BLOCK_QUANTILE))


def evidence_of(
    day: SampledDay, forecasts: ForecastParameters, scale: DayScale, block: float
) -> Evidence:
    """What a day shows, where a trade is a block if it is larger than `block`."""
    trades = sided_trades(day)
    plain = np.minimum(trades["size"], block)
    expected = expected_bars(forecasts, day.bars, day.session)
    usable = np.isfinite(day.bar_moves_bps)
    return Evidence(
        move_bps=np.where(usable, day.bar_moves_bps, 0.0),
        usable=usable,
        plain_flows=faded_flows(day, plain, HALF_LIVES_S),
        block_flows=faded_flows(day, trades["size"] - plain, HALF_LIVES_S),
        dearness=scale.dearness(expected[:, VARIANCE], expected[:, VOLUME]),
        expected_variance=expected[:, VARIANCE],
    )


def faded_flows(day: SampledDay, sizes: Floats, half_lives_s: Sequence[float]) -> Floats:
    """By edge of the bars and by half-life, if the day's `sided_trades` had these sizes."""
    ends_ns = day.bars.end_ns
    trades = sided_trades(day)
    signed = np.where(trades["side"] == ASK, sizes, -sizes)
    bar = np.searchsorted(ends_ns, trades["ts_ns"])
    age_s = (ends_ns[bar] - trades["ts_ns"]) / SECOND_NS
    flows = np.zeros((len(ends_ns) + 1, len(half_lives_s)))
    for k, half_life_s in enumerate(half_lives_s if len(ends_ns) else ()):
        fresh = np.bincount(bar, signed * 0.5 ** (age_s / half_life_s), len(ends_ns))
        flows[1:, k] = lfilter([1], [1, -(0.5 ** (BAR_S / half_life_s))], fresh)
    return flows


def sums_over(values: Floats, bars: int) -> Floats:
    """The sums of each so many rows. The rows that are left over are dropped."""
    whole = len(values) // bars
    return np.asarray(values[: whole * bars].reshape(whole, bars, *values.shape[1:]).sum(axis=1))


def _measure(days: Sequence[Evidence], scale: DayScale, sides_inferred: bool) -> Measurement:
    regressions = (_Regression(days, scale, block_weight) for block_weight in _BLOCK_WEIGHTS)
    best = min(regressions, key=lambda regression: regression.loss)
    terms = best.terms()
    without_each = [scale.benchmark_bps(best.terms(without_fold=k)) for k in range(_FOLDS)]
    error_bps = math.sqrt((_FOLDS - 1) * np.var(without_each))  # the jackknife's
    # A side that was inferred from the quotes partly explains their move by itself. So such a
    # measurement is doubted as much as the law, however precise it is.
    log_error = error_bps / max(scale.benchmark_bps(terms), error_bps, 1e-300)
    log_variance = log_error**2 + sides_inferred * LAW_DOUBT**2
    moves = np.concatenate([day.move_bps for day in days])
    missed = np.concatenate([day.missed_bps(terms, best.block_weight) for day in days])
    return Measurement(
        terms=terms,
        block_weight=best.block_weight,
        error_bps=float(f"{error_bps:.5g}"),
        weight=round(LAW_DOUBT**2 / (LAW_DOUBT**2 + log_variance), 4) if error_bps else 0.0,
        r_squared=round(1 - float(missed @ missed) / max(float(moves @ moves), 1e-300), 4),
        bars=sum(int(day.usable.sum()) for day in days),
        largest_flows=rounded(np.abs(best.flows).max(axis=0)),
    )


def _blend(measurement: Measurement, scale: DayScale) -> tuple[Term, ...]:
    """Both sets of terms, which together charge the benchmark parent their geometric mean."""
    weight = measurement.weight
    law_bps = scale.law_bps(BENCHMARK_SHARE * scale.volume)
    measured_bps = scale.benchmark_bps(measurement.terms)
    level_bps = max(measured_bps, measurement.error_bps) ** weight * law_bps ** (1 - weight)
    share = weight if measured_bps else 0.0
    terms = [term.times((1 - share) * level_bps / law_bps) for term in scale.law_terms()]
    if share:
        terms += [term.times(share * level_bps / measured_bps) for term in measurement.terms]
    return tuple(term for term in terms if term.bps)


def _variance_ratio(days: Sequence[SampledDay]) -> float:
    """Short moves overstate the risk where quotes flicker, and understate it in a trend."""
    moves = [np.nan_to_num(day.bar_moves_bps) for day in days]
    long = np.concatenate([sums_over(own, _LONG_MOVE_BARS) ** 2 for own in moves])
    short = np.concatenate([sums_over(own**2, _LONG_MOVE_BARS) for own in moves])
    if not short.any():
        return 1.0
    prior = _PRIOR_LONG_MOVES * short.mean()
    return float((long.sum() + prior) / (short.sum() + prior))
