"""One instrument's book and volume as a policy sees them, read from the Nautilus cache."""

from collections.abc import Mapping
from typing import NamedTuple

from liquidity_regime.nautilus.compat.runtime import native
from liquidity_regime.nautilus.increments import Increments


class Touch(NamedTuple):
    """The best prices in ticks, or None for an empty side, and the lots that they show."""

    bid: int | None
    ask: int | None
    bid_lots: int
    ask_lots: int


class MarketView:
    """Reads the cache for one parent order, since algorithms can subscribe to no market data."""

    def __init__(
        self,
        algorithm: native.Algorithm,
        instrument_id: native.InstrumentId,
        increments: Increments,
    ) -> None:
        self._algorithm, self._instrument_id, self._increments = (
            algorithm,
            instrument_id,
            increments,
        )
        self._last_trade, self._traded = algorithm.cached_trade(instrument_id, 0), 0.0

    def touch(self) -> Touch:
        """The best prices as the book shows them."""
        bid, bid_size, ask, ask_size = self._algorithm.touch(self._instrument_id)
        increments = self._increments
        return Touch(
            bid=None if bid is None else increments.ticks(bid),
            ask=None if ask is None else increments.ticks(ask),
            bid_lots=0 if bid_size is None else increments.lots(bid_size),
            ask_lots=0 if ask_size is None else increments.lots(ask_size),
        )

    def others_touch(self, side: int, ours: Mapping[int, int]) -> Touch:
        """The touch without a level that is ours alone, so that no child outbids itself.

        `ours` holds the lots that we have resting, by price. A real venue's book shows them and a
        replayed one does not. A level of exactly our size is taken to be ours, which gives a
        policy the same view in both.
        """
        touch, buys = self.touch(), side > 0
        near, shown = (touch.bid, touch.bid_lots) if buys else (touch.ask, touch.ask_lots)
        if near is None or shown != ours.get(near, 0):
            return touch
        book = self._algorithm.cache.order_book(self._instrument_id)
        assert book is not None
        for level in (book.bids() if buys else book.asks())[1:2]:
            near = self._increments.ticks(level.price)
            shown = round(level.size() / self._increments.lot)
        if buys:
            return touch._replace(bid=near, bid_lots=shown)
        return touch._replace(ask=near, ask_lots=shown)

    def traded_lots(self) -> int:
        """The market's volume since this view was made."""
        last, index = self._last_trade, 0
        self._last_trade = trade = self._algorithm.cached_trade(self._instrument_id, 0)
        while trade is not None and (last is None or trade.trade_id != last.trade_id):
            self._traded, index = self._traded + trade.size.as_double(), index + 1
            trade = self._algorithm.cached_trade(self._instrument_id, index)
        return round(self._traded / self._increments.lot)
