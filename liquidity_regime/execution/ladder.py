"""Which prices a venue takes, where its tick grows with the price."""

import math
from collections import deque
from collections.abc import Callable

_REMEMBERED_PRICES = 32

type TickScheme = Callable[[int, int], int]  # the `passive` of an instrument that states its ladder


class Ladder:
    """Goes by the instrument's scheme, or else by the grid that the best prices have lain on.

    A few prices may share a coarser grid than the true one. That costs a crossing child only some
    of its reach, but would keep a resting one from stepping in. So the grid binds resting children
    only once the venue has rejected a price that was off it.
    """

    def __init__(self, scheme: TickScheme | None = None) -> None:
        self._scheme = scheme
        self._prices: deque[int] = deque(maxlen=_REMEMBERED_PRICES)
        self._step = 1
        self._proven = False

    def note(self, bid: int | None, ask: int | None) -> None:
        """Take the best prices that others show."""
        for price in (bid, ask):
            if price and price not in self._prices:
                self._prices.append(price)
                self._step = math.gcd(*self._prices)

    def on_rejected(self, price_ticks: int) -> None:
        if price_ticks % self._step:
            self._proven = True
        else:  # the market may have moved on to a coarser part of the ladder
            self._prices.clear()

    def passive(self, side: int, price_ticks: int, *, cautious: bool) -> int:
        """The nearest valid price that is no worse for a buyer (+1) or a seller (-1)."""
        if self._scheme:
            return self._scheme(side, price_ticks)
        if cautious or self._proven:
            return side * (side * price_ticks // self._step * self._step)
        return price_ticks
