"""Whether a stream of deltas holds single orders or price levels. The deltas do not say.

Adapters of level data fill the order id with zero, with the price (Kraken Futures), or with the
delta's place in its message (Deribit). So an id proves nothing, but the way that it is used does.
"""

from collections.abc import Sequence

from liquidity_regime.feeds.tape import ASK, BID
from liquidity_regime.nautilus.compat.runtime import native

_F_TOB_OR_MBP = 64 | 16

type Level = tuple[int, float]  # side and price


class BookKind:
    """Follows deltas until they prove their kind. Until then, both readings give the same book.

    Attributes
    ----------
    by_order
        True for single orders, False for levels, and None while there is no proof.
    sizes
        The book so far, read as levels.
    """

    def __init__(self) -> None:
        self.by_order: bool | None = None
        self.sizes: dict[Level, float] = {}
        self._ids: dict[Level, int] = {}
        self._places: dict[int, Level] = {}

    def observe(self, deltas: Sequence[native.OrderBookDelta]) -> None:
        """Take a whole message. Proof of levels outweighs proof of orders within it."""
        for delta in deltas:
            if delta.action == native.BookAction.CLEAR:
                self.sizes = {}
                self._ids = {}
                self._places = {}
            elif (proof := self._take(delta)) is not None and self.by_order is not False:
                self.by_order = proof
                if proof and len(self._places) > 1000:
                    return

    def _take(self, delta: native.OrderBookDelta) -> bool | None:
        order = delta.order
        action = delta.action
        name = order.order_id
        level = BID if order.side == native.OrderSide.BUY else ASK, order.price.as_double()
        place = self._places.pop(name, None)
        holder = self._ids.get(level)
        if place is not None and self._ids.get(place) == name:
            del self._ids[place]
        if action == native.BookAction.DELETE:
            self.sizes.pop(level, None)
        else:
            self.sizes[level] = order.size.as_double()
            self._ids[level] = name
            self._places[name] = level

        if not name or delta.flags & _F_TOB_OR_MBP or name == order.price.raw % 2**64:
            return False
        if place is not None and place != level:
            # An order can move. It cannot be added twice, change sides, or leave another's place.
            taken = holder is not None and action == native.BookAction.DELETE
            if action == native.BookAction.ADD or place[0] != level[0] or taken:
                return False
            self.sizes.pop(place, None)
        joins = action == native.BookAction.ADD and holder not in (None, name)
        return True if joins else None
