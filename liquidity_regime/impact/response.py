"""The price's response to our volume, and what trades pay for it.

On each of a few time scales, our *flow* is the signed volume so far, faded with that half-life. It
holds the price away by ``bps * push(flow / size)``, times how dear liquidity is just then. The push
is linear in a small flow, and grows as the square root of a large one.

A trade pays the integral of that move over its own size. So cutting it into pieces changes
nothing, and it pays for every earlier trade, whichever parent that belonged to.
"""

import math
from collections.abc import Sequence
from typing import Annotated, Self

import numpy as np
from pydantic import Field

from liquidity_regime.core.arrays import Floats
from liquidity_regime.core.settings import Settings

HALF_LIVES_S = (30.0, 150.0, 720.0, 3600.0)
EVEN_SLICES = 48  # in which an even pace is priced

type _Positive = Annotated[float, Field(gt=0)]


class Term(Settings):
    """One time scale of the response. A flow of about `size` moves the price by about `bps`."""

    half_life_s: _Positive
    size: _Positive
    bps: Annotated[float, Field(ge=0)]

    @property
    def fading_per_s(self) -> float:
        return math.log(2) / self.half_life_s

    def times(self, factor: float) -> Self:
        return self.model_copy(update={"bps": float(f"{self.bps * factor:.5g}")})

    def move_bps(self, quantity: float, after_s: float) -> float:
        """How far one trade still holds the price after some time, at the usual liquidity."""
        flow = quantity * math.exp(-self.fading_per_s * after_s)
        return self.bps * float(push(np.array(flow / self.size)))

    def even_flow(self, quantity: float, duration_s: float) -> float:
        """The flow at the end of trading at an even pace."""
        fading = self.fading_per_s * duration_s
        return -quantity * math.expm1(-fading) / fading

    def steadied(self, times_s: Floats, dearness: Floats) -> Floats:
        """`dearness`, which may not rise faster than this term's hold on the price fades.

        Otherwise one could buy while moving the price is cheap, and sell at a profit once the same
        flow moves it more. The work that a flow has done fades at least 1.5 times as fast as it.
        """
        allowed = 1.5 * self.fading_per_s * times_s
        return np.exp(allowed + np.minimum.accumulate(np.log(dearness) - allowed))


def push(flow: Floats) -> Floats:
    return np.asarray(flow / (1 + flow**2) ** 0.25)


def _push_slope(flow: Floats) -> Floats:
    return np.asarray((1 + flow**2 / 2) / (1 + flow**2) ** 1.25)


def _work(flow: Floats) -> Floats:
    """The integral of `push` from zero."""
    return np.asarray(np.expm1(0.75 * np.log1p(flow**2)) / 1.5)


def paid_by_trades(
    terms: Sequence[Term], times_s: Floats, sizes: Floats, path_s: Floats, dearness: Floats
) -> Floats:
    """What each trade pays, in bps times its size. No sequence of trades earns money in all.

    Parameters
    ----------
    times_s, sizes
        The trades in order of time. Sells are negative.
    path_s, dearness
        How dear liquidity was at some times, as a multiple of the usual.
    """
    paid = np.zeros(len(sizes))
    gaps_s = np.diff(times_s, prepend=times_s[:1])
    for term in terms:
        steps = sizes / term.size
        after = np.empty(len(sizes))
        flow = 0.0
        for k, kept in enumerate(np.exp(-term.fading_per_s * gaps_s).tolist()):
            flow = after[k] = flow * kept + steps[k]
        dear = np.exp(np.interp(times_s, path_s, np.log(term.steadied(path_s, dearness))))
        paid += dear * term.bps * term.size * (_work(after) - _work(after - steps))
    return paid


class SlicedCost:
    """The impact of a parent that trades at a steady pace within each of some equal slices."""

    def __init__(self, terms: Sequence[Term], quantity: float, slice_s: float, dearness: Floats):
        times_s = np.arange(len(dearness), dtype=np.float64) * slice_s
        self._bps = np.array([term.bps * term.steadied(times_s, dearness) for term in terms])
        self._flows = np.array(
            [
                quantity / term.size * _mean_flows(term.fading_per_s * slice_s, len(dearness))
                for term in terms
            ]
        )

    def bps(self, shares: Floats) -> float:
        """The mean cost of trading these shares of the parent."""
        return float((self._bps * push(self._flows @ shares)).sum(axis=0) @ shares)

    def even_bps(self) -> float:
        """The mean cost of an equal share in each slice."""
        count = self._bps.shape[1]
        return self.bps(np.full(count, 1 / count))

    def gradient(self, shares: Floats) -> Floats:
        flows = self._flows @ shares
        on_others = np.einsum("ki,kij->j", self._bps * _push_slope(flows) * shares, self._flows)
        return np.asarray((self._bps * push(flows)).sum(axis=0) + on_others)


def even_cost_bps(terms: Sequence[Term], quantity: float, duration_s: float) -> float:
    """The impact of an even pace, while liquidity is as dear as usual."""
    return SlicedCost(terms, quantity, duration_s / EVEN_SLICES, np.ones(EVEN_SLICES)).even_bps()


def _mean_flows(fading: float, slices: int) -> Floats:
    """The mean flow during each slice (rows) of a unit that is spread over each slice (columns)."""
    kept = -math.expm1(-fading) / fading
    lags = np.subtract.outer(np.arange(slices), np.arange(slices))
    later = kept**2 * np.exp(-fading * np.maximum(lags - 1, 0))
    return np.select([lags > 0, lags == 0], [later, (1 - kept) / fading])
