"""Where the optimiser starts, what bounds it, and how many kernels and peaks it is given."""

import math

import numpy as np

from liquidity_regime.core.arrays import Floats, Ints
from liquidity_regime.hawkes.baseline import MAX_FACTOR, MAX_PEAKS
from liquidity_regime.hawkes.cells import Cells
from liquidity_regime.hawkes.fisher_scoring import Constraints, Optimum, maximise
from liquidity_regime.hawkes.likelihood import Likelihood, Parameters
from liquidity_regime.hawkes.process import MAX_MARK_EXPONENT, spectral_radius
from liquidity_regime.hawkes.recurrence import best_candidate
from liquidity_regime.hawkes.settings import MAX_KERNELS, FitSettings

MAX_BRANCHING = 0.999
_MAX_DECAY = 1e7
_BASELINE_FLOOR = 1e-4  # of the side's mean rate
_SWEEPS_PER_BIN = 20
# Tolerances: the log-likelihood that is left to gain. 0.5 would be one standard error.
_FINE = 3e-4
_ROUGH = 0.1
_COARSE = 1.0
_NEEDED_ERRORS = 6


class Search:
    """Fits of one sample, with any number of kernels.

    Its `likelihood` is that of the latest fit, and `add_recurrences` changes it.
    """

    def __init__(self, likelihood: Likelihood, settings: FitSettings) -> None:
        self.likelihood = likelihood
        self._settings = settings
        sample = likelihood.sample
        exposure_s = likelihood.exposure_s
        event_bins = [likelihood.cells.bins[cells] for cells in likelihood.cells.of_events]
        counts = np.array([np.bincount(b, minlength=likelihood.bins) for b in event_bins])
        least = 1 if settings.bins else _SWEEPS_PER_BIN
        self._groups = np.array([_merge_bins(row, exposure_s, least) for row in counts])
        self._rates = np.array(
            [
                (np.bincount(group, row) / np.bincount(group, exposure_s))[group]
                for group, row in zip(self._groups, counts, strict=True)
            ]
        )
        self._mean_rates = counts.sum(axis=1, keepdims=True) / sample.watched_s
        rate = self._mean_rates.sum()

        gaps_s = np.concatenate([gaps[:5000] for gaps in sample.gaps_s])
        gaps_s = np.append(gaps_s[gaps_s > 0], 1 / rate)
        # Decays per second: the bounds of the search, and the two that it starts from.
        self._fastest = 4 / likelihood.tick_s if likelihood.tick_s else _MAX_DECAY
        self._fast = min(1 / np.quantile(gaps_s, 0.03), self._fastest / 4)
        self._slow = min(rate / 2, self._fast / 4)
        self._slowest_alone = min(10 * len(sample.sessions) / sample.watched_s, self._slow)
        self._slowest = min(1 / (settings.max_memory_s or max(60, 10 / rate)), self._fastest / 2)

    def best(self, pilot: "Search | None" = None) -> Optimum:
        """The fit with the wanted number of kernels, or with more for as long as BIC falls.

        A `pilot` on part of the sweeps spares a large sample the trial of several starts.
        """
        wanted = self._settings.kernels
        best = self._sum(wanted) if wanted and wanted > 1 else self._single(pilot)
        if wanted:
            return best
        for kernels in range(2, MAX_KERNELS + 1):
            trial = self._sum(kernels)
            if self.bic(trial) >= self.bic(best):
                break
            best = trial
        return best

    def add_recurrences(self, optimum: Optimum) -> Optimum:
        """Add peaks and a weekend level one at a time, for as long as the days support another."""
        plain = optimum
        cells = self.likelihood.cells
        while len(cells.peaks) < MAX_PEAKS:
            new = best_candidate(self.likelihood, optimum.vector)
            if new is None:
                break
            found = self._unpack(optimum)
            place = len(found.log_factors) if new.peak else 0
            log_factors = np.insert(found.log_factors, place, math.log(new.factor))
            peaks = (*cells.peaks, new.peak) if new.peak else cells.peaks
            weekend = cells.weekend or not new.peak
            cells = Cells(self.likelihood.sample, self.likelihood.bins, peaks, weekend)
            self.likelihood = self.likelihood.with_cells(cells)
            optimum = self._climb(found._replace(log_factors=log_factors), _COARSE)
        return plain if optimum is plain else self._pruned(self._climb(self._unpack(optimum)))

    def _pruned(self, best: Optimum) -> Optimum:
        """Drop the kernels that only stood in for a peak or for the weekend."""
        while not self._settings.kernels:
            found = self._unpack(best)
            if len(found.weights) == 1:
                break
            # A kernel whose weights lie many standard errors from 0 is not worth a trial.
            places = self.likelihood.unpack(np.arange(len(best.vector))).weights.reshape(-1, 4)
            errors = np.sqrt([best.covariance[np.ix_(own, own)].sum().clip(0) for own in places])
            margins = found.weights.sum(axis=(1, 2)) - _NEEDED_ERRORS * errors
            if margins.min() > 0:
                break
            keep = np.arange(len(margins)) != margins.argmin()
            fewer = found._replace(weights=found.weights[keep], log_decays=found.log_decays[keep])
            trial = self._climb(fewer)
            if self.bic(trial) >= self.bic(best):
                break
            best = trial
        return best

    def bic(self, optimum: Optimum) -> float:
        return optimum.n_free * math.log(len(self.likelihood.sample)) - 2 * optimum.value

    def stabilise(self, optimum: Optimum) -> Optimum:
        """Fit again with the weights held under a branching ratio of 0.99."""
        found = self._unpack(optimum)
        return self._climb(found, max_weights=found.weights * 0.99 / spectral_radius(found.weights))

    def _single(self, pilot: "Search | None") -> Optimum:
        if not pilot:
            return self._climb(self._rough_single())
        found = pilot._rough_single()
        share = found.baseline.mean(axis=1, keepdims=True) / pilot._mean_rates
        return self._climb(found._replace(baseline=self._rates * share))

    def _rough_single(self) -> Parameters:
        """Each of the four exponentials may settle on fast or on slow clustering, so try both."""
        starts = (self._start(np.array([decay])) for decay in (self._fast, self._slow))
        other, best = sorted((self._climb(s, _ROUGH) for s in starts), key=lambda o: o.value)
        rival = self._unpack(other)
        for pair in np.ndindex(1, 2, 2):
            mixed = Parameters(*(part.copy() for part in self._unpack(best)))
            if abs(mixed.log_decays[pair] - rival.log_decays[pair]) > 1:
                mixed.weights[pair] = rival.weights[pair]
                mixed.log_decays[pair] = rival.log_decays[pair]
                best = max(best, self._climb(mixed, _ROUGH), key=lambda o: o.value)
        return self._unpack(best)

    def _sum(self, kernels: int) -> Optimum:
        return self._climb(self._start(np.geomspace(self._fast, self._slow, kernels)))

    def _start(self, decays: Floats) -> Parameters:
        weights = np.tile([[0.4, 0.1], [0.1, 0.4]], (len(decays), 1, 1)) / len(decays)
        log_decays = np.log(decays)[:, None, None] + np.zeros_like(weights)
        return Parameters(self._rates / 2, weights, log_decays, np.zeros(2), np.zeros(0))

    def _climb(
        self, start: Parameters, tolerance: float = _FINE, max_weights: Floats | float = np.inf
    ) -> Optimum:
        def packed(*values: Floats | float) -> Floats:
            parts = zip(values, start, strict=True)
            return Parameters(*(np.full(part.shape, v, float) for v, part in parts)).pack()

        vector = start.pack()
        single = len(start.weights) == 1
        ties = self.likelihood.unpack(np.arange(len(vector)))
        ties.baseline[:] = ties.baseline[:, :1] + self._groups
        if not single:
            ties.log_decays[:] = ties.log_decays[:, :1, :1].copy()
        slowest = self._slowest_alone if single else self._slowest
        max_exponent = MAX_MARK_EXPONENT if self._settings.marks else 0
        widest = math.log(MAX_FACTOR) - 1e-9
        constraints = Constraints(
            low=packed(_BASELINE_FLOOR * self._mean_rates, 0, math.log(slowest), 0, -widest),
            high=packed(np.inf, max_weights, math.log(self._fastest), max_exponent, widest),
            reach=packed(np.inf, 0.5, 1.0, 0.5, 1.0),
            ties=ties.pack(),
        )
        return maximise(self.likelihood, vector, constraints, tolerance)

    def _unpack(self, optimum: Optimum) -> Parameters:
        return self.likelihood.unpack(optimum.vector)


def _merge_bins(counts: Ints, exposure_s: Floats, least: int) -> Ints:
    """Label runs of bins that each hold `least` sweeps and were watched for long enough."""
    groups = np.zeros(len(counts), np.int64)
    label = 0
    events = 0
    seconds = 0.0
    for b in range(len(counts)):
        groups[b] = label
        events += counts[b]
        seconds += exposure_s[b]
        if events >= least and seconds >= exposure_s.max() / 10:
            label += 1
            events = 0
            seconds = 0.0
    return np.minimum(groups, max(label - 1, 0))
