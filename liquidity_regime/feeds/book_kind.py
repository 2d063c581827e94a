"""Whether deltas hold single orders or price levels, live or in a catalog. They do not say.

Adapters of level data fill the order id with zero, with the price (Kraken Futures), or with the
delta's place in its message (Deribit). So an id proves nothing, but the way that it is used does.
"""

from liquidity_regime.feeds.tape import NO_SIDE

_MOST_CONTRADICTIONS = 0.01

type SideAndPrice = tuple[int, float]


class BookKind:
    """Follows deltas, and collects the evidence. Without any, both readings give the same book.

    A true order is added once, never changes its side, and is not removed from another's place.
    Only true orders rest two at a price.

    Attributes
    ----------
    sizes
        The book so far, read as levels.
    """

    def __init__(self) -> None:
        self.sizes: dict[SideAndPrice, float] = {}
        self._holders: dict[SideAndPrice, int] = {}
        self._places: dict[int, SideAndPrice] = {}
        self._former_places: dict[int, SideAndPrice] = {}
        self._deltas = 0
        self._contradictions = 0
        self._joined = False  # an id was added where another rests
        self._met = False  # an id came there in any way
        self._returned = False  # an id came back to where it had been removed

    def clear(self) -> None:
        """The book was emptied."""
        self.sizes = {}
        self._holders = {}
        self._places = {}

    def take(self, order_id: int, level: SideAndPrice, size: float, *, adds: bool) -> None:
        """Take a delta. A size of 0 removes, and an id of 0 is a level's."""
        place = self._places.pop(order_id, None)
        holder = self._holders.get(level)
        if place is not None and self._holders.get(place) == order_id:
            del self._holders[place]
        if size:
            self.sizes[level] = size
            self._holders[level] = order_id
            self._places[order_id] = level
            self._returned |= self._former_places.get(order_id) == level
        else:
            self.sizes.pop(level, None)
            self._former_places[order_id] = level

        self._deltas += 1
        contradicts = not order_id
        if place is not None and place != level:
            changes_side = level[0] not in (place[0], NO_SIDE)
            removes_another = holder is not None and not size
            contradicts = contradicts or adds or changes_side or removes_another
            if not contradicts:
                self.sizes.pop(place, None)
        if contradicts:
            self._contradictions += 1
        elif size and holder not in (None, order_id):
            self._met = True
            self._joined |= adds

    @property
    def proven_orders(self) -> bool | None:
        """For a live feed, which goes by the first proof: True for orders, False for levels."""
        if self._contradictions:
            return False
        return True if self._joined else None

    @property
    def likely_orders(self) -> bool | None:
        """For a long sample, which may hold a few faulty rows. None if it could be either."""
        if self._contradictions > _MOST_CONTRADICTIONS * self._deltas:
            return False
        if self._met:
            return True
        return False if self._returned else None
