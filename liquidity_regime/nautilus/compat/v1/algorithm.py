"""The base of the execution algorithm, with what shared code needs under shared names."""

from collections.abc import Callable
from typing import Any

from nautilus_trader.core.uuid import UUID4
from nautilus_trader.execution.algorithm import ExecAlgorithm
from nautilus_trader.execution.messages import CancelOrder
from nautilus_trader.model.book import OrderBook
from nautilus_trader.model.data import TradeTick
from nautilus_trader.model.enums import OrderSide
from nautilus_trader.model.events import OrderCanceled, OrderDenied, OrderUpdated
from nautilus_trader.model.identifiers import (
    ClientId,
    ClientOrderId,
    InstrumentId,
    PositionId,
    StrategyId,
    VenueOrderId,
)
from nautilus_trader.model.objects import Quantity
from nautilus_trader.model.orders import LimitOrder, MarketOrder

from liquidity_regime.nautilus.compat.shared import touch_of
from liquidity_regime.nautilus.compat.v1.components import Topics
from liquidity_regime.nautilus.compat.v1.types import Order
from liquidity_regime.nautilus.timer import LoopClock

_ORDER_EVENTS = "events.order.*"


def events_of(order: Order) -> list[Any]:
    """An order's events so far."""
    return list(order.events)


def has_tick_scheme(instrument: Any) -> bool:
    """Whether an instrument names a ladder of ticks. Many get one that is only their precision."""
    name = instrument.tick_scheme_name
    return name is not None and not name.startswith("FIXED_PRECISION")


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

    def hear_orders(self, handler: Callable[[Any], None]) -> None:
        """Have `handler` take the order events of all strategies, also while this is stopped."""
        if not self.msgbus.is_subscribed(_ORDER_EVENTS, handler):
            self.msgbus.subscribe(_ORDER_EVENTS, handler)

    def submit_child(
        self, child: LimitOrder, position_id: PositionId | None, client_id: ClientId | None
    ) -> None:
        """Send a child. This version takes its position and its client from the cached parent."""
        self.submit_order(child)

    def cancel_again(
        self, child: LimitOrder, venue_order_id: VenueOrderId | None, client_id: ClientId | None
    ) -> None:
        """Cancel an order that the cache lacks, or holds for closed or for being cancelled."""
        ids = child.trader_id, child.strategy_id, child.instrument_id, child.client_order_id
        command = CancelOrder(*ids, venue_order_id, UUID4(), child.ts_init, client_id)
        self.msgbus.send("ExecEngine.execute", command)

    def restore_parent(self, ticket: Any, side: OrderSide, *, in_quote: bool) -> None:
        """Put a parent back in a cache that has lost it, as a market order."""
        order = MarketOrder(
            self.trader_id,
            StrategyId(ticket.strategy_id),
            InstrumentId.from_str(ticket.instrument_id),
            ClientOrderId(ticket.id),
            side,
            Quantity.from_str(ticket.quantity),
            UUID4(),
            self.clock.timestamp_ns(),
            quote_quantity=in_quote,
            exec_algorithm_id=self.id,
            exec_algorithm_params=ticket.params,
            exec_spawn_id=ClientOrderId(ticket.id),
        )
        position_id = PositionId(ticket.position_id) if ticket.position_id else None
        self.cache.add_order(
            order, position_id, ClientId(ticket.client_id) if ticket.client_id else None
        )

    def clock_after_stop(self) -> Any:
        """A stop cancels the timers of this version's clock."""
        return LoopClock(self.clock)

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
