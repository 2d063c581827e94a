"""A market maker that steps back from a side of the book while that side is being swept."""

from datetime import timedelta
from typing import Any

from nautilus_trader.model import InstrumentId, OrderSide, Quantity
from nautilus_trader.trading import Strategy, StrategyConfig

import liquidity_regime as lr


class WidenInSurgeConfig(StrategyConfig):
    def __init__(
        self,
        *,
        instrument_id: InstrumentId,
        size: int = 100,
        surge_ticks: int = 3,
        limit: int = 500,
        **_: object,
    ) -> None:
        self.instrument_id = instrument_id
        self.size = size
        self.surge_ticks = surge_ticks
        self.limit = limit


class WidenInSurge(Strategy):
    """Needs a `RegimeActor` for its instrument, which also has the cache keep the book."""

    def __init__(self, config: WidenInSurgeConfig) -> None:
        super().__init__(config)
        self.instrument_id, self.size = config.instrument_id, config.size
        self.surge_ticks, self.limit = config.surge_ticks, config.limit
        self.surging = {"bid": False, "ask": False}
        self.stale = True

    def on_start(self) -> None:
        self.subscribe_data(lr.RegimeSignal.data_type())
        self.clock.set_timer("quote", timedelta(seconds=5), callback=lambda _: self.quote())

    def on_data(self, data: Any) -> None:
        signal = data.data  # Nautilus 2 wraps custom data
        if signal.instrument_id == self.instrument_id:
            self.stale, self.surging[signal.scope] = signal.stale, signal.regime is lr.Regime.SURGE
            if self.stale:
                self.cancel_all_orders(self.instrument_id)

    def quote(self) -> None:
        self.cancel_all_orders(self.instrument_id)
        instrument: Any = self.cache.instrument(self.instrument_id)
        book: Any = self.cache.order_book(self.instrument_id)
        if self.stale or book.spread() is None:
            return
        held = float(self.portfolio.net_position(self.instrument_id))
        for side, sign, scope, touch in (
            (OrderSide.BUY, 1, "bid", book.best_bid_price()),
            (OrderSide.SELL, -1, "ask", book.best_ask_price()),
        ):
            back = self.surging[scope] * self.surge_ticks * instrument.price_increment.as_double()
            price, size = (
                instrument.make_price(touch.as_double() - sign * back),
                Quantity.from_int(self.size),
            )
            if sign * held + self.size <= self.limit:
                order = self.order_factory.limit(
                    self.instrument_id, side, size, price, post_only=True
                )
                self.submit_order(order)
