"""Events laid out for sums over the past, and the one recursion that computes those sums."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from liquidity_regime.core.hours import SECOND_NS
from liquidity_regime.core.jit import compiled, inlined
from liquidity_regime.hawkes.model import Floats
from liquidity_regime.trades_through.events import Events

type Ints = NDArray[np.int64]

SIDES = (0, 1)
MIN_VOLUME = 1e-12
_FORGOTTEN_S = 1e30
_NEGLIGIBLE = 60.0


class Lookback(NamedTuple):
    """For each of some times: how many events of one side came before, and how long ago."""

    earlier: Ints
    lag_s: Floats


class Sample:
    """Each side's events, and the windows in which they were watched for.

    Excitation decays across a gap in the feed, and is forgotten between sessions.
    """

    def __init__(self, events: Events) -> None:
        self.sessions = events.sessions
        self.starts_ns, self.ends_ns = events.windows["start_ns"], events.windows["end_ns"]
        self.watched_s = float((self.ends_ns - self.starts_ns).sum() / SECOND_NS)
        opens = np.array([session.open_ns for session in self.sessions], dtype=np.int64)
        self._opens_ns = opens[np.searchsorted(opens, self.starts_ns, "right") - 1]
        picks = [np.flatnonzero(events.rows["side"] == side) for side in SIDES]
        self.times_ns = [events.rows["ts_ns"][pick] for pick in picks]
        self.depths = [events.rows["depth"][pick] for pick in picks]
        self.volumes = [np.maximum(events.rows["volume"][pick], MIN_VOLUME) for pick in picks]
        self.windows = [self.window_at(times) for times in self.times_ns]
        self.gaps_s = [
            self._lag_s(side, np.arange(len(times)), times, self.windows[side])
            for side, times in enumerate(self.times_ns)
        ]

    def __len__(self) -> int:
        return sum(map(len, self.times_ns))

    def window_at(self, ts_ns: Ints) -> Ints:
        """The latest window to have started by each time."""
        return np.maximum(np.searchsorted(self.starts_ns, ts_ns, "right") - 1, 0)

    def lookback(self, source: int, ts_ns: Ints, windows: Ints) -> Lookback:
        """The events strictly before `ts_ns`, then those before each window's start and end."""
        times, every = self.times_ns[source], np.arange(len(self.starts_ns))
        by_start = np.searchsorted(times, self.starts_ns)
        count = np.concatenate(
            [np.searchsorted(times, ts_ns), by_start, by_start[1:], [len(times)]]
        )
        ts_ns = np.concatenate([ts_ns, self.starts_ns, self.ends_ns])
        windows = np.concatenate([windows, every, every])
        return Lookback(count, self._lag_s(source, count, ts_ns, windows))

    def edges_ns(self, bins: int) -> Ints:
        """The edges of `bins` steps, a row per session."""
        return np.array([session.bin_edges_ns(bins) for session in self.sessions])

    def bin_at(self, edges_ns: Ints, ts_ns: Ints) -> Ints:
        """The bin of each time."""
        bins = np.tile(np.arange(edges_ns.shape[1] - 1), len(edges_ns))
        return bins[np.searchsorted(edges_ns[:, :-1].ravel(), ts_ns, "right") - 1]

    def exposure_s(self, edges_ns: Ints) -> Floats:
        """The seconds watched in each bin, over all sessions."""
        window = self.window_at(edges_ns)
        lengths = self.ends_ns - self.starts_ns
        within = np.clip(edges_ns - self.starts_ns[window], 0, lengths[window])
        watched_ns = (np.cumsum(lengths) - lengths)[window] + within
        return np.asarray(np.diff(watched_ns).sum(axis=0) / SECOND_NS)

    def _lag_s(self, source: int, count: Ints, ts_ns: Ints, windows: Ints) -> Floats:
        latest_ns = np.concatenate([[-(2**62)], self.times_ns[source]])[count]
        remembered = latest_ns >= self._opens_ns[windows]
        return np.where(remembered, np.maximum(ts_ns - latest_ns, 0) / SECOND_NS, _FORGOTTEN_S)


@inlined
def fade(exponent: float) -> float:
    """exp(-exponent), without paying for the far tail."""
    return math.exp(-exponent) if exponent < _NEGLIGIBLE else 0.0


@compiled
def decayed_sums(
    decay: float, gaps_s: Floats, impacts: Floats, past: Lookback, scratch: Floats, out: Floats
) -> None:
    """Sum over one side's past events, in linear time.

    With e = exp(-decay * age) and the rows g and g' of `impacts`, the rows of `out` become the
    sums of g e, of g e age, and of g' e. `scratch` needs a row more than there are events.
    """
    level = aged = marked = 0.0
    scratch[0, 0] = scratch[0, 1] = scratch[0, 2] = 0.0
    for n in range(len(gaps_s)):
        kept = fade(decay * gaps_s[n])
        aged = (aged + gaps_s[n] * level) * kept
        level = level * kept + impacts[0, n]
        marked = marked * kept + impacts[1, n]
        scratch[n + 1, 0], scratch[n + 1, 1], scratch[n + 1, 2] = level, aged, marked
    counts, lags_s = past
    for n in range(len(counts)):
        last, kept = counts[n], fade(decay * lags_s[n])
        out[0, n] = scratch[last, 0] * kept
        out[1, n] = (scratch[last, 1] + lags_s[n] * scratch[last, 0]) * kept
        out[2, n] = scratch[last, 2] * kept
