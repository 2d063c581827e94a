"""The names that shared code uses in its annotations."""

from nautilus_trader.model import instruments
from nautilus_trader.model.data import OrderBookDeltas, TradeTick
from nautilus_trader.model.orders import LimitOrder, MarketOrder

type Instrument = instruments.Instrument
type Order = MarketOrder | LimitOrder
type Message = OrderBookDeltas | TradeTick
