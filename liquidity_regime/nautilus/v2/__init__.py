"""NautilusTrader 2.0."""

from nautilus_trader.model import (
    AggressorSide,
    BookAction,
    BookOrder,
    BookType,
    Currency,
    CurrencyPair,
    Equity,
    ExecAlgorithmId,
    InstrumentId,
    LiquiditySide,
    OrderBookDelta,
    OrderBookDeltas,
    OrderBookDepth,
    OrderSide,
    Price,
    Quantity,
    Symbol,
    TimeInForce,
    TradeId,
    TradeTick,
)

from liquidity_regime.nautilus.v2.components import (
    Actor,
    Algorithm,
    Indicator,
    RegimeActorConfig,
    RegimeExecutionAlgorithmConfig,
    Strategy,
    is_running,
)
from liquidity_regime.nautilus.v2.engine import Catalog, Engine, caveats
from liquidity_regime.nautilus.v2.live import Node, live_caveats
from liquidity_regime.nautilus.v2.signal import RegimeSignal

BUYER: AggressorSide = AggressorSide.BUY
SELLER: AggressorSide = AggressorSide.SELL
NO_AGGRESSOR: AggressorSide = AggressorSide.NO_AGGRESSOR
