"""The log-likelihood of the event times, with its gradient and information, in linear time."""

import copy
import math
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from liquidity_regime.core.jit import compiled
from liquidity_regime.hawkes.cells import Cells
from liquidity_regime.hawkes.model import Floats, Ints, release_rate
from liquidity_regime.hawkes.sample import SIDES, Sample
from liquidity_regime.hawkes.sums import decayed_sums
from liquidity_regime.hawkes.volumes import Marks

_BLOCK = 256


class Parameters(NamedTuple):
    """The parts of a parameter vector, shaped as in `Model`; or their places in the vector.

    `log_factors` follows the factors of `Cells`.
    """

    baseline: NDArray[Any]
    weights: NDArray[Any]
    log_decays: NDArray[Any]
    exponents: NDArray[Any]
    log_factors: NDArray[Any]

    def pack(self) -> NDArray[Any]:
        return np.concatenate([np.ravel(part) for part in self])

    @classmethod
    def unpack(cls, vector: NDArray[Any], bins: int, factors: int) -> "Parameters":
        end = len(vector) - factors
        baseline = vector[: 2 * bins].reshape(2, bins)
        weights, log_decays = vector[2 * bins : end - 2].reshape(2, -1, 2, 2)
        return cls(baseline, weights, log_decays, vector[end - 2 : end], vector[end:])


class Evaluation(NamedTuple):
    """`information` estimates Fisher's by the outer products of the events' scores."""

    value: float
    gradient: Floats
    information: Floats


class Likelihood:
    """The sum of ln(intensity) over the events, less the intensity's integral over the windows."""

    def __init__(self, sample: Sample, bins: int, tick_s: float, exponential: bool) -> None:
        self.sample, self.bins, self.tick_s = sample, bins, tick_s
        self.marks = [Marks(volumes, exponential) for volumes in sample.volumes]
        self.exposure_s = sample.exposure_s(sample.edges_ns(bins))
        self.cells = Cells(sample, bins)
        self._scratch = np.empty((3, max(map(len, sample.times_ns)) + 1))
        self._buffer = np.empty(0)

    def with_cells(self, cells: Cells) -> Self:
        """The likelihood of the same events and bins, with other factors on the baseline."""
        other = copy.copy(self)
        other.cells = cells
        return other

    def unpack(self, vector: NDArray[Any]) -> Parameters:
        return Parameters.unpack(vector, self.bins, self.cells.factors.shape[1])

    def cell_rates(self, vector: Floats) -> Floats:
        """The baseline by side and cell."""
        found, cells = self.unpack(vector), self.cells
        return np.asarray(found.baseline[:, cells.bins] * np.exp(cells.factors @ found.log_factors))

    def background_shares(self, vector: Floats) -> list[Floats]:
        """By side, each event's baseline over its intensity: the chance that nothing caused it."""
        found, shares = self.unpack(vector), []
        impacts = [self.marks[j].impacts(found.exponents[j]) for j in SIDES]
        for i, rates in enumerate(self.cell_rates(vector)):
            decays, baseline = np.exp(found.log_decays[:, i]), rates[self.cells.of_events[i]]
            levels = self._sums(i, decays, impacts)[:, :, 0, : len(baseline)]
            heights = found.weights[:, i] * release_rate(decays, self.tick_s)
            shares.append(baseline / (baseline + np.einsum("kj,kjn->n", heights, levels)))
        return shares

    def __call__(self, vector: Floats) -> Evaluation:
        found, places, cells = self.unpack(vector), self.unpack(np.arange(len(vector))), self.cells
        weights, log_decays, exponents = found.weights, found.log_decays, found.exponents
        baseline = np.ascontiguousarray(self.cell_rates(vector))
        by_bin = np.eye(self.bins)[cells.bins] * np.exp(cells.factors @ found.log_factors)[:, None]
        impacts = [self.marks[j].impacts(exponents[j]) for j in SIDES]
        totals = np.array([impact.sum(axis=1) for impact in impacts])
        value, gradient, information = 0.0, np.zeros(len(vector)), np.zeros((len(vector),) * 2)
        for i in SIDES:
            w, decays = weights[:, i], np.exp(log_decays[:, i])
            sums = self._sums(i, decays, impacts)

            # The offspring due inside the windows: all of it, less what each window's end cuts
            # off, plus what the next window's start takes over.
            edges = sums[..., len(cells.of_events[i]) :].reshape(*w.shape, 3, 2, -1).sum(axis=-1)
            level, aged, marked = (edges[..., 0] - edges[..., 1]).transpose(2, 0, 1)
            offspring = totals[:, 0] + level
            slopes = offspring, -w * decays * aged, (w * (totals[:, 1] + marked)).sum(axis=0)

            rates = release_rate(decays, self.tick_s)
            factors = rates, w * rates, w * decays * (1 + rates * self.tick_s), w * rates * decays
            logs, products = _scores(
                baseline[i],
                cells.of_events[i],
                sums.reshape(w.size, 3, -1),
                np.reshape(factors, (4, -1)),
            )
            scores, products = products[:, -1, :-1], products[:, :-1, :-1]
            value += logs - baseline[i] @ cells.exposure_s - (w * offspring).sum()

            # The chain rule takes the cells' scores to those of the bins and the log factors.
            chain = np.hstack([by_bin, baseline[i][:, None] * cells.factors])
            own = np.append(places.baseline[i], places.log_factors)
            rest = np.concatenate(
                [places.weights[:, i].ravel(), places.log_decays[:, i].ravel(), places.exponents]
            )
            gradient[own] += (scores[:, 0] - cells.exposure_s) @ chain
            gradient[rest] += scores[:, 1:].sum(axis=0) - np.concatenate(slopes, axis=None)
            information[own[:, None], own] += chain.T * products[:, 0, 0] @ chain
            information[rest[:, None], own] += products[:, 1:, 0].T @ chain
            information[own[:, None], rest] += chain.T @ products[:, 0, 1:]
            information[rest[:, None], rest] += products[:, 1:, 1:].sum(axis=0)
        return Evaluation(float(value), gradient, information)

    def _sums(self, target: int, decays: Floats, impacts: list[Floats]) -> Floats:
        """`decayed_sums` by kernel and source, at the target's events and the windows' edges."""
        past = self.sample.pasts[target]
        size = decays.size * 3 * len(past[0].earlier)
        if len(self._buffer) < size:
            self._buffer = np.empty(size)
        sums = self._buffer[:size].reshape(*decays.shape, 3, -1)
        for (k, j), decay in np.ndenumerate(decays):
            decayed_sums(
                decay, self.sample.gaps_s[j], impacts[j], past[j], self._scratch, sums[k, j]
            )
        return sums


