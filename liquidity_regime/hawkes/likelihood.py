"""The log-likelihood of the sweep times, with its gradient and information, in linear time."""

import copy
import math
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from liquidity_regime.core.arrays import Floats, Ints
from liquidity_regime.core.jit import compiled
from liquidity_regime.hawkes.cells import Cells
from liquidity_regime.hawkes.process import release_rate
from liquidity_regime.hawkes.sample import SIDES, Sample
from liquidity_regime.hawkes.sums import decayed_sums
from liquidity_regime.hawkes.volumes import Marks

_BLOCK = 256


class Parameters(NamedTuple):
    """The parts of a parameter vector, shaped as in `HawkesProcess`; or their places in the vector.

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
    """`information` estimates Fisher's by the outer products of the sweeps' scores."""

    value: float
    gradient: Floats
    information: Floats


class Likelihood:
    """The sum of ln(intensity) over the sweeps, less the intensity's integral over the windows."""

    def __init__(self, sample: Sample, bins: int, tick_s: float, exponential: bool) -> None:
        self.sample = sample
        self.bins = bins
        self.tick_s = tick_s
        self.marks = [Marks(volumes, exponential) for volumes in sample.volumes]
        self.exposure_s = sample.exposure_s(sample.edges_ns(bins))
        self.cells = Cells(sample, bins)
        self._scratch = np.empty((3, max(map(len, sample.times_ns)) + 1))
        self._buffer = np.empty(0)

    def with_cells(self, cells: Cells) -> Self:
        """The likelihood of the same sweeps and bins, with other factors on the baseline."""
        other = copy.copy(self)
        other.cells = cells
        return other

    def unpack(self, vector: NDArray[Any]) -> Parameters:
        return Parameters.unpack(vector, self.bins, self.cells.factors.shape[1])

    def cell_rates(self, vector: Floats) -> Floats:
        """The baseline by side and cell."""
        found = self.unpack(vector)
        cells = self.cells
        return np.asarray(found.baseline[:, cells.bins] * np.exp(cells.factors @ found.log_factors))

    def background_shares(self, vector: Floats) -> list[Floats]:
        """By side, each sweep's baseline over its intensity: the chance that nothing caused it."""
        found = self.unpack(vector)
        shares = []
        impacts = [self.marks[j].impacts(found.exponents[j]) for j in SIDES]
        for i, rates in enumerate(self.cell_rates(vector)):
            decays = np.exp(found.log_decays[:, i])
            baseline = rates[self.cells.of_events[i]]
            levels = self._sums(i, decays, impacts)[:, :, 0, : len(baseline)]
            heights = found.weights[:, i] * release_rate(decays, self.tick_s)
            shares.append(baseline / (baseline + np.einsum("kj,kjn->n", heights, levels)))
        return shares

    def __call__(self, vector: Floats) -> Evaluation:
        found = self.unpack(vector)
        cells = self.cells
        levels = np.exp(cells.factors @ found.log_factors)
        decays = np.exp(found.log_decays)
        impacts = [self.marks[j].impacts(found.exponents[j]) for j in SIDES]
        totals = np.array([impact.sum(axis=1) for impact in impacts])
        value = 0.0
        gradient = np.zeros(len(vector))
        information = np.zeros((len(vector),) * 2)
        for i in SIDES:
            weights = found.weights[:, i].flatten()
            own_decays = decays[:, i].flatten()
            baseline = found.baseline[i][cells.bins] * levels
            events = cells.of_events[i]
            sums = self._sums(i, decays[:, i], impacts).reshape(len(weights), 3, -1)
            rates = release_rate(own_decays, self.tick_s)
            heights = weights * rates
            tilt = own_decays * (1 + rates * self.tick_s)
            factors = np.array([rates, heights, weights * tilt, heights * own_decays])
            logs, products = _scores(baseline, events, sums, factors)
            due, slopes = _offspring(sums, len(events), weights, own_decays, totals)
            value += logs - baseline @ cells.exposure_s - due
            by_cell = cells.bins, cells.factors, cells.exposure_s, levels, baseline
            _add_side(gradient, information, i, self.bins, by_cell, products, slopes)
        return Evaluation(float(value), gradient, information)

    def _sums(self, target: int, decays: Floats, impacts: list[Floats]) -> Floats:
        """`decayed_sums` by kernel and source, at the target's sweeps and the windows' edges."""
        past = self.sample.pasts[target]
        size = decays.size * 3 * len(past[0].earlier)
        if len(self._buffer) < size:
            self._buffer = np.empty(size)
        sums = self._buffer[:size].reshape(*decays.shape, 3, -1)
        for (k, j), decay in np.ndenumerate(decays):
            gaps_s = self.sample.gaps_s[j]
            decayed_sums(decay, gaps_s, impacts[j], past[j], self._scratch, sums[k, j])
        return sums


