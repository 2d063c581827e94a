"""A strategy that buys at a steady pace with its own orders, and sends none during a disorder."""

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


class GuardedBuyerConfig(StrategyConfig):
    def __init__(
        self,
        *,
        instrument_id: InstrumentId,
        model: str,
        size: int = 100,
        every_s: int = 30,
        **_: object,
    ) -> None:
        self.instrument_id = instrument_id
        self.model = model
        self.size = size
        self.every_s = every_s


class GuardedBuyer(Strategy):
    def __init__(self, config: GuardedBuyerConfig) -> None:
        super().__init__(config)
        self.instrument_id = config.instrument_id
        self.size = Quantity.from_int(config.size)
        self.liquidity = lr.LiquidityRegimeIndicator.from_file(config.model)
        self.every_ns = config.every_s * 10**9
        self.due_ns = 0

    def on_start(self) -> None:
        self.subscribe_book_deltas(self.instrument_id, BookType.L2_MBP)
        self.subscribe_trades(self.instrument_id)

    def on_trade(self, trade: TradeTick) -> None:
        self.liquidity.handle_trade_tick(trade)

    def on_book_deltas(self, deltas: OrderBookDeltas) -> None:
        self.liquidity.handle_deltas(deltas)  # Nautilus feeds no indicator with deltas itself
        is_safe = not self.liquidity.stale and self.liquidity.disorder is None
        if is_safe and deltas.ts_init >= self.due_ns:
            self.due_ns = deltas.ts_init + self.every_ns  # so what was missed is not sent at once
            order = self.order_factory.market(self.instrument_id, OrderSide.BUY, self.size)
            self.submit_order(order)
