"""The base of the execution algorithm, with what shared code needs under shared names."""

from typing import Any

from nautilus_trader.core.uuid import UUID4
from nautilus_trader.execution.algorithm import ExecAlgorithm
from nautilus_trader.model.book import OrderBook
from nautilus_trader.model.data import TradeTick
from nautilus_trader.model.events import OrderCanceled, OrderDenied, OrderUpdated
from nautilus_trader.model.identifiers import InstrumentId
from nautilus_trader.model.objects import Quantity
from nautilus_trader.model.orders import LimitOrder

from liquidity_regime.nautilus.compat.shared import touch_of
from liquidity_regime.nautilus.compat.v1.components import Topics
from liquidity_regime.nautilus.compat.v1.types import Order


def best_levels(book: OrderBook, side: int, count: int) -> Any:
    """The best `count` levels of the bids (+1) or the asks (-1)."""
    return (book.bids() if side > 0 else book.asks())[:count]


class Algorithm(ExecAlgorithm, Topics):
    def on_order_list(self, order_list: Any) -> None:
        self.on_orders(order_list.orders)

    def has_book(self, instrument_id: InstrumentId) -> bool:
        """Whether the cache has a book that has had a message."""
        return bool(self.cache.book_update_count(instrument_id))

    def touch(self, instrument_id: InstrumentId) -> tuple[Any, Any, Any, Any]:
        """The best bid, its size, the best ask and its size. On L3 a size is one order's."""
        return touch_of(self.cache.order_book(instrument_id))

    def cached_quote(self, instrument_id: InstrumentId) -> Any:
        return self.cache.quote_tick(instrument_id)

    def cached_trade(self, instrument_id: InstrumentId, index: int) -> TradeTick | None:
        """The trade `index` places before the latest."""
        return self.cache.trade_tick(instrument_id, index)

    def submit_child(self, child: LimitOrder) -> None:
        """Send a child to the position and the client that its parent was sent to."""
        self.submit_order(child)

    def resize_parent(self, primary: Order, quantity: Quantity) -> None:
        """Set the quantity of the order in the cache.

        This version's update event refuses a quantity of zero, so Nautilus forces us to zero it
        afterwards. A cache database could not load that again, so there the smallest size stays.
        """
        size = quantity if quantity.raw else Quantity(10**-quantity.precision, quantity.precision)
        event = OrderUpdated(
            **self._about(primary, venue=True),
            quantity=size,
            price=None,
            trigger_price=None,
            is_quote_quantity=primary.is_quote_quantity,
        )
        if not quantity.raw and not self.cache.has_backing:
            size.__setstate__(quantity.__getstate__())
        primary.apply(event)
        self.cache.update_order(primary)

    def close_parent(self, primary: Order) -> None:
        """Cancel an order that never went to the venue, and tell its strategy."""
        self._apply(primary, OrderCanceled(**self._about(primary, venue=True)))

    def deny_order(self, order: Order, reason: str) -> None:
        self._apply(order, OrderDenied(**self._about(order, venue=False), reason=reason))

    def _about(self, order: Order, *, venue: bool) -> dict[str, Any]:
        now_ns = self.clock.timestamp_ns()
        names = "trader_id", "strategy_id", "instrument_id", "client_order_id"
        fields = {name: getattr(order, name) for name in names}
        fields |= {"event_id": UUID4(), "ts_init": now_ns}
        more = {"venue_order_id": None, "account_id": order.account_id, "ts_event": now_ns}
        return fields | more if venue else fields

    def _apply(self, order: Order, event: Any) -> None:
        order.apply(event)
        self.cache.update_order(order)
        self.msgbus.publish(f"events.order.{order.strategy_id}", event)
