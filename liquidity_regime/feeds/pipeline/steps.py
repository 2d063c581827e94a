"""The coarsest decimal grid that a set of prices or sizes lies on."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from liquidity_regime.core.arrays import Floats, Ints
from liquidity_regime.core.errors import InputError

MAX_DECIMALS = 12
_COARSEST_POWER = 6  # of ten, of a grain


@dataclass
class StepFinder:
    """The greatest common divisor of all the values seen."""

    units: int = 0  # of 10**-MAX_DECIMALS

    def add(self, values: Floats) -> None:
        for decimals, _, digits in _by_decimals(np.unique(values)):
            divisor = int(np.gcd.reduce(digits))
            self.units = math.gcd(self.units, divisor * 10 ** (MAX_DECIMALS - decimals))

    @property
    def found(self) -> Decimal:
        return as_step(self.units)

    def fits(self, step: Decimal) -> bool:
        """Whether all the values are multiples of `step`."""
        return not (self.units and (self.found / step) % 1)

    def step(self, given: Decimal | None, what: str, where: str) -> Decimal:
        """The grid's step. One that was `given` stands if the values lie on it."""
        if given is None:
            return self.found
        if not self.fits(given):
            raise InputError(
                f"The {what} size {given:f} does not fit {where}, whose values move in steps of "
                f"{self.found:f}.",
                f"Set --{what}-size to that, or to a divisor of it.",
            )
        return given


def grains(values: Floats) -> Ints:
    """The coarsest grid that each value lies on, in units, of those that divide a power of ten."""
    found = np.zeros(len(values), np.int64)
    for decimals, at, digits in _by_decimals(values):
        divisors = np.gcd(digits, 10 ** (_COARSEST_POWER + decimals))
        found[at] = divisors * 10 ** (MAX_DECIMALS - decimals)
    return found


def _by_decimals(values: Floats) -> Iterator[tuple[int, Ints, Ints]]:
    """For each number of decimals: the indices of the values that need it, and their digits."""
    left = np.arange(len(values))
    for decimals in range(MAX_DECIMALS + 1):
        own = np.abs(values[left])
        scaled = np.rint(own * 10.0**decimals)
        fits = (scaled / 10.0**decimals == own) | (decimals == MAX_DECIMALS)
        yield decimals, left[fits], np.minimum(scaled[fits], 2.0**62).astype(np.int64)
        left = left[~fits]
        if not len(left):
            return


def as_step(units: int) -> Decimal:
    """A number of units as a decimal. Values that say nothing, such as zeros, have steps of 1."""
    return Decimal(f"{Decimal(units or 10**MAX_DECIMALS).scaleb(-MAX_DECIMALS).normalize():f}")
