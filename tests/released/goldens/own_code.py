"""A policy and a strategy as a user would write them, for either version of Nautilus."""

import nautilus_trader
from nautilus_trader.model import InstrumentId, Quantity

import liquidity_regime as lr

V1 = nautilus_trader.__version__.startswith("1.")

if V1:
    from nautilus_trader.config import StrategyConfig
    from nautilus_trader.model.enums import OrderSide
    from nautilus_trader.trading.strategy import Strategy

    class RestThenCrossConfig(StrategyConfig, frozen=True):
        instrument_id: InstrumentId

else:
    from nautilus_trader.model import OrderSide
    from nautilus_trader.trading import Strategy, StrategyConfig

    class RestThenCrossConfig(StrategyConfig):
        def __init__(self, *, instrument_id, **_):
            self.instrument_id = instrument_id


class FollowTheForecast:
    """Rest at the touch, and cross when the price is about to leave or the market to get busy."""

    def decide(self, progress, market):
        side = progress.parent.side
        left = progress.parent.lots - progress.filled_lots
        coming = market.forecast.over(60)
        if side * market.forecast.move_bps > 0.8:
            return lr.Intent(cross_lots=left, touch_only=True, cross_reason="move")
        if coming.sweeps > 1.3 * coming.usual_sweeps:
            return lr.Intent(cross_lots=left, touch_only=True, cross_reason="busy")
        return lr.Intent(rest_lots=left, rest_ticks=market.bid if side > 0 else market.ask)


class RestThenCross(Strategy):
    """Cross in a surge. Otherwise rest at the touch for half the time, and cross what is left."""

    def __init__(self, config: RestThenCrossConfig):
        super().__init__(config)
        self.instrument_id = config.instrument_id
        self.regime = lr.Regime.NORMAL

    def on_start(self):
        if V1:
            self.msgbus.subscribe("data.RegimeSignal*", self.on_data)
        else:
            self.subscribe_data(lr.RegimeSignal.data_type())

    def on_data(self, data):
        signal = data if V1 else data.data
        if signal.scope == "both":
            self.regime = signal.regime

    def execute(self, side, quantity, horizon_s):
        if self.regime is lr.Regime.SURGE:
            self._cross(side, quantity)
            return
        book = self.cache.order_book(self.instrument_id)
        touch = book.best_bid_price() if side == OrderSide.BUY else book.best_ask_price()
        order = self.order_factory.limit(self.instrument_id, side, quantity, touch)
        self.submit_order(order)
        self.clock.set_time_alert_ns(
            f"cancel {order.client_order_id}",
            self.clock.timestamp_ns() + int(horizon_s * 1e9 / 2),
            lambda _: self._cancel(order.client_order_id),
        )

    def on_order_canceled(self, event):
        order = self.cache.order(event.client_order_id)
        left = order.quantity.as_double() - order.filled_qty.as_double()
        self._cross(order.side, Quantity.from_int(int(left)))

    def _cancel(self, order_id):
        order = self.cache.order(order_id)
        if order.is_open:
            self.cancel_order(order if V1 else order_id)

    def _cross(self, side, quantity):
        self.submit_order(self.order_factory.market(self.instrument_id, side, quantity))
