"""Sweeps, volume, variance and spread over the next minutes, from their past and the usual.

Time is cut into bars of ten seconds. For each measure and each stretch of the future, the forecast
is the usual value times ``exp(weights @ inputs)``. The inputs are the logs of how far the measure
and the sweeps have lately been above or below the usual, and the regime.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from operator import itemgetter
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from liquidity_regime.core.arrays import Floats, Ints, Records
from liquidity_regime.core.hours import SECOND_NS, Session
from liquidity_regime.core.jit import compiled
from liquidity_regime.forecasting.parameters import (
    ACTIVITY_INPUTS,
    MEASURES,
    STRETCH_ENDS_S,
    ForecastParameters,
)

BAR_S = 10
BAR_NS = BAR_S * SECOND_NS
BAR_MEMORIES_S = (10.0, 60.0, 300.0, 1800.0, math.inf)
SWEEPS, VOLUME, VARIANCE, SPREAD = range(len(MEASURES))
# The columns of the inputs. The first is the constant.
OWN_PAST = slice(1, 6)
SWEEPS_PAST = slice(6, 11)
REGIME = slice(11, 13)
_LARGEST_LOG_RATIO = 4.0
# What bars are made from: these fields of a reading at each of their edges.
_EDGE_FIELDS = ("sweep_count", "volume", "level_bps", "feed_changes", "alive", "spread_bps")
EDGE = np.dtype([(name, "<f8") for name in _EDGE_FIELDS])
edge_of: Callable[[np.void], tuple[float, ...]] = itemgetter(*_EDGE_FIELDS)


def prior_weights() -> Floats:
    """The weights before any data, by measure, stretch and input: what is high stays high."""
    weights = np.zeros((len(MEASURES), len(STRETCH_ENDS_S), ACTIVITY_INPUTS))
    weights[:, :, OWN_PAST] = [
        [0.1, 0.2, 0.25, 0.2, 0.15],
        [0.0, 0.1, 0.25, 0.25, 0.2],
        [0.0, 0.05, 0.15, 0.25, 0.3],
        [0.0, 0.0, 0.05, 0.2, 0.4],
    ]
    return weights


class Bars(NamedTuple):
    """Bars by their end, with a column per measure. One is `watched` if its feed never stopped."""

    end_ns: Ints
    values: Floats
    watched: NDArray[np.bool_]


def bar_edges_ns(start_ns: int, end_ns: int) -> Ints:
    """The edges of bars from `start_ns` to `end_ns`, both included."""
    return np.arange(-(-start_ns // BAR_NS), end_ns // BAR_NS + 1) * BAR_NS


def bars_between(edges_ns: Ints, readings: Records) -> Bars:
    """The bars between readings at successive edges."""
    sweeps, volume, change_bps, feed_changes = (
        readings[name][1:] - readings[name][:-1]
        for name in ("sweep_count", "volume", "level_bps", "feed_changes")
    )
    values = np.column_stack([sweeps, volume, change_bps**2, readings["spread_bps"][1:]])
    return Bars(edges_ns[1:], values, (feed_changes == 0) & (readings["alive"][1:] > 0))


def bins_of(bars: Bars, session: Session, bins: int) -> Ints:
    """Which of the session's equal bins each bar's middle lies in."""
    share = (bars.end_ns - BAR_NS // 2 - session.open_ns) / (session.close_ns - session.open_ns)
    return (share * bins).astype(np.int64).clip(0, bins - 1)


class RecentBars:
    """Decaying sums of one session's bars, and of what would have been usual in them."""

    def __init__(self, typical_bar: Floats) -> None:
        self._typical = typical_bar
        self._seen = np.zeros((len(MEASURES), len(BAR_MEMORIES_S)))
        self._usual = self._seen.copy()

    def add(self, bars: Bars, usual: Floats) -> Floats:
        """Take bars. Returns the log of seen over usual after each, by measure and memory."""
        out = np.empty((len(usual), *self._seen.shape))
        values = np.ascontiguousarray(bars.values)
        usual = np.ascontiguousarray(usual)
        _log_ratios(self._seen, self._usual, self._typical, values, bars.watched, usual, out)
        return out


