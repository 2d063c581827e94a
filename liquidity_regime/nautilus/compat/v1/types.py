"""The names that shared code uses in its annotations."""

from nautilus_trader.model import instruments
from nautilus_trader.model.data import OrderBookDeltas, TradeTick
from nautilus_trader.model.events import (
    OrderAccepted,
    OrderCanceled,
    OrderCancelRejected,
    OrderDenied,
    OrderExpired,
    OrderFilled,
    OrderRejected,
    OrderUpdated,
)
from nautilus_trader.model.orders import LimitOrder, MarketOrder

type Instrument = instruments.Instrument
type Order = MarketOrder | LimitOrder
type Message = OrderBookDeltas | TradeTick
type ChildEvent = (
    OrderAccepted
    | OrderCanceled
    | OrderCancelRejected
    | OrderDenied
    | OrderExpired
    | OrderFilled
    | OrderRejected
    | OrderUpdated
)
