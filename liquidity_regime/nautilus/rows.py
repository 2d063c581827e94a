"""Nautilus market data to tape rows."""

import struct

import numpy as np

from liquidity_regime.feeds.tape import (
    ASK,
    BID,
    CLEAR,
    GAP,
    LAST,
    LEVEL,
    NO_SIDE,
    ORDER,
    ROW,
    SNAPSHOT,
    TRADE,
    Tape,
)
from liquidity_regime.nautilus.compat.runtime import native

F_LAST, F_SNAPSHOT = 128, 32

_pack = struct.Struct("<qqddQBBB5x").pack
_FLAGS = [(LAST if f & F_LAST else 0) | (SNAPSHOT if f & F_SNAPSHOT else 0) for f in range(256)]
_BUY, _CLEAR, _DELETE = native.OrderSide.BUY, native.BookAction.CLEAR, native.BookAction.DELETE
_TRADE_SIDES = {native.BUYER: ASK, native.SELLER: BID}


class RowWriter:
    """Collects messages as packed rows, which costs far less than applying them one by one."""

    def __init__(self, *, by_order: bool) -> None:
        self._by_order = by_order
        self._view: dict[tuple[int, float], float] = {}
        self.rows: list[bytes] = []

    def take(self) -> Tape:
        """The rows collected since the last call."""
        tape = np.frombuffer(bytearray().join(self.rows), ROW)
        self.rows.clear()
        return tape

    def add_deltas(self, deltas: list[native.OrderBookDelta], ts_ns: int) -> bool:
        """Add deltas that arrived together. Returns whether they cleared the book."""
        cleared, append = False, self.rows.append
        for delta in deltas:
            action, flags = delta.action, _FLAGS[delta.flags]
            if action == _CLEAR:
                alone = flags & LAST if len(deltas) == 1 else 0
                append(_pack(ts_ns, delta.ts_event, 0, 0, 0, CLEAR, NO_SIDE, SNAPSHOT | alone))
                cleared = True
                continue
            order = delta.order
            size = 0 if action == _DELETE else order.size.as_double()
            order_id, kind = (order.order_id, ORDER) if self._by_order else (0, LEVEL)
            side, price = BID if order.side == _BUY else ASK, order.price.as_double()
            append(_pack(ts_ns, delta.ts_event, price, size, order_id, kind, side, flags))
        return cleared

    def add_trade(self, trade: native.TradeTick) -> None:
        """Add a trade."""
        price, size = trade.price.as_double(), trade.size.as_double()
        side = _TRADE_SIDES.get(trade.aggressor_side, NO_SIDE)
        self.rows.append(_pack(trade.ts_init, trade.ts_event, price, size, 0, TRADE, side, LAST))

    def add_gap(self, ts_ns: int) -> None:
        """Add the news that the feed is lost."""
        self.rows.append(_pack(ts_ns, ts_ns, 0, 0, 0, GAP, NO_SIDE, LAST))

    def add_depth(self, depth: native.OrderBookDepth) -> None:
        """Add a view of the best levels, as its differences from the one before."""
        view = {
            (side, order.price.as_double()): size
            for side, orders in ((BID, depth.bids), (ASK, depth.asks))
            for order in orders
            if (size := order.size.as_double())
        }
        changes = [(level, 0.0) for level in self._view if level not in view]
        changes += [(level, size) for level, size in view.items() if self._view.get(level) != size]
        changes = changes or list(view.items())[:1]  # an unchanged view still shows a live feed
        self._view, times = view, (depth.ts_init, depth.ts_event)
        for count, ((side, price), size) in enumerate(changes, 1):
            flags = LAST if count == len(changes) else 0
            self.rows.append(_pack(*times, price, size, 0, LEVEL, side, flags))
