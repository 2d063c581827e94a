"""The base of the execution algorithm, with what shared code needs under shared names."""

from collections.abc import Callable, Sequence
from typing import Any, Self

from nautilus_trader import trading
from nautilus_trader.common import Cache, Clock
from nautilus_trader.core import UUID4
from nautilus_trader.model import (
    BookLevel,
    ClientId,
    ExecAlgorithmId,
    InstrumentId,
    LimitOrder,
    OrderBook,
    OrderSide,
    OrderUpdated,
    PositionId,
    Price,
    Quantity,
    TimeInForce,
    TraderId,
    TradeTick,
    TriggerType,
    VenueOrderId,
)

from liquidity_regime.nautilus.compat.shared import touch_of
from liquidity_regime.nautilus.compat.v2.types import Order

type Top = tuple[Price | None, Quantity | None, Price | None, Quantity | None]


def events_of(order: Order) -> list[Any]:
    """An order's events so far."""
    return list(order.events())


def has_tick_scheme(instrument: Any) -> bool:
    """Whether an instrument names a ladder of ticks."""
    return instrument.tick_scheme is not None


def best_levels(book: OrderBook, side: int, count: int) -> list[BookLevel]:
    """The best `count` levels of the bids (+1) or the asks (-1)."""
    return book.bids(count) if side > 0 else book.asks(count)


class Algorithm(trading.ExecutionAlgorithm):
    cache: Cache  # the stubs allow None, which is true only before registration
    clock: Clock
    trader_id: TraderId

    def __new__(cls, *_arguments: Any, **_keywords: Any) -> Self:
        return super().__new__(cls)  # the native constructor refuses a subclass's arguments

    @property
    def id(self) -> ExecAlgorithmId:
        """What a parent order names as its `exec_algorithm_id`."""
        return self.exec_algorithm_id

    def on_order_list(self, order_list: Any, orders: Any) -> None:
        self.on_orders(orders)

    def on_orders(self, orders: Sequence[Order]) -> None:
        raise NotImplementedError

    def has_book(self, instrument_id: InstrumentId) -> bool:
        """Whether the cache has a book that has had a message."""
        return self.cache.book_update_count(instrument_id) > 0

    def touch(self, instrument_id: InstrumentId) -> Top:
        """The best bid, its size, the best ask and its size. On L3 a size is one order's."""
        # The whole book is a copy, so it is taken only if it is one-sided.
        return self.cache.top_of_book(instrument_id) or touch_of(
            self.cache.order_book(instrument_id)
        )

    def cached_quote(self, instrument_id: InstrumentId) -> Any:
        return self.cache.quote(instrument_id, 0)

    def cached_trade(self, instrument_id: InstrumentId, index: int) -> TradeTick | None:
        """The trade `index` places before the latest."""
        return self.cache.trade(instrument_id, index)

    def hear_orders(self, handler: Callable[[Any], None]) -> None:
        """Have `handler` take the events of this algorithm's orders.

        This version passes them on only while the algorithm runs, and only from a strategy that has
        sent it a parent since the node started.
        """
        self._order_handler = handler

    def on_order_event(self, event: Any) -> None:
        self._order_handler(event)

    def submit_child(
        self, child: LimitOrder, position_id: PositionId | None, client_id: ClientId | None
    ) -> None:
        self.submit_order(child, position_id, client_id)

    def cancel_again(
        self, child: LimitOrder, venue_order_id: VenueOrderId | None, client_id: ClientId | None
    ) -> None:
        """Cancel an order that the cache lacks, or holds for closed or for being cancelled.

        `child` is a fresh copy of it, whose cancel Nautilus sends on without a look at the cache.
        """
        if venue_order_id is not None:
            ids = child.trader_id, child.strategy_id, child.instrument_id, child.client_order_id
            times = child.ts_init, child.ts_init
            child.apply(OrderUpdated(*ids, child.quantity, UUID4(), *times, False, venue_order_id))
        self.cancel_order(child, client_id)

    def restore_parent(self, ticket: Any, side: OrderSide, *, in_quote: bool) -> None:
        """This version lets Python add no order to its cache, and its children need no parent."""

    def clock_after_stop(self) -> Any:
        return self.clock

    def resize_parent(self, primary: Order, quantity: Quantity) -> None:
        """Set the quantity of the order in the cache."""
        # The snapshot is cheaper than the cached order, but a change to its own size is refused.
        same = quantity == primary.quantity
        self.modify_order_in_place(
            self.cache.order(primary.client_order_id) if same else primary, quantity
        )

    def close_parent(self, primary: Order) -> None:
        """Cancel an order that never went to the venue, and tell its strategy.

        Only the order emulator does that for an algorithm. A cancel goes to it if the order that
        is passed has a trigger, and it then looks up the true order by its id.
        """
        stand_in = LimitOrder(
            *(primary.trader_id, primary.strategy_id, primary.instrument_id),
            primary.client_order_id,
            primary.side,
            Quantity(1, 0),
            Price(1, 0),
            TimeInForce.GTC,
            post_only=False,
            reduce_only=False,
            quote_quantity=False,
            init_id=UUID4(),
            ts_init=primary.ts_init,
            emulation_trigger=TriggerType.DEFAULT,
        )
        self.cancel_order(stand_in)
