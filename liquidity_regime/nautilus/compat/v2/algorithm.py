"""The base of the execution algorithm, with what shared code needs under shared names."""

from collections.abc import Sequence
from typing import Any, Self

from nautilus_trader import trading
from nautilus_trader.common import Cache, Clock
from nautilus_trader.core import UUID4
from nautilus_trader.model import (
    BookLevel,
    ExecAlgorithmId,
    InstrumentId,
    LimitOrder,
    OrderBook,
    Price,
    Quantity,
    TimeInForce,
    TradeTick,
    TriggerType,
)

from liquidity_regime.nautilus.compat.shared import touch_of
from liquidity_regime.nautilus.compat.v2.types import Order

type Top = tuple[Price | None, Quantity | None, Price | None, Quantity | None]


def best_levels(book: OrderBook, side: int, count: int) -> list[BookLevel]:
    """The best `count` levels of the bids (+1) or the asks (-1)."""
    return book.bids(count) if side > 0 else book.asks(count)


class Algorithm(trading.ExecutionAlgorithm):
    cache: Cache  # the stubs allow None, which is true only before registration
    clock: Clock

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

    def submit_child(self, child: LimitOrder) -> None:
        """Send a child to the position and the client that its parent was sent to."""
        assert child.exec_spawn_id is not None
        cache = self.cache
        parent_id = child.exec_spawn_id
        self.submit_order(child, cache.position_id(parent_id), cache.client_id(parent_id))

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
