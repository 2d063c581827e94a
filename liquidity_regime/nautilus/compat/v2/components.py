"""Base classes and configs, with the methods that shared code needs under shared names."""

from collections.abc import Callable
from typing import Any, Self

from nautilus_trader import trading
from nautilus_trader.common import (
    Cache,
    Clock,
    DataActor,
    DataActorConfig,
    SocketState,
    SocketStateChanged,
)
from nautilus_trader.model import (
    BookType,
    ExecAlgorithmId,
    InstrumentId,
    OrderBookDeltas,
    Price,
    Quantity,
    TradeTick,
)

from liquidity_regime.nautilus.compat.v2.signal import RegimeSignal


class RegimeActorConfig(DataActorConfig):
    """Configures a `RegimeActor`, which describes the parameters."""

    def __init__(
        self,
        *,
        models: dict[str, str],
        detector: dict[str, Any] | None = None,
        book_type: str = "L2_MBP",
        book_depth: int = 0,
        **_inherited: Any,
    ) -> None:
        self.models, self.detector = models, detector
        self.book_type, self.book_depth = book_type, book_depth


class RegimeExecutionAlgorithmConfig(trading.ExecutionAlgorithmConfig):
    """Configures a `RegimeExecutionAlgorithm`, which describes the parameters."""

    def __init__(
        self,
        *,
        policy: dict[str, Any] | None = None,
        interval_ms: float = 1000.0,
        wake_on_sweeps: bool = True,
        clean_up_s: float = 5.0,
        book_shows_own_orders: bool | None = None,
        **_inherited: Any,
    ) -> None:
        self.policy, self.interval_ms, self.wake_on_sweeps = policy, interval_ms, wake_on_sweeps
        self.clean_up_s, self.book_shows_own_orders = clean_up_s, book_shows_own_orders


class Indicator:
    """Version 2 has no base class for indicators. This one behaves as version 1's does."""

    def __init__(self, _params: list[object]) -> None:
        self.name = type(self).__name__
        self.has_inputs = self.initialized = False

    def reset(self) -> None:
        """Forget everything but the parameters."""
        self._reset()
        self.has_inputs = self.initialized = False

    def _set_has_inputs(self, setting: bool) -> None:
        self.has_inputs = setting

    def _set_initialized(self, setting: bool) -> None:
        self.initialized = setting

    def _reset(self) -> None:
        raise NotImplementedError


class Actor(DataActor):
    def __new__(cls, *_arguments: Any, **_keywords: Any) -> Self:
        return super().__new__(cls)  # the native constructor refuses a subclass's arguments

    def follow(
        self,
        instrument_id: InstrumentId,
        book_type: BookType,
        depth: int,
    ) -> None:
        """Subscribe to an instrument's trades and deltas, and have the cache keep its book."""
        self.subscribe_book_deltas(instrument_id, book_type, depth or None, managed=True)
        self.subscribe_trades(instrument_id)

    def route(
        self, deltas: Callable[[OrderBookDeltas], None], trades: Callable[[TradeTick], None]
    ) -> None:
        """Make these the handlers of deltas and trades, with no call in between."""
        self.on_book_deltas, self.on_trade = deltas, trades  # type: ignore[method-assign, assignment]

    def watch_sockets(self, on_disconnect: Callable[[object, int], None]) -> None:
        """Have `on_disconnect(venue, ts_ns)` called when an adapter loses a connection."""
        self._disconnected = on_disconnect
        self.subscribe_socket_state()

    def on_socket_state(self, event: SocketStateChanged) -> None:
        if event.state == SocketState.DISCONNECTED:
            self._disconnected(event.venue, event.ts_init)

    def publish_regime(self, signal: RegimeSignal) -> None:
        self.publish_data(signal.data_type(), signal.to_custom_data())


class Algorithm(trading.ExecutionAlgorithm):
    cache: Cache  # the stubs allow None, which is true only before registration
    clock: Clock

    def __new__(cls, *_arguments: Any, **_keywords: Any) -> Self:
        return super().__new__(cls)  # the native constructor refuses a subclass's arguments

    def __init__(self, config: RegimeExecutionAlgorithmConfig) -> None:
        if config.exec_algorithm_id is None:
            config = RegimeExecutionAlgorithmConfig(
                exec_algorithm_id="REGIME",
                policy=config.policy,
                interval_ms=config.interval_ms,
                wake_on_sweeps=config.wake_on_sweeps,
                clean_up_s=config.clean_up_s,
                book_shows_own_orders=config.book_shows_own_orders,
                log_events=config.log_events,
                log_commands=config.log_commands,
            )
        super().__init__(config)

    @property
    def id(self) -> ExecAlgorithmId:
        """What a parent order names as its `exec_algorithm_id`."""
        return self.exec_algorithm_id

    def touch(
        self, instrument_id: InstrumentId
    ) -> tuple[Price | None, Quantity | None, Price | None, Quantity | None]:
        """The best bid, its size, the best ask and its size. On L3 a size is one order's."""
        if top := self.cache.top_of_book(instrument_id):
            return top
        if (book := self.cache.order_book(instrument_id)) is None:  # a copy, so only if one-sided
            return None, None, None, None
        return (
            book.best_bid_price(),
            book.best_bid_size(),
            book.best_ask_price(),
            book.best_ask_size(),
        )

    def cached_trade(self, instrument_id: InstrumentId, index: int) -> TradeTick | None:
        """The trade `index` places before the latest."""
        return self.cache.trade(instrument_id, index)


class Strategy(trading.Strategy):
    def __init__(self, tag: str) -> None:
        super().__init__(
            trading.StrategyConfig(order_id_tag=tag, log_rejected_due_post_only_as_warning=False)
        )

    def __new__(cls, *_arguments: Any, **_keywords: Any) -> Self:
        return super().__new__(cls)


def is_running(component: Any) -> bool:
    """Whether an actor or strategy has started and not stopped."""
    return bool(component.is_running())
