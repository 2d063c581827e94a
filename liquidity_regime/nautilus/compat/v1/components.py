"""Base classes, with the methods that shared code needs under shared names."""

from collections.abc import Callable
from typing import Any

from nautilus_trader.common.actor import Actor as BaseActor
from nautilus_trader.indicators.base import Indicator
from nautilus_trader.model.data import OrderBookDeltas, QuoteTick, TradeTick
from nautilus_trader.model.enums import BookType
from nautilus_trader.model.identifiers import InstrumentId
from nautilus_trader.trading.config import StrategyConfig
from nautilus_trader.trading.strategy import Strategy as BaseStrategy

from liquidity_regime.nautilus.compat.v1.signal import RegimeSignal

__all__ = ["Actor", "Indicator", "Strategy", "Topics", "is_running"]

_WITHOUT_STATUS = ("BINANCE", "HYPERLIQUID", "POLYMARKET")  # their adapters log an error if asked


class Topics:
    """Version 2's way to pass Python objects between components."""

    msgbus: Any

    def publish_message(self, topic: str, message: object) -> None:
        self.msgbus.publish(topic, message, external_pub=False)

    def subscribe_topic(self, topic: str, handler: Callable[[Any], None]) -> None:
        self.msgbus.subscribe(topic, handler)

    def unsubscribe_topic(self, topic: str, handler: Callable[[Any], None]) -> None:
        self.msgbus.unsubscribe(topic, handler)


class Actor(BaseActor, Topics):
    def follow_book(self, instrument_id: InstrumentId, book_type: BookType, depth: int) -> None:
        """Subscribe to an instrument's deltas, and have the cache keep its book."""
        self.subscribe_order_book_deltas(instrument_id, book_type, depth)

    def follow_trades(self, instrument_id: InstrumentId) -> None:
        self.subscribe_trade_ticks(instrument_id)

    def follow_quotes(self, instrument_id: InstrumentId) -> None:
        self.subscribe_quote_ticks(instrument_id)

    def follow_status(self, instrument_id: InstrumentId) -> None:
        if not str(instrument_id.venue).startswith(_WITHOUT_STATUS):
            self.subscribe_instrument_status(instrument_id)

    def unfollow_quotes(self, instrument_id: InstrumentId) -> None:
        self.unsubscribe_quote_ticks(instrument_id)

    def route(
        self,
        deltas: Callable[[OrderBookDeltas], None],
        quotes: Callable[[QuoteTick], None],
        trades: Callable[[TradeTick], None],
    ) -> None:
        """Make these the handlers of market data. Nautilus finds a handler only by its name."""
        self.on_order_book_deltas = deltas
        self.on_quote_tick = quotes
        self.on_trade_tick = trades

    def watch_sockets(self, on_disconnect: Callable[[object, int], None]) -> None:
        """This version's adapters do not report disconnects, so only silence reveals one."""

    def publish_regime(self, signal: RegimeSignal) -> None:
        self.publish_data(signal.data_type(), signal)


class Strategy(BaseStrategy, Topics):
    def __init__(self, tag: str) -> None:
        super().__init__(
            StrategyConfig(order_id_tag=tag, log_rejected_due_post_only_as_warning=False)
        )


def is_running(component: Any) -> bool:
    """Whether an actor or strategy has started and not stopped."""
    return bool(component.is_running)
