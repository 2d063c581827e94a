"""The indicator, plugged straight into a strategy that buys only while the book is calm."""

from nautilus_trader.model.data import OrderBookDeltas, TradeTick
from nautilus_trader.model.enums import BookType, OrderSide
from nautilus_trader.model.identifiers import InstrumentId
from nautilus_trader.model.objects import Quantity
from nautilus_trader.trading.config import StrategyConfig
from nautilus_trader.trading.strategy import Strategy

import liquidity_regime as lr


class BuyInCalmConfig(StrategyConfig, frozen=True):  # type: ignore[call-arg]
    instrument_id: InstrumentId
    model: str
    size: int = 100


class BuyInCalm(Strategy):
    def __init__(self, config: BuyInCalmConfig) -> None:
        super().__init__(config)
        self.instrument_id = config.instrument_id
        self.size = Quantity.from_int(config.size)
        self.liquidity = lr.LiquidityRegimeIndicator.from_file(config.model)
        self.was_calm = False

    def on_start(self) -> None:
        self.subscribe_order_book_deltas(self.instrument_id, BookType.L2_MBP)
        self.subscribe_trade_ticks(self.instrument_id)

    def on_trade_tick(self, trade: TradeTick) -> None:
        self.liquidity.handle_trade_tick(trade)

    def on_order_book_deltas(self, deltas: OrderBookDeltas) -> None:
        self.liquidity.handle_deltas(deltas)  # Nautilus feeds no indicator with deltas itself
        is_calm = self.liquidity.regime is lr.Regime.CALM
        if is_calm and not self.was_calm:
            order = self.order_factory.market(self.instrument_id, OrderSide.BUY, self.size)
            self.submit_order(order)
        self.was_calm = is_calm