@compiled
def _scores(
    baseline: Floats, event_cells: Ints, sums: Floats, factors: Floats
) -> tuple[float, Floats]:
    """Sum ln(intensity); and by cell, the outer products of its gradient with a 1 appended.

    The gradient runs over the cell's baseline, the weights, the log decays and the two exponents.
    Events go in blocks, which keeps the loops vectorised and the matrix products on one thread.
    """
    terms = len(sums)
    width = 2 * terms + 4
    products = np.zeros((len(baseline), width, width))
    logs, start = 0.0, 0
    while start < len(event_cells):
        b, size, most = event_cells[start], 1, min(_BLOCK, len(event_cells) - start)
        while size < most and event_cells[start + size] == b:
            size += 1
        rows, intensity = np.zeros((width, size)), np.zeros(size)
        for c in range(terms):
            rate, height, slope, drop = factors[0, c], factors[1, c], factors[2, c], factors[3, c]
            level, aged, marked = sums[c, 0, start:], sums[c, 1, start:], sums[c, 2, start:]
            by_weight, by_decay, by_mark = rows[1 + c], rows[1 + terms + c], rows[c % 2 - 3]
            for n in range(size):
                intensity[n] += height * level[n]
                by_weight[n] = rate * level[n]
            for n in range(size):
                by_decay[n] = slope * level[n] - drop * aged[n]
                by_mark[n] += height * marked[n]
        mu, product = baseline[b], 1.0
        for n in range(size):
            product *= mu + intensity[n]
            if n % 8 == 7 or n == size - 1:  # one logarithm serves eight events
                logs, product = logs + math.log(product), 1.0
        for n in range(size):
            rows[0, n], rows[width - 1, n] = 1 / (mu + intensity[n]), 1.0
        for p in range(1, width - 1):
            for n in range(size):
                rows[p, n] *= rows[0, n]
        square = np.dot(rows, rows.T)
        for p in range(width):
            for q in range(width):
                products[b, p, q] += square[p, q]
        start += size
    return logs, products
