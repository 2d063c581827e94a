"""The tick size of each day and price band, as far as the prices up to then prove it.

The tick is the coarsest grid that all but a few strays lie on. A few prices can share a coarser
grid by chance, so a band has its own tick only if it shows enough different prices. Otherwise it
takes the tick that it had on the earlier days, or that of all prices.
"""

import math
from collections import Counter
from collections.abc import Iterable
from copy import deepcopy
from dataclasses import dataclass, field, replace
from decimal import Decimal
from typing import Self

import numpy as np

from liquidity_regime.core.arrays import Floats, Ints
from liquidity_regime.feeds.facts import TickBand
from liquidity_regime.feeds.pipeline.steps import MAX_DECIMALS, as_step, grains
from liquidity_regime.feeds.tape import ORDER, TRADE, Tape

_STRAY_SHARE = 0.01  # of the quotes
# Venues change the tick at round prices.
_EDGES = np.array([float(f"{digit}e{power}") for power in range(-9, 10) for digit in (1, 2, 3, 5)])
_ODDS = 1000  # against a coarser grid being chance
_ENOUGH_PRICES = math.ceil(math.log2(_ODDS))


@dataclass
class _Band:
    """The book's prices between two neighbouring edges.

    A price's *grain* is the coarsest grid that it lies on.
    """

    quotes: Counter[int] = field(default_factory=Counter)  # by grain
    prices: dict[float, int] = field(default_factory=dict)  # the grains of the first few

    def add(self, quotes: Iterable[tuple[int, int]], prices: Iterable[tuple[float, int]]) -> None:
        for grain, count in quotes:
            self.quotes[grain] += count
        for price, grain in prices:
            if len(self.prices) >= 2 * _ENOUGH_PRICES:
                break
            self.prices[price] = grain


@dataclass
class TickFinder:
    """What the quotes of the present day, and of those before it, say about its tick."""

    today: dict[int, _Band] = field(default_factory=dict)
    so_far: dict[int, _Band] = field(default_factory=dict)
    earlier_units: int = 0  # the finest tick of the earlier days
    # Far from the market, people quote round prices, which say nothing about the tick.
    traded: set[int] = field(default_factory=set)

    def next_day(self) -> Self:
        """A finder for the day after, which knows all that this one does."""
        units = math.gcd(self.earlier_units, _most_lie_on(self._quotes))
        return type(self)(so_far=deepcopy(self.so_far), earlier_units=units)

    def after(self, earlier: Self) -> Self:
        """This finder of one day alone, as if it had begun as the `earlier` one."""
        so_far = deepcopy(earlier.so_far)
        for k, band in self.today.items():
            so_far.setdefault(k, _Band()).add(band.quotes.items(), band.prices.items())
        return replace(self, so_far=so_far, earlier_units=earlier.earlier_units)

    def add(self, tape: Tape) -> None:
        quoted = tape["price"][(tape["kind"] <= ORDER) & (tape["size"] > 0)]
        prices, counts = np.unique(quoted, return_counts=True)
        grain_of = grains(prices)
        band_of = _bands(prices)
        is_inside = ~np.isin(prices, _EDGES)  # an edge lies on every grid
        for k in np.unique(band_of).tolist():
            own = band_of == k
            kinds, index = np.unique(grain_of[own], return_inverse=True)
            totals = np.bincount(index, counts[own]).astype(np.int64)
            inside = np.flatnonzero(own & is_inside)[: 2 * _ENOUGH_PRICES]
            for bands in self.today, self.so_far:
                bands.setdefault(k, _Band()).add(
                    zip(kinds.tolist(), totals.tolist(), strict=True),
                    zip(prices[inside].tolist(), grain_of[inside].tolist(), strict=True),
                )
        self.traded.update(np.unique(_bands(tape["price"][tape["kind"] == TRADE])).tolist())

    def ticks(self) -> tuple[Decimal, tuple[TickBand, ...]]:
        """The day's tick, and its bands if some have a coarser one."""
        of_today = _most_lie_on(self._quotes)
        overall = math.gcd(self.earlier_units, of_today)
        ticks = {
            k: _proven([self.today[k]], _proven([self.so_far[k]], overall))
            for k in sorted(self.traded & self.today.keys())
        }
        units = math.gcd(*ticks.values()) or _proven(list(self.today.values()), overall)
        units = math.gcd(units, of_today)
        bands: list[TickBand] = []
        for k, tick in ticks.items():
            if not bands or bands[-1].tick_size != as_step(tick):
                bands.append(TickBand(float(_EDGES[k - 1]) if bands else -math.inf, as_step(tick)))
        return as_step(units), tuple(bands) if set(ticks.values()) - {units} else ()

    def strays(self, tick_size: Decimal) -> int:
        """How many of the day's quotes lie off a grid."""
        return _off(self._quotes, int(tick_size.scaleb(MAX_DECIMALS)))

    def has_few_strays(self, tick_size: Decimal) -> bool:
        return self.strays(tick_size) <= _STRAY_SHARE * self._quotes.total()

    @property
    def _quotes(self) -> Counter[int]:
        return _pooled(self.today.values())


def _bands(prices: Floats) -> Ints:
    return np.searchsorted(_EDGES, prices, "right")


def _pooled(bands: Iterable[_Band]) -> Counter[int]:
    return sum((band.quotes for band in bands), Counter())


def _off(quotes: Counter[int], units: int) -> int:
    return sum(count for grain, count in quotes.items() if grain % units)


def _most_lie_on(quotes: Counter[int]) -> int:
    """The coarsest grid that leaves no more than a few strays. 0 if there are no quotes."""
    units = 0
    for grain, _ in quotes.most_common():
        units = math.gcd(units, grain)
        if _off(quotes, units) <= _STRAY_SHARE * quotes.total():
            break
    return units


def _proven(bands: list[_Band], otherwise: int) -> int:
    """The grid of the bands, if chance is unlikely to have put their prices on it."""
    units = _most_lie_on(_pooled(bands))
    if not units:
        return otherwise
    otherwise = math.gcd(otherwise, units)
    on_it = sum(grain % units == 0 for band in bands for grain in band.prices.values())
    return units if (units // otherwise) ** min(on_it, _ENOUGH_PRICES) >= _ODDS else otherwise
