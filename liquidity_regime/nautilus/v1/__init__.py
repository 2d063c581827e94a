"""NautilusTrader 1.231."""

from nautilus_trader.model.data import BookOrder, OrderBookDelta, OrderBookDeltas, TradeTick
from nautilus_trader.model.data import OrderBookDepth10 as OrderBookDepth
from nautilus_trader.model.enums import (
    AggressorSide,
    BookAction,
    BookType,
    LiquiditySide,
    OrderSide,
    TimeInForce,
)
from nautilus_trader.model.identifiers import ExecAlgorithmId, InstrumentId, Symbol, TradeId
from nautilus_trader.model.instruments import CurrencyPair, Equity
from nautilus_trader.model.objects import Currency, Price, Quantity

from liquidity_regime.nautilus.v1.components import (
    Actor,
    Algorithm,
    Indicator,
    RegimeActorConfig,
    RegimeExecutionAlgorithmConfig,
    Strategy,
    is_running,
)
from liquidity_regime.nautilus.v1.engine import Catalog, Engine, caveats
from liquidity_regime.nautilus.v1.live import Node, live_caveats
from liquidity_regime.nautilus.v1.signal import RegimeSignal

BUYER, SELLER, NO_AGGRESSOR = AggressorSide.BUYER, AggressorSide.SELLER, AggressorSide.NO_AGGRESSOR
