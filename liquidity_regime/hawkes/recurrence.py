"""The search for what recurs at fixed times: peaks of the baseline, and a weekend level.

With the excitation held as it is, multiplying the baseline by f over some stretch adds

    sum over its sweeps of ln(1 + (f - 1) * share)  -  (f - 1) * integral of the baseline

to the log-likelihood, where a sweep's share is its baseline over its intensity. That sum is worked
out once for a grid of times and factors, and every candidate is then a difference of two entries.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from liquidity_regime.core.arrays import Floats
from liquidity_regime.core.hours import SECOND_NS
from liquidity_regime.hawkes.baseline import Peak, clock_ns, is_weekend
from liquidity_regime.hawkes.likelihood import Likelihood

_GRID_S = 10
_LENGTHS_S = (10, 30, 60, 120, 180, 300, 600, 900)
_PERIODS_MIN = (15, 30, 60, 240, 480)
_PEAK_FACTORS = np.array([1.4, 2, 3, 5, 10, 30])  # only starting values: the fit refines them
_WEEKEND_FACTORS = np.array([0.1, 0.3, 0.6, 0.85, 1.2, 2])


class Candidate(NamedTuple):
    """A `peak`, or the weekend if that is None, with its gain in log-likelihood net of its cost."""

    net_gain: float
    factor: float
    peak: Peak | None


def best_candidate(likelihood: Likelihood, vector: Floats) -> Candidate | None:
    """What the days support most strongly on top of the fit `vector`, if anything.

    A candidate pays BIC's price for its factor, and the logarithm of the number of its rivals for
    the choice of its time.
    """
    sample = likelihood.sample
    evidence = _Evidence(likelihood, vector)
    found = [*_peaks(evidence, sample.sessions[0].hours.length_s)]
    weekend = np.array([is_weekend(session.day) for session in sample.sessions])
    if not likelihood.cells.weekend and weekend.any() and not weekend.all():
        days = np.flatnonzero(weekend).tolist()
        gains = np.sum([evidence.gains(day, _WEEKEND_FACTORS)[:, -1] for day in days], axis=0)
        found.append(Candidate(np.max(gains), _WEEKEND_FACTORS[np.argmax(gains)], None))
    best = max(found, key=lambda candidate: candidate.net_gain)
    net_gain = best.net_gain - math.log(len(sample)) / 2
    return best._replace(net_gain=net_gain) if net_gain > 0 else None


class _Evidence:
    """What each day says about multiplying its baseline, from the open up to each grid time."""

    def __init__(self, likelihood: Likelihood, vector: Floats) -> None:
        sample = likelihood.sample
        cells = likelihood.cells
        length_s = sample.sessions[0].hours.length_s
        grid_s = np.append(np.arange(0, length_s, _GRID_S), length_s)
        self.days = len(sample.sessions)
        self._times_ns = sample.times_ns
        self._shares = likelihood.background_shares(vector)
        self._grids_ns = [clock_ns(session, grid_s) for session in sample.sessions]

        # The baseline's integral is linear in the time watched, between the starts of pieces.
        rates = likelihood.cell_rates(vector).sum(axis=0)[cells.of_pieces]
        edges_ns = np.append(cells.starts_ns, sample.sessions[-1].close_ns)
        watched_s = sample.watched_ns(edges_ns) / SECOND_NS
        totals = np.append(0, np.cumsum(rates * np.diff(watched_s)))
        self._expected = [
            np.interp(sample.watched_ns(grid_ns) / SECOND_NS, watched_s, totals)
            for grid_ns in self._grids_ns
        ]

    def gains(self, day: int, factors: Floats) -> Floats:
        """The gain in log-likelihood, by factor and grid time."""
        rises = factors[:, None] - 1
        expected = self._expected[day]
        gains = -rises * (expected - expected[0])
        for times_ns, shares in zip(self._times_ns, self._shares, strict=True):
            before = np.searchsorted(times_ns, self._grids_ns[day])
            logs = np.zeros((len(factors), before[-1] - before[0] + 1))
            logs[:, 1:] = np.log(1 + rises * shares[before[0] : before[-1]])
            gains += logs.cumsum(axis=1)[:, before - before[0]]
        return np.asarray(gains)


def _peaks(evidence: _Evidence, session_s: int) -> Iterator[Candidate]:
    """The best peak at the open or the close, the best daily one, and the best of each period."""
    lengths_s = np.array([[s] for s in _LENGTHS_S if s <= max(session_s / 2, _GRID_S)])
    # By length: a start at each whole minute, and last the start that ends at the close.
    minutes_s = np.tile(np.arange(0, session_s, 60), (len(lengths_s), 1))
    starts_s = np.hstack([minutes_s, (session_s - lengths_s).clip(0) // _GRID_S * _GRID_S])
    ends_s = np.hstack([minutes_s + lengths_s, np.full_like(lengths_s, session_s)]).clip(
        max=session_s
    )
    first, last = starts_s // _GRID_S, -(-ends_s // _GRID_S)

    total = np.zeros((len(_PEAK_FACTORS), *starts_s.shape))
    strongest = np.zeros_like(total)
    for day in range(evidence.days):
        so_far = evidence.gains(day, _PEAK_FACTORS)
        gains = so_far[:, last] - so_far[:, first]
        total += gains
        np.maximum(strongest, gains, out=strongest)

    def best(gains: Floats, columns: range, every_s: int | None = None) -> Candidate:
        f, row, column = np.unravel_index(gains.argmax(), gains.shape)
        start_s, end_s = starts_s[row, columns[column]], ends_s[row, columns[column]]
        factor = float(_PEAK_FACTORS[f])
        peak = Peak(start_s=start_s, length_s=end_s - start_s, every_s=every_s, factor=factor)
        return Candidate(gains.max() - math.log(gains[0].size), factor, peak)

    # The open and the close are known to be special, so even one day can speak for them. Any other
    # peak must stand without its strongest occurrence, so that one day's news is not learnt.
    minutes = minutes_s.shape[1]
    yield best(total[..., ::minutes], range(0, minutes + 1, minutes))
    total = total[..., :minutes]
    strongest = strongest[..., :minutes]
    yield best(total - strongest, range(minutes))
    for period in (period for period in _PERIODS_MIN if 2 * period <= minutes):
        short = np.count_nonzero(lengths_s <= period * 60 / 3)
        gains = _folded(total[:, :short], period).sum(axis=2)
        gains -= _folded(strongest[:, :short], period).max(axis=2)
        yield best(gains, range(period), period * 60)


def _folded(by_minute: Floats, period: int) -> Floats:
    """Split the last axis into repeats and the minutes of one period, filling up with zeros."""
    *others, minutes = by_minute.shape
    padded = np.zeros((*others, minutes + -minutes % period))
    padded[..., :minutes] = by_minute
    return padded.reshape(*others, -1, period)
