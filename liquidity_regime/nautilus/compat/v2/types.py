"""Names for the unions that version 2's stubs leave as `Any`."""

from nautilus_trader.model import (
    CryptoPerpetual,
    CurrencyPair,
    Equity,
    FuturesContract,
    LimitOrder,
    MarketOrder,
    OrderBookDeltas,
    TradeTick,
)

# Instruments have no common base. The other kinds have the same fields as these.
type Instrument = CurrencyPair | Equity | FuturesContract | CryptoPerpetual
type Order = MarketOrder | LimitOrder
type Message = OrderBookDeltas | TradeTick