@compiled
def _log_ratios(
    seen: Floats,
    expected: Floats,
    typical: Floats,
    values: Floats,
    watched: NDArray[np.bool_],
    usual: Floats,
    out: Floats,
) -> None:
    for m in range(len(BAR_MEMORIES_S)):
        kept = math.exp(-BAR_S / BAR_MEMORIES_S[m])
        for bar in range(len(values)):
            for k in range(len(typical)):
                seen[k, m] *= kept
                expected[k, m] *= kept
                if watched[bar] and not np.isnan(values[bar, k] + usual[bar, k]):
                    seen[k, m] += values[bar, k]
                    expected[k, m] += usual[bar, k]
                # One typical bar on both sides keeps a short silence from counting as a drought.
                out[bar, k, m] = math.log((seen[k, m] + typical[k]) / (expected[k, m] + typical[k]))


def inputs_of(log_ratios: Floats, regime: Ints) -> Floats:
    """The inputs by moment and measure. `regime` is +1 in a surge and -1 in a calm."""
    inputs = np.ones((*log_ratios.shape[:2], ACTIVITY_INPUTS))
    inputs[:, :, OWN_PAST] = log_ratios
    inputs[:, :, SWEEPS_PAST] = log_ratios[:, [SWEEPS]]
    inputs[:, :, REGIME] = np.column_stack([regime > 0, regime < 0])[:, None]
    return inputs


def multiples(log_ratio: Floats) -> Floats:
    """From ``weights @ inputs`` to multiples of the usual, within bounds."""
    return np.exp(log_ratio.clip(-_LARGEST_LOG_RATIO, _LARGEST_LOG_RATIO))


class UsualDay:
    """The usual curves, laid over one session. `per_bar` is by bin and measure."""

    def __init__(self, per_bar: Floats, session: Session) -> None:
        self.per_bar = per_bar
        self.session = session
        self._bin_ns = (session.close_ns - session.open_ns) / len(per_bar)
        self._per_bin = per_bar * self._bin_ns / BAR_NS
        if session.clock.breaks_ns:
            edges_ns = session.open_ns + (self._bin_ns * np.arange(len(per_bar) + 1)).astype(int)
            self._per_bin = per_bar * session.clock.lengths_ns(edges_ns)[:, None] / BAR_NS
        self._before = np.cumsum(self._per_bin, axis=0) - self._per_bin

    @classmethod
    def of(cls, forecasts: ForecastParameters, session: Session) -> Self:
        return cls(np.array(forecasts.usual).T, session)

    def between(self, edges_ns: Ints) -> Floats:
        """The usual sums of bars between successive times of the session, by measure."""
        places = (edges_ns - self.session.open_ns) / self._bin_ns
        bins = places.astype(np.int64).clip(0, len(self.per_bar) - 1)
        totals: Floats = self._before[bins] + (places - bins)[:, None] * self._per_bin[bins]
        return totals[1:] - totals[:-1]


@dataclass(frozen=True, slots=True)
class Expectation:
    """How each stretch of the future should compare with the usual, by stretch and measure."""

    multiples: Floats
    usual: UsualDay

    def sums(self, now_ns: int, horizon_s: float) -> tuple[Floats, Floats, float]:
        """The expected and the usual sums of bars over the horizon, and the number of bars.

        The horizon counts open time, from the open if that is still to come, and ends at the close.
        """
        session = self.usual.session
        start_ns = min(max(now_ns, session.open_ns), session.close_ns)
        length_s = min(horizon_s, session.clock.between_ns(start_ns, session.close_ns) / SECOND_NS)
        edges_s = np.minimum([0, *STRETCH_ENDS_S[:-1], math.inf], length_s)
        edges_ns = start_ns + (edges_s * SECOND_NS).astype(np.int64)
        if session.clock.breaks_ns:
            edges_ns = np.array([session.clock.after_ns(start_ns, e - start_ns) for e in edges_ns])
        usual = self.usual.between(edges_ns)
        return (usual * self.multiples).sum(axis=0), usual.sum(axis=0), length_s / BAR_S
