"""The tick size of each day and price band, as far as the prices prove it.

A few prices can share a coarser grid by chance. So a band has its own tick only if it shows enough
different prices. Otherwise it takes the tick that it has over all days, or that of all prices.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from decimal import Decimal

import numpy as np
from numpy.typing import NDArray

from liquidity_regime.feeds.facts import TickBand
from liquidity_regime.feeds.pipeline.steps import StepFinder, as_step

# Venues change the tick at round prices.
_EDGES = np.array([float(f"{digit}e{power}") for power in range(-9, 10) for digit in (1, 2, 3, 5)])
_ODDS = 1000  # against a coarser grid being chance
_ENOUGH_PRICES = math.ceil(math.log2(_ODDS))


@dataclass
class _Band:
    """The book's prices between two neighbouring edges."""

    grid: StepFinder = field(default_factory=StepFinder)
    prices: set[float] = field(default_factory=set)

    def add(self, distinct: NDArray[np.float64]) -> None:
        self.grid.add(distinct)
        if len(self.prices) < _ENOUGH_PRICES:
            inside = distinct[~np.isin(distinct, _EDGES)]  # an edge lies on every grid
            self.prices.update(inside[:_ENOUGH_PRICES].tolist())


class DayPrices:
    """What one day's prices say about its tick."""

    def __init__(self) -> None:
        self.bands: dict[int, _Band] = defaultdict(_Band)
        # Far from the market, people quote round prices, which say nothing about the tick.
        self.traded: set[int] = set()

    def add(self, quoted: NDArray[np.float64], traded: NDArray[np.float64]) -> None:
        distinct = np.unique(quoted)
        band_of = np.searchsorted(_EDGES, distinct, "right")
        for band in np.unique(band_of).tolist():
            self.bands[band].add(distinct[band_of == band])
        self.traded.update(np.unique(np.searchsorted(_EDGES, traded, "right")).tolist())


def find_ticks(days: Sequence[DayPrices]) -> list[tuple[Decimal, tuple[TickBand, ...]]]:
    """For each day, a tick that all its prices lie on, and its bands if they have another."""
    overall = math.gcd(*(band.grid.units for day in days for band in day.bands.values()))
    usual = {
        k: _proven([day.bands[k] for day in days if k in day.bands], overall)
        for k in {k for day in days for k in day.bands}
    }
    found = []
    for day in days:
        near = sorted(day.traded & day.bands.keys())
        ticks = {k: _proven([day.bands[k]], usual[k]) for k in near}
        units = math.gcd(*ticks.values()) or _proven(list(day.bands.values()), overall)
        units = math.gcd(units, *(band.grid.units for band in day.bands.values()))
        bands: list[TickBand] = []
        for k, tick in ticks.items():
            if not bands or bands[-1].tick_size != as_step(tick):
                bands.append(TickBand(float(_EDGES[k - 1]) if bands else -math.inf, as_step(tick)))
        found.append((as_step(units), tuple(bands) if set(ticks.values()) - {units} else ()))
    return found


def _proven(bands: Sequence[_Band], otherwise: int) -> int:
    """The grid that the bands share, if chance is unlikely to have put their prices on it."""
    units = math.gcd(*(band.grid.units for band in bands))
    count = min(len({price for band in bands for price in band.prices}), _ENOUGH_PRICES)
    return units if otherwise and (units // otherwise) ** count >= _ODDS else otherwise
