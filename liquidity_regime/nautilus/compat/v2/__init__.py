"""NautilusTrader 2.0."""

from nautilus_trader.core import UUID4
from nautilus_trader.model import (
    AggressorSide,
    AssetClass,
    BookAction,
    BookOrder,
    BookType,
    ClientId,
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
    OrderBook,
    OrderBookDelta,
    OrderBookDeltas,
    OrderBookDepth,
    OrderFilled,
    OrderSide,
    PositionId,
    Price,
    Quantity,
    QuoteTick,
    StrategyId,
    Symbol,
    TimeInForce,
    TradeId,
    TradeTick,
    Venue,
)

from liquidity_regime.nautilus.compat.v2.algorithm import (
    Algorithm,
    best_levels,
    events_of,
    has_tick_scheme,
)
from liquidity_regime.nautilus.compat.v2.components import Actor, Indicator, Strategy, is_running
from liquidity_regime.nautilus.compat.v2.configs import (
    RegimeActorConfig,
    RegimeExecutionAlgorithmConfig,
)
from liquidity_regime.nautilus.compat.v2.engine import Catalog, Engine
from liquidity_regime.nautilus.compat.v2.live import Node, feed_adapter, live_caveats
from liquidity_regime.nautilus.compat.v2.signal import RegimeSignal
from liquidity_regime.nautilus.compat.v2.types import Instrument, Message, Order

BUYER: AggressorSide = AggressorSide.BUY
SELLER: AggressorSide = AggressorSide.SELL
NO_AGGRESSOR: AggressorSide = AggressorSide.NO_AGGRESSOR