@compiled
def _offspring(
    sums: Floats, events: int, weights: Floats, decays: Floats, totals: Floats
) -> tuple[float, Floats]:
    """The offspring due inside the windows, and its slopes in the weights, log decays, exponents.

    That is all of it, less what each window's end cuts off, plus what the next start takes over.
    """
    terms = len(weights)
    windows = (sums.shape[2] - events) // 2
    due = 0.0
    slopes = np.zeros(2 * terms + 2)
    for c in range(terms):
        level = aged = marked = 0.0
        for start in range(events, events + windows):
            level += sums[c, 0, start] - sums[c, 0, start + windows]
            aged += sums[c, 1, start] - sums[c, 1, start + windows]
            marked += sums[c, 2, start] - sums[c, 2, start + windows]
        slopes[c] = totals[c % 2, 0] + level
        slopes[terms + c] = -weights[c] * decays[c] * aged
        slopes[2 * terms + c % 2] += weights[c] * (totals[c % 2, 1] + marked)
        due += weights[c] * slopes[c]
    return due, slopes


@compiled
def _add_side(
    gradient: Floats,
    information: Floats,
    side: int,
    bins: int,
    by_cell: tuple[Ints, Floats, Floats, Floats, Floats],
    products: Floats,
    slopes: Floats,
) -> None:
    """Add one side's `_scores`, each at its place in the vector.

    The chain rule takes a cell's score to those of its bin and of the log factors.
    """
    cell_bins, factors, exposure_s, levels, baseline = by_cell
    terms = len(slopes) // 2 - 1
    own = 1 + factors.shape[1]
    places = np.empty(own + len(slopes), np.int64)
    columns = np.zeros(len(places), np.int64)
    chain = np.ones(len(places))
    for f in range(1, own):
        places[f] = len(gradient) - own + f
    for p in range(len(slopes)):
        part, c = divmod(p, terms)  # the weights, the log decays, or the exponents
        within = c if part == 2 else c // 2 * 4 + side * 2 + c % 2
        places[own + p] = 2 * bins + part * 2 * terms + within
        columns[own + p] = 1 + p
        gradient[places[own + p]] -= slopes[p]
    for cell in range(len(products)):
        places[0] = side * bins + cell_bins[cell]
        chain[0] = levels[cell]
        for f in range(1, own):
            chain[f] = baseline[cell] * factors[cell, f - 1]
        for a in range(len(places)):
            score = products[cell, -1, columns[a]] - (exposure_s[cell] if a < own else 0.0)
            gradient[places[a]] += chain[a] * score
            for b in range(len(places)):
                product = products[cell, columns[a], columns[b]]
                information[places[a], places[b]] += chain[a] * chain[b] * product


@compiled
def _scores(
    baseline: Floats, event_cells: Ints, sums: Floats, factors: Floats
) -> tuple[float, Floats]:
    """Sum ln(intensity); and by cell, the outer products of its gradient with a 1 appended.

    The gradient runs over the cell's baseline, the weights, the log decays and the two exponents.
    Sweeps go in blocks, which keeps the loops vectorised and the matrix products on one thread.
    """
    terms = len(sums)
    width = 2 * terms + 4
    products = np.zeros((len(baseline), width, width))
    logs = 0.0
    start = 0
    while start < len(event_cells):
        b = event_cells[start]
        size = 1
        most = min(_BLOCK, len(event_cells) - start)
        while size < most and event_cells[start + size] == b:
            size += 1
        rows = np.zeros((width, size))
        intensity = np.zeros(size)
        for c in range(terms):
            rate = factors[0, c]
            height = factors[1, c]
            slope = factors[2, c]
            drop = factors[3, c]
            level = sums[c, 0, start:]
            aged = sums[c, 1, start:]
            marked = sums[c, 2, start:]
            by_weight = rows[1 + c]
            by_decay = rows[1 + terms + c]
            by_mark = rows[c % 2 - 3]
            for n in range(size):
                intensity[n] += height * level[n]
                by_weight[n] = rate * level[n]
            for n in range(size):
                by_decay[n] = slope * level[n] - drop * aged[n]
                by_mark[n] += height * marked[n]
        mu = baseline[b]
        product = 1.0
        for n in range(size):
            product *= mu + intensity[n]
            if n % 8 == 7 or n == size - 1:  # one logarithm serves eight sweeps
                logs += math.log(product)
                product = 1.0
        for n in range(size):
            rows[0, n] = 1 / (mu + intensity[n])
            rows[width - 1, n] = 1.0
        for p in range(1, width - 1):
            for n in range(size):
                rows[p, n] *= rows[0, n]
        square = np.dot(rows, rows.T)
        for p in range(width):
            for q in range(width):
                products[b, p, q] += square[p, q]
        start += size
    return logs, products
