"""The coarsest decimal grid that a set of prices or sizes lies on."""

import math
from decimal import Decimal

import numpy as np
from numpy.typing import NDArray

from liquidity_regime.core.errors import InputError

MAX_DECIMALS = 12


class StepFinder:
    """The greatest common divisor of all the values seen."""

    def __init__(self) -> None:
        self.units = 0  # of 10**-MAX_DECIMALS

    def add(self, values: NDArray[np.float64]) -> None:
        left = np.unique(np.abs(values))
        for decimals in range(MAX_DECIMALS + 1):
            scaled = np.rint(left * 10.0**decimals)
            fits = (scaled / 10.0**decimals == left) | (decimals == MAX_DECIMALS)
            divisor = int(np.gcd.reduce(np.minimum(scaled[fits], 2.0**62).astype(np.int64)))
            self.units = math.gcd(self.units, divisor * 10 ** (MAX_DECIMALS - decimals))
            left = left[~fits]
            if not len(left):
                return

    def step(self, given: Decimal | None, what: str, where: str) -> Decimal:
        """The grid's step. One that was `given` stands if the values lie on it."""
        found = as_step(self.units)
        if given is None:
            return found
        if self.units and (found / given) % 1:
            raise InputError(
                f"The {what} size {given:f} does not fit {where}, whose values move in steps of "
                f"{found:f}.",
                f"Set --{what}-size to that, or to a divisor of it.",
            )
        return given


def as_step(units: int) -> Decimal:
    """A number of units as a decimal. Values that say nothing, such as zeros, have steps of 1."""
    return Decimal(f"{Decimal(units or 10**MAX_DECIMALS).scaleb(-MAX_DECIMALS).normalize():f}")
