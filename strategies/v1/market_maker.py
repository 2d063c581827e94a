"""A market maker that steps back from a side of the book while that side is being swept."""

from datetime import timedelta
from typing import Any

from nautilus_trader.model.enums import OrderSide
from nautilus_trader.model.identifiers import ClientId, InstrumentId
from nautilus_trader.model.objects import Price, Quantity
from nautilus_trader.trading.config import StrategyConfig
from nautilus_trader.trading.strategy import Strategy

import liquidity_regime as lr


class WidenInSurgeConfig(StrategyConfig, frozen=True):  # type: ignore[call-arg]
    instrument_id: InstrumentId
    size: int = 100
    surge_ticks: int = 3
    max_position: int = 500


class WidenInSurge(Strategy):
    """Needs a `RegimeActor` for its instrument, which also has the cache keep the book."""

    def __init__(self, config: WidenInSurgeConfig) -> None:
        super().__init__(config)
        self.instrument_id = config.instrument_id
        self.size = config.size
        self.surge_ticks = config.surge_ticks
        self.max_position = config.max_position
        self.surging = {"bid": False, "ask": False}
        self.stale = True

    def on_start(self) -> None:
        self.subscribe_data(lr.RegimeSignal.data_type(), ClientId("REGIME"))
        self.clock.set_timer("quote", timedelta(seconds=5), callback=lambda _: self.quote())

    def on_data(self, signal: lr.RegimeSignal) -> None:
        if signal.instrument_id == self.instrument_id:
            self.stale = signal.stale
            self.surging[signal.scope] = signal.regime is lr.Regime.SURGE
            if self.stale:
                self.cancel_all_orders(self.instrument_id)

    def quote(self) -> None:
        self.cancel_all_orders(self.instrument_id)
        instrument: Any = self.cache.instrument(self.instrument_id)
        book: Any = self.cache.order_book(self.instrument_id)
        if self.stale or book.spread() is None:
            return
        surge_distance = self.surge_ticks * instrument.price_increment.as_double()
        bid = book.best_bid_price().as_double()
        ask = book.best_ask_price().as_double()
        if self.surging["bid"]:
            bid -= surge_distance
        if self.surging["ask"]:
            ask += surge_distance

        position = float(self.portfolio.net_position(self.instrument_id))
        if position + self.size <= self.max_position:
            self.rest(OrderSide.BUY, instrument.make_price(bid))
        if position - self.size >= -self.max_position:
            self.rest(OrderSide.SELL, instrument.make_price(ask))

    def rest(self, side: OrderSide, price: Price) -> None:
        size = Quantity.from_int(self.size)
        order = self.order_factory.limit(self.instrument_id, side, size, price, post_only=True)
        self.submit_order(order)
