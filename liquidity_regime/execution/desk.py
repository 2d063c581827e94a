"""What all of a node's parents in one instrument share, so that none trades with another."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from liquidity_regime.execution.children import Children
from liquidity_regime.execution.ladder import Ladder
from liquidity_regime.execution.own_orders import OwnOrders


@dataclass(eq=False, slots=True)
class Seat:
    """One parent, as the others see it.

    Attributes
    ----------
    wake
        Has it stepped soon.
    claim
        A price that it wants to cross to, and that the other side must therefore stand clear of.
    """

    side: int
    children: Children
    wake: Callable[[], None]
    claim: int | None = None


class Desk:
    """No child may reach the price of an opposite child that can still be at the venue.

    A parent that must cross goes before one that rests: it claims the price, the other moves its
    child, and it crosses once that cancel is confirmed.

    Attributes
    ----------
    filled_lots
        What all the parents have traded, which the market's volume includes on a real venue.
    """

    def __init__(
        self,
        ladder: Ladder | None = None,
        own: OwnOrders | None = None,
        *,
        keeps_sides_apart: bool = True,
    ) -> None:
        self.ladder = ladder or Ladder()
        self.own = own or OwnOrders()
        self.filled_lots = 0
        self._keeps_sides_apart = keeps_sides_apart
        self._seats: dict[int, dict[Seat, None]] = {1: {}, -1: {}}  # ordered sets, by side

    def sit(self, seat: Seat) -> None:
        if self._keeps_sides_apart:
            self._seats[seat.side][seat] = None

    def leave(self, seat: Seat) -> None:
        self._seats[seat.side].pop(seat, None)

    def reach(self, side: int, *, rests: bool) -> int | None:
        """The worst price for a new child of a buyer (+1) or a seller (-1), if others set one."""
        if not self._seats[-side]:
            return None
        prices = [side * price for price in self._opposite_prices(side, rests=rests)]
        return side * (min(prices) - 1) if prices else None

    def claim(self, seat: Seat, price_ticks: int | None) -> None:
        """Ask the other side to clear the way up to a price, or with None, ask no more."""
        if price_ticks != seat.claim:
            seat.claim = price_ticks
            for other in self._seats[-seat.side]:
                other.wake()

    def on_child_gone(self, seat: Seat) -> None:
        for other in self._seats[-seat.side]:
            if other.claim is not None:
                other.wake()

    def _opposite_prices(self, side: int, *, rests: bool) -> Iterator[int]:
        """Two children that both cross cannot meet, since neither waits in the book."""
        for other in self._seats[-side]:
            if rests and other.claim is not None:
                yield other.claim
            for child in other.children.live.values():
                if child.may_trade and (rests or child.rests):
                    yield child.price_ticks
