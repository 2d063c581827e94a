"""The indicator, plugged straight into a strategy that buys only while the book is calm."""

from nautilus_trader.model import (
    BookType,
    InstrumentId,
    OrderBookDeltas,
    OrderSide,
    Quantity,
    TradeTick,
)
from nautilus_trader.trading import Strategy, StrategyConfig

import liquidity_regime as lr


class BuyInCalmConfig(StrategyConfig):
    def __init__(
        self, *, instrument_id: InstrumentId, model: str, size: int = 100, **_: object
    ) -> None:
        self.instrument_id = instrument_id
        self.model = model
        self.size = size


class BuyInCalm(Strategy):
    def __init__(self, config: BuyInCalmConfig) -> None:
        super().__init__(config)
        self.instrument_id = config.instrument_id
        self.size = Quantity.from_int(config.size)
        self.liquidity = lr.LiquidityRegimeIndicator.from_file(config.model)
        self.was_calm = False

    def on_start(self) -> None:
        self.subscribe_book_deltas(self.instrument_id, BookType.L2_MBP)
        self.subscribe_trades(self.instrument_id)

    def on_trade(self, trade: TradeTick) -> None:
        self.liquidity.handle_trade_tick(trade)

    def on_book_deltas(self, deltas: OrderBookDeltas) -> None:
        self.liquidity.handle_deltas(deltas)  # Nautilus feeds no indicator with deltas itself
        is_calm = self.liquidity.regime is lr.Regime.CALM
        if is_calm and not self.was_calm:
            order = self.order_factory.market(self.instrument_id, OrderSide.BUY, self.size)
            self.submit_order(order)
        self.was_calm = is_calm
