"""What a model says about given events: its intensity, and the intensity's integral."""

import numpy as np

from liquidity_regime.core.hours import SECOND_NS
from liquidity_regime.hawkes.model import Floats, Model, release_rate
from liquidity_regime.hawkes.sample import SIDES, Ints, Sample, decayed_sums

PATH_STEP_S = 5


class Intensity:
    """The parameters of `model`, driven by the events of `sample`."""

    def __init__(self, model: Model, sample: Sample) -> None:
        self._model, self._sample = model, sample
        self._edges_ns = sample.edges_ns(model.bins)
        self._impacts = [
            np.tile(sample.volumes[j] ** model.mark_exponent[j] / model.mark_norm[j], (2, 1))
            for j in SIDES
        ]

    def at(self, side: int, ts_ns: Ints) -> tuple[Floats, Floats]:
        """The intensity at each time, and its integral over the windows up to that time."""
        model, sample = self._model, self._sample
        windows = sample.window_at(ts_ns)
        ts_ns = np.clip(ts_ns, sample.starts_ns[windows], sample.ends_ns[windows])
        points_ns = np.concatenate([ts_ns, sample.starts_ns, sample.ends_ns])

        baseline, edges_ns = np.array(model.baseline[side]), self._edges_ns
        intensity = baseline[sample.bin_at(edges_ns, points_ns)]
        by_edge = np.pad(baseline * np.diff(edges_ns) / SECOND_NS, ((0, 0), (1, 0))).cumsum()
        origin_ns = edges_ns[0, 0]
        integral = np.interp(points_ns - origin_ns, edges_ns.ravel() - origin_ns, by_edge)

        weights, decays = np.array(model.weights)[:, side], np.array(model.decays)[:, side]
        sums = np.empty((3, len(points_ns)))
        for j, impacts in enumerate(self._impacts):
            past, scratch = sample.lookback(j, ts_ns, windows), np.empty((impacts.shape[1] + 1, 3))
            integral += weights[:, j].sum() * np.append(0, impacts[0].cumsum())[past.earlier]
            for weight, decay in zip(weights[:, j], decays[:, j], strict=True):
                decayed_sums(decay, sample.gaps_s[j], impacts, past, scratch, sums)
                intensity += weight * release_rate(decay, model.tick_s) * sums[0]
                integral -= weight * sums[0]

        count = len(ts_ns)
        at_starts, at_ends = integral[count:].reshape(2, -1)
        unwatched = np.cumsum(at_starts - np.append(0, at_ends[:-1]))
        return intensity[:count], integral[:count] - unwatched[windows]

    def log_likelihood(self, side: int) -> float:
        times_ns = np.append(self._sample.times_ns[side], self._sample.ends_ns[-1])
        intensity, integral = self.at(side, times_ns)
        return float(np.log(intensity[:-1]).sum() - integral[-1])

    def residuals(self, side: int) -> Floats:
        """The integral between events. Under the true model these are independent and Exp(1).

        On a coarse clock the model spreads an event evenly over its tick, so the event's place in
        the tick is drawn at random, with a fixed seed.
        """
        intensity, integral = self.at(side, self._sample.times_ns[side])
        if self._model.tick_ns:
            early = np.random.default_rng(side).random(len(integral))
            integral = np.sort(integral - early * intensity * self._model.tick_s)
        return np.diff(integral, prepend=0).clip(0)

    def by_time_of_day(self, side: int) -> Floats:
        """The mean intensity in steps of `PATH_STEP_S`; the model's mean rate where unwatched."""
        steps = max(self._model.hours.length_s // PATH_STEP_S, 1)
        # Only whole bins need the exchange's calendar: within one, the steps are even.
        coarse_ns = self._sample.edges_ns(max(steps // 60, 1))
        places = np.linspace(0, coarse_ns.shape[1] - 1, steps + 1)
        edges_ns = coarse_ns[:, :1] + np.array(
            [np.interp(places, np.arange(len(row)), row - row[0]) for row in coarse_ns]
        ).round().astype(np.int64)
        integral = self.at(side, edges_ns.ravel())[1].reshape(edges_ns.shape)
        exposure_s = self._sample.exposure_s(edges_ns)
        path = self._model.mean_rates[side][np.arange(steps) * self._model.bins // steps]
        np.divide(np.diff(integral).sum(axis=0), exposure_s, out=path, where=exposure_s > 1)
        # Five significant digits keep the model's file small.
        path = path.clip(1e-12)
        scale = 10.0 ** (4 - np.floor(np.log10(path)))
        return np.asarray(np.round(path * scale) / scale)
