"""NautilusTrader 2.0."""

from nautilus_trader.core import UUID4
from nautilus_trader.model import (
    AggressorSide,
    AssetClass,
    BookAction,
    BookOrder,
    BookType,
    ClientOrderId,
    CryptoPerpetual,
    Currency,
    CurrencyPair,
    Equity,
    ExecAlgorithmId,
    FuturesContract,
    InstrumentId,
    LimitOrder,
    LiquiditySide,
    OrderAccepted,
    OrderBook,
    OrderBookDelta,
    OrderBookDeltas,
    OrderBookDepth,
    OrderCanceled,
    OrderCancelRejected,
    OrderDenied,
    OrderExpired,
    OrderFilled,
    OrderRejected,
    OrderSide,
    OrderUpdated,
    Price,
    Quantity,
    QuoteTick,
    Symbol,
    TimeInForce,
    TradeId,
    TradeTick,
    Venue,
)

from liquidity_regime.nautilus.compat.v2.algorithm import Algorithm, best_levels
from liquidity_regime.nautilus.compat.v2.components import Actor, Indicator, Strategy, is_running
from liquidity_regime.nautilus.compat.v2.configs import (
    RegimeActorConfig,
    RegimeExecutionAlgorithmConfig,
)
from liquidity_regime.nautilus.compat.v2.engine import Catalog, Engine
from liquidity_regime.nautilus.compat.v2.live import Node, feed_adapter, live_caveats
from liquidity_regime.nautilus.compat.v2.signal import RegimeSignal
from liquidity_regime.nautilus.compat.v2.types import ChildEvent, Instrument, Message, Order

BUYER: AggressorSide = AggressorSide.BUY
SELLER: AggressorSide = AggressorSide.SELL
NO_AGGRESSOR: AggressorSide = AggressorSide.NO_AGGRESSOR
