"""A strategy that listens to the `RegimeActor`, and hurries its orders in a surge.

Its `execute` method lets it join a comparison, as
``strategy: strategies.with_signal:HurryInSurge``.
"""

import math
from typing import Any

from nautilus_trader.model import InstrumentId, OrderSide, Quantity
from nautilus_trader.trading import Strategy, StrategyConfig

import liquidity_regime as lr


class HurryInSurgeConfig(StrategyConfig):
    def __init__(self, *, instrument_id: InstrumentId, slices: int = 5, **_: object) -> None:
        self.instrument_id = instrument_id
        self.slices = slices


class HurryInSurge(Strategy):
    def __init__(self, config: HurryInSurgeConfig) -> None:
        super().__init__(config)
        self.instrument_id = config.instrument_id
        self.slices = config.slices
        self.regime = lr.Regime.NORMAL

    def on_start(self) -> None:
        self.subscribe_data(lr.RegimeSignal.data_type())

    def on_data(self, data: Any) -> None:
        signal = data.data  # Nautilus 2 wraps custom data
        if signal.instrument_id == self.instrument_id and signal.scope == "both":
            self.regime = signal.regime

    def execute(self, side: OrderSide, quantity: Quantity, horizon_s: float) -> None:
        """Work a parent order in whole units."""
        pause_ns = int(horizon_s * 1e9 / self.slices)
        self.send_slice(side, int(quantity.as_double()), self.slices, pause_ns)

    def send_slice(self, side: OrderSide, remainder: int, slices_left: int, pause_ns: int) -> None:
        size = remainder if self.regime is lr.Regime.SURGE else math.ceil(remainder / slices_left)
        instrument = self.cache.instrument(self.instrument_id)
        assert instrument is not None
        order = self.order_factory.market(self.instrument_id, side, instrument.make_qty(size))
        self.submit_order(order)
        if remainder > size:
            self.clock.set_time_alert_ns(
                f"after {order.client_order_id}",
                self.clock.timestamp_ns() + pause_ns,
                lambda _: self.send_slice(side, remainder - size, slices_left - 1, pause_ns),
            )
