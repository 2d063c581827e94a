"""Base classes and configs, with the methods that shared code needs under shared names."""

from collections.abc import Callable
from typing import Any

from nautilus_trader.common.actor import Actor as BaseActor
from nautilus_trader.common.config import ActorConfig
from nautilus_trader.execution.algorithm import ExecAlgorithm
from nautilus_trader.execution.config import ExecAlgorithmConfig
from nautilus_trader.indicators.base import Indicator
from nautilus_trader.model.data import OrderBookDeltas, TradeTick
from nautilus_trader.model.enums import BookType
from nautilus_trader.model.identifiers import ExecAlgorithmId, InstrumentId
from nautilus_trader.trading.config import StrategyConfig
from nautilus_trader.trading.strategy import Strategy as BaseStrategy

from liquidity_regime.nautilus.compat.v1.signal import RegimeSignal

__all__ = [
    "Actor",
    "Algorithm",
    "Indicator",
    "RegimeActorConfig",
    "RegimeExecutionAlgorithmConfig",
    "Strategy",
    "is_running",
]


class RegimeActorConfig(ActorConfig, frozen=True, kw_only=True):  # type: ignore[call-arg]
    """Configures a `RegimeActor`, which describes the parameters."""

    models: dict[str, str]
    detector: dict[str, Any] | None = None
    book_type: str = "L2_MBP"
    book_depth: int = 0


class RegimeExecutionAlgorithmConfig(ExecAlgorithmConfig, frozen=True, kw_only=True):  # type: ignore[call-arg]
    """Configures a `RegimeExecutionAlgorithm`, which describes the parameters."""

    exec_algorithm_id: ExecAlgorithmId | None = ExecAlgorithmId("REGIME")
    policy: dict[str, Any] | None = None
    interval_ms: float = 1000.0
    wake_on_sweeps: bool = True
    clean_up_s: float = 5.0
    book_shows_own_orders: bool | None = None


class _Topics:
    """Version 2's way to pass Python objects between components."""

    msgbus: Any

    def publish_message(self, topic: str, message: object) -> None:
        self.msgbus.publish(topic, message, external_pub=False)

    def subscribe_topic(self, topic: str, handler: Callable[[Any], None]) -> None:
        self.msgbus.subscribe(topic, handler)

    def unsubscribe_topic(self, topic: str, handler: Callable[[Any], None]) -> None:
        self.msgbus.unsubscribe(topic, handler)


class Actor(BaseActor, _Topics):
    def follow(self, instrument_id: InstrumentId, book_type: BookType, depth: int) -> None:
        """Subscribe to an instrument's trades and deltas, and have the cache keep its book."""
        self.subscribe_order_book_deltas(instrument_id, book_type, depth)
        self.subscribe_trade_ticks(instrument_id)

    def route(
        self, deltas: Callable[[OrderBookDeltas], None], trades: Callable[[TradeTick], None]
    ) -> None:
        """Make these the handlers of deltas and trades, with no call in between."""
        self.on_order_book_deltas, self.on_trade_tick = deltas, trades

    def watch_sockets(self, on_disconnect: Callable[[object, int], None]) -> None:
        """This version's adapters do not report disconnects, so only silence reveals one."""

    def publish_regime(self, signal: RegimeSignal) -> None:
        self.publish_data(signal.data_type(), signal)


class Algorithm(ExecAlgorithm, _Topics):
    def touch(self, instrument_id: InstrumentId) -> tuple[Any, Any, Any, Any]:
        """The best bid, its size, the best ask and its size. On L3 a size is one order's."""
        if (book := self.cache.order_book(instrument_id)) is None:
            return None, None, None, None
        return (
            book.best_bid_price(),
            book.best_bid_size(),
            book.best_ask_price(),
            book.best_ask_size(),
        )

    def cached_trade(self, instrument_id: InstrumentId, index: int) -> TradeTick | None:
        """The trade `index` places before the latest."""
        return self.cache.trade_tick(instrument_id, index)


class Strategy(BaseStrategy, _Topics):
    def __init__(self, tag: str) -> None:
        super().__init__(
            StrategyConfig(order_id_tag=tag, log_rejected_due_post_only_as_warning=False)
        )


def is_running(component: Any) -> bool:
    """Whether an actor or strategy has started and not stopped."""
    return bool(component.is_running)
