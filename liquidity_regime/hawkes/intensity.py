"""What a model says about given sweeps: its intensity, and the intensity's integral."""

import numpy as np

from liquidity_regime.core.arrays import Floats, Ints
from liquidity_regime.core.hours import SECOND_NS
from liquidity_regime.hawkes.process import HawkesProcess, release_rate
from liquidity_regime.hawkes.sample import SIDES, Sample, step_at
from liquidity_regime.hawkes.sums import Lookback, decayed_sums

PATH_STEP_S = 5


class Intensity:
    """The parameters of `process`, driven by the sweeps of `sample`."""

    def __init__(self, process: HawkesProcess, sample: Sample) -> None:
        self._process = process
        self._sample = sample
        steps = [process.baseline_on(session) for session in sample.sessions]
        self._starts_ns = np.concatenate([each.edges_ns[:-1] for each in steps])
        self._lengths_ns = np.concatenate([np.diff(each.edges_ns) for each in steps])
        self._rates = np.hstack([each.rates for each in steps])
        impacts = [
            sample.volumes[j] ** process.mark_exponent[j] / process.mark_norm[j] for j in SIDES
        ]
        self._impacts = [np.array([g, g]) for g in impacts]
        self._totals = [np.append(0, g.cumsum()) for g in impacts]
        self._scratch = np.empty((3, max(map(len, impacts)) + 1))

    def log_likelihood(self, side: int) -> float:
        intensity, _, total = self._at(side, self._sample.times_ns[side], self._sample.pasts[side])
        return float(np.log(intensity).sum() - total)

    def residuals(self, side: int) -> Floats:
        """The integral between sweeps. Under the true model these are independent and Exp(1).

        On a coarse clock the model spreads a sweep evenly over its tick, so the sweep's place in
        the tick is drawn at random, with a fixed seed.
        """
        sample = self._sample
        intensity, integral, _ = self._at(side, sample.times_ns[side], sample.pasts[side])
        if self._process.tick_ns:
            early = np.random.default_rng(side).random(len(integral))
            integral = np.sort(integral - early * intensity * self._process.tick_s)
        return np.diff(integral, prepend=0).clip(0)

    def by_time_of_day(self) -> Floats:
        """Each side's mean intensity in steps of `PATH_STEP_S`; its mean rate where unwatched.

        Weekend sessions are scaled to a weekday's level.
        """
        process = self._process
        sample = self._sample
        steps = max(process.hours.length_s // PATH_STEP_S, 1)
        edges_ns = sample.edges_ns(steps)
        windows = sample.window_at(edges_ns.ravel())
        watched_ns = np.clip(edges_ns.ravel(), sample.starts_ns[windows], sample.ends_ns[windows])
        pasts = sample.lookbacks(watched_ns)
        integrals = np.array([self._at(side, watched_ns, pasts)[1] for side in SIDES])
        levels = np.array([[process.day_factor(session.day)] for session in sample.sessions])
        expected = (np.diff(integrals.reshape(2, *edges_ns.shape)) / levels).sum(axis=1)
        exposure_s = sample.exposure_s(edges_ns)
        path = process.mean_rates[:, np.arange(steps) * process.bins // steps]
        path = np.divide(expected, exposure_s, out=path, where=exposure_s > 1).clip(1e-12)
        # Five significant digits keep the process's file small.
        scale = np.power(10, 4 - np.floor(np.log10(path)))
        return np.asarray(np.round(path * scale) / scale)

    def _at(self, side: int, ts_ns: Ints, pasts: list[Lookback]) -> tuple[Floats, Floats, float]:
        """The intensity at watched times, its integral over the windows up to each, and in all."""
        process = self._process
        sample = self._sample
        count = len(ts_ns)
        parts = [self._background(side, at) for at in (ts_ns, sample.starts_ns, sample.ends_ns)]
        intensity = parts[0][0]
        integral = np.concatenate([part[1] for part in parts])

        weights = np.array(process.weights)[:, side]
        decays = np.array(process.decays)[:, side]
        sums = np.empty((3, len(integral)))
        for j, past in enumerate(pasts):
            integral += weights[:, j].sum() * self._totals[j][past.earlier]
            for weight, decay in zip(weights[:, j], decays[:, j], strict=True):
                decayed_sums(decay, sample.gaps_s[j], self._impacts[j], past, self._scratch, sums)
                intensity += weight * release_rate(decay, process.tick_s) * sums[0, :count]
                integral -= weight * sums[0]

        at_starts, at_ends = integral[count:].reshape(2, -1)
        unwatched = np.cumsum(at_starts - np.append(0, at_ends[:-1]))
        watched = integral[:count] - unwatched[sample.window_at(ts_ns)]
        return intensity, watched, float(at_ends[-1] - unwatched[-1])

    def _background(self, side: int, ts_ns: Ints) -> tuple[Floats, Floats]:
        """The baseline, and its integral over the sessions."""
        starts_ns = self._starts_ns
        rates = self._rates[side]
        counts = rates * self._lengths_ns / SECOND_NS
        step = step_at(starts_ns, ts_ns)
        baseline = rates[step]
        within = baseline * ((ts_ns - starts_ns[step]) * (1 / SECOND_NS))
        return baseline, (counts.cumsum() - counts)[step] + within
