"""Sweeps laid out for sums over the past."""

from functools import cached_property

import numpy as np

from liquidity_regime.core.arrays import Floats, Ints
from liquidity_regime.core.hours import SECOND_NS
from liquidity_regime.hawkes.baseline import bin_edges_ns
from liquidity_regime.hawkes.sums import Lookback, count_earlier, lags_s
from liquidity_regime.trades_through.events import Events

SIDES = (0, 1)
_MIN_VOLUME = 1e-12


class Sample:
    """Each side's sweeps, and the windows in which they were watched for.

    Excitation decays across a gap in the feed, and is forgotten between sessions. All the times
    that the methods take must be ascending.
    """

    def __init__(self, events: Events) -> None:
        self.sessions = events.sessions
        self.starts_ns, self.ends_ns = events.windows["start_ns"], events.windows["end_ns"]
        self.watched_s = float((self.ends_ns - self.starts_ns).sum() / SECOND_NS)
        opens = np.array([session.open_ns for session in self.sessions], dtype=np.int64)
        self._opens_ns = opens[np.searchsorted(opens, self.starts_ns, "right") - 1]
        sides = [events.rows.take(np.flatnonzero(events.rows["side"] == side)) for side in SIDES]
        self.times_ns = [rows["ts_ns"].copy() for rows in sides]
        self.depths = [rows["depth"].copy() for rows in sides]
        self.volumes = [np.maximum(rows["volume"], _MIN_VOLUME) for rows in sides]
        self.gaps_s = [
            lags_s(times, np.arange(len(times)), times, self._opens_ns[self.window_at(times)])
            for times in self.times_ns
        ]

    def __len__(self) -> int:
        return sum(map(len, self.times_ns))

    def window_at(self, ts_ns: Ints) -> Ints:
        """The latest window to have started by each time."""
        return step_at(self.starts_ns, ts_ns)

    def lookbacks(self, ts_ns: Ints) -> list[Lookback]:
        """By side: the sweeps strictly before `ts_ns`, then by each window's start and end."""
        points_ns = np.concatenate([ts_ns, self.starts_ns, self.ends_ns])
        opens_ns = np.concatenate([self._opens_ns[self.window_at(ts_ns)], *[self._opens_ns] * 2])
        pasts = []
        for times in self.times_ns:
            by_start = np.searchsorted(times, self.starts_ns)
            by_end = np.append(by_start[1:], len(times))
            earlier = np.concatenate([count_earlier(times, ts_ns), by_start, by_end])
            pasts.append(Lookback(earlier, lags_s(times, earlier, points_ns, opens_ns)))
        return pasts

    @cached_property
    def pasts(self) -> list[list[Lookback]]:
        """`lookbacks` from each side's own sweeps."""
        return [self.lookbacks(times) for times in self.times_ns]

    def edges_ns(self, bins: int) -> Ints:
        """The edges of `bins` steps, a row per session."""
        return np.array([bin_edges_ns(session, bins) for session in self.sessions])

    def watched_ns(self, ts_ns: Ints) -> Ints:
        """The time watched up to each of `ts_ns`, over all sessions."""
        window = self.window_at(ts_ns)
        lengths = self.ends_ns - self.starts_ns
        within = np.clip(ts_ns - self.starts_ns[window], 0, lengths[window])
        return np.asarray((np.cumsum(lengths) - lengths)[window] + within)

    def exposure_s(self, edges_ns: Ints) -> Floats:
        """The seconds watched in each bin, over all sessions."""
        watched_ns = self.watched_ns(edges_ns.ravel()).reshape(edges_ns.shape)
        return np.asarray(np.diff(watched_ns).sum(axis=0) / SECOND_NS)


def step_at(starts_ns: Ints, ts_ns: Ints) -> Ints:
    """For ascending times, the index of the latest start at or before each, or else 0."""
    if len(starts_ns) == 1:
        return np.zeros(len(ts_ns), np.int64)
    firsts = np.searchsorted(ts_ns, starts_ns[1:])
    return np.repeat(np.arange(len(starts_ns)), np.diff(firsts, prepend=0, append=len(ts_ns)))
