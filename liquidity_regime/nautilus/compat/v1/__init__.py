"""NautilusTrader 1.231."""

from nautilus_trader.core.uuid import UUID4
from nautilus_trader.model.book import OrderBook
from nautilus_trader.model.data import (
    BookOrder,
    OrderBookDelta,
    OrderBookDeltas,
    QuoteTick,
    TradeTick,
)
from nautilus_trader.model.data import OrderBookDepth10 as OrderBookDepth
from nautilus_trader.model.enums import (
    AggressorSide,
    AssetClass,
    BookAction,
    BookType,
    LiquiditySide,
    OrderSide,
    TimeInForce,
)
from nautilus_trader.model.events import (
    OrderFilled,
)
from nautilus_trader.model.identifiers import (
    ClientId,
    ClientOrderId,
    ExecAlgorithmId,
    InstrumentId,
    PositionId,
    StrategyId,
    Symbol,
    TradeId,
    Venue,
)
from nautilus_trader.model.instruments import CryptoPerpetual, CurrencyPair, Equity, FuturesContract
from nautilus_trader.model.objects import Currency, Price, Quantity
from nautilus_trader.model.orders import LimitOrder

from liquidity_regime.nautilus.compat.v1.algorithm import (
    Algorithm,
    best_levels,
    events_of,
    has_tick_scheme,
)
from liquidity_regime.nautilus.compat.v1.components import Actor, Indicator, Strategy, is_running
from liquidity_regime.nautilus.compat.v1.configs import (
    RegimeActorConfig,
    RegimeExecutionAlgorithmConfig,
)
from liquidity_regime.nautilus.compat.v1.engine import Catalog, Engine
from liquidity_regime.nautilus.compat.v1.live import Node, feed_adapter, live_caveats
from liquidity_regime.nautilus.compat.v1.signal import RegimeSignal
from liquidity_regime.nautilus.compat.v1.types import Instrument, Message, Order

BUYER = AggressorSide.BUYER
SELLER = AggressorSide.SELLER
NO_AGGRESSOR = AggressorSide.NO_AGGRESSOR
