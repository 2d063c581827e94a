"""Base classes, with the methods that shared code needs under shared names."""

from collections.abc import Callable
from typing import Any, Self

from nautilus_trader import trading
from nautilus_trader.common import (
    DataActor,
    SocketState,
    SocketStateChanged,
)
from nautilus_trader.model import (
    BookType,
    InstrumentId,
    OrderBookDeltas,
    QuoteTick,
    TradeTick,
)

from liquidity_regime.nautilus.compat.v2.signal import RegimeSignal


class Indicator:
    """Version 2 has no base class for indicators. This one behaves as version 1's does."""

    def __init__(self, _params: list[object]) -> None:
        self.name = type(self).__name__
        self.has_inputs = False
        self.initialized = False

    def reset(self) -> None:
        """Forget everything but the parameters."""
        self._reset()
        self.has_inputs = False
        self.initialized = False

    def _set_has_inputs(self, setting: bool) -> None:
        self.has_inputs = setting

    def _set_initialized(self, setting: bool) -> None:
        self.initialized = setting

    def _reset(self) -> None:
        raise NotImplementedError


class Actor(DataActor):
    def __new__(cls, *_arguments: Any, **_keywords: Any) -> Self:
        return super().__new__(cls)  # the native constructor refuses a subclass's arguments

    def follow_book(self, instrument_id: InstrumentId, book_type: BookType, depth: int) -> None:
        """Subscribe to an instrument's deltas, and have the cache keep its book."""
        self.subscribe_book_deltas(instrument_id, book_type, depth or None, managed=True)

    def follow_trades(self, instrument_id: InstrumentId) -> None:
        self.subscribe_trades(instrument_id)

    def follow_quotes(self, instrument_id: InstrumentId) -> None:
        self.subscribe_quotes(instrument_id)

    def follow_status(self, instrument_id: InstrumentId) -> None:
        self.subscribe_instrument_status(instrument_id)

    def unfollow_quotes(self, instrument_id: InstrumentId) -> None:
        self.unsubscribe_quotes(instrument_id)

    def route(
        self,
        deltas: Callable[[OrderBookDeltas], None],
        quotes: Callable[[QuoteTick], None],
        trades: Callable[[TradeTick], None],
    ) -> None:
        """Make these the handlers of market data. Nautilus finds a handler only by its name."""
        self.on_book_deltas = deltas  # type: ignore[method-assign, assignment]
        self.on_quote = quotes  # type: ignore[method-assign, assignment]
        self.on_trade = trades  # type: ignore[method-assign, assignment]

    def watch_sockets(self, on_disconnect: Callable[[object, int], None]) -> None:
        """Have `on_disconnect(venue, ts_ns)` called when an adapter loses a connection."""
        self._disconnected = on_disconnect
        self.subscribe_socket_state()

    def on_socket_state(self, event: SocketStateChanged) -> None:
        if event.state == SocketState.DISCONNECTED:
            self._disconnected(event.venue, event.ts_init)

    def publish_regime(self, signal: RegimeSignal) -> None:
        self.publish_data(signal.data_type(), signal.to_custom_data())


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
