"""Nautilus market data to tape rows."""

import bisect
import struct
from collections.abc import Mapping

import numpy as np

from liquidity_regime.core.hours import SECOND_NS
from liquidity_regime.feeds.book_kind import BookKind, SideAndPrice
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
from liquidity_regime.nautilus.feed_mask import FeedMask

F_LAST = 128
F_SNAPSHOT = 32

_F_TOB_OR_MBP = 64 | 16
_ROW = struct.Struct("<qqddQBBB5x")
_pack = _ROW.pack
_times = struct.Struct("<qq").unpack_from
_FLAGS = [(LAST if f & F_LAST else 0) | (SNAPSHOT if f & F_SNAPSHOT else 0) for f in range(256)]
_BUY = native.OrderSide.BUY
_CLEAR = native.BookAction.CLEAR
_DELETE = native.BookAction.DELETE
_TRADE_SIDES = {native.BUYER: ASK, native.SELLER: BID}
_ENOUGH_DELTAS = 1000  # of a snapshot of orders, which may have very many
_WHOLE_SECONDS_PROOF = 3  # different seconds, since all fills of one order share a time
_SAME_ORDER_NS = 1_000_000  # such trades that arrive this close together are one order's


class RowWriter:
    """Collects messages as packed rows, which costs far less than applying them one by one.

    Attributes
    ----------
    by_order
        Whether the deltas are single orders. If that was not given, it is None until they show it.
    newest_first
        Whether trades that arrive together have come in reverse, as Coinbase sends them. They are
        put in order for as long as they have not been taken.
    """

    def __init__(self, *, by_order: bool | None) -> None:
        self.by_order = by_order
        self.newest_first = False
        self.rows: list[bytes] = []
        self._kind = BookKind() if by_order is None else None
        self._view: dict[SideAndPrice, float] = {}
        self._book_row = b""  # the latest
        self._quoted = False  # whether that was a quote's
        self._trade_ns = 0
        self._trade_event_ns = 0
        self._has_fine_trades = False  # whether any was stamped within a second
        self._whole_seconds: set[int] = set()
        self._batch = 0  # how many of the last rows are trades that arrived at `_trade_ns`

    @property
    def restamps(self) -> bool:
        """Whether trades come in whole seconds beside a finer book, as from Interactive Brokers.

        They then get the time of their arrival, on the book's clock.
        """
        return len(self._whole_seconds) >= _WHOLE_SECONDS_PROOF

    def take(self) -> Tape:
        """The rows collected since the last call."""
        tape = np.frombuffer(bytearray().join(self.rows), ROW)
        self.rows.clear()
        self._batch = 0
        return tape

    def add_deltas(self, deltas: list[native.OrderBookDelta], ts_ns: int) -> bool:
        """Add deltas that arrived together. Returns whether they cleared the book."""
        if self._quoted:  # take the quotes out, as the book need not begin with a snapshot
            self._quoted = False
            self._add_view({}, ts_ns, deltas[0].ts_event)
        if self._kind and self._settles_late(self._kind, deltas, ts_ns):
            return True
        cleared = False
        append = self.rows.append
        by_order = self.by_order is not False
        for delta in deltas:
            action = delta.action
            flags = _FLAGS[delta.flags]
            if action == _CLEAR:
                alone = flags & LAST if len(deltas) == 1 else 0
                append(_pack(ts_ns, delta.ts_event, 0, 0, 0, CLEAR, NO_SIDE, SNAPSHOT | alone))
                cleared = True
                continue
            order = delta.order
            size = 0 if action == _DELETE else order.size.as_double()
            order_id, kind = (order.order_id, ORDER) if by_order else (0, LEVEL)
            side = BID if order.side == _BUY else ASK
            price = order.price.as_double()
            append(_pack(ts_ns, delta.ts_event, price, size, order_id, kind, side, flags))
        self._book_row = self.rows[-1]
        self._batch = 0
        return cleared

    def add_trade(self, trade: native.TradeTick) -> float:
        """Add a trade. Returns its size."""
        ts_ns = trade.ts_init
        ts_event_ns = trade.ts_event
        if ts_event_ns % SECOND_NS:
            self._has_fine_trades = True
        elif ts_event_ns != ts_ns and not self._has_fine_trades:
            ts_event_ns = self._refined(ts_ns, ts_event_ns)
        price = trade.price.as_double()
        size = trade.size.as_double()
        side = _TRADE_SIDES.get(trade.aggressor_side, NO_SIDE)
        row = _pack(ts_ns, ts_event_ns, price, size, 0, TRADE, side, LAST)
        at = len(self.rows)
        if ts_ns != self._trade_ns:
            self._batch = 0
        elif ts_event_ns < self._trade_event_ns or self.newest_first:
            self.newest_first = True
            at = bisect.bisect_right(
                self.rows, ts_event_ns, at - self._batch, key=lambda row: _times(row)[1]
            )
        self.rows.insert(at, row)
        self._trade_ns = ts_ns
        self._trade_event_ns = ts_event_ns
        self._batch += 1
        return size

    def add_gap(self, ts_ns: int, at: int | None = None) -> None:
        """Add the news that the feed is lost, at the end or before the row `at`."""
        row = _pack(ts_ns, ts_ns, 0, 0, 0, GAP, NO_SIDE, LAST)
        self.rows.insert(len(self.rows) if at is None else at, row)
        self._batch = 0

    def add_depth(self, depth: native.OrderBookDepth) -> None:
        """Add a view of the best levels."""
        view = {
            (side, order.price.as_double()): size
            for side, orders in ((BID, depth.bids), (ASK, depth.asks))
            for order in orders
            if (size := order.size.as_double())
        }
        self._quoted = False
        self._add_view(view, depth.ts_init, depth.ts_event)

    def add_quote(self, quote: native.QuoteTick, mask: FeedMask | None = None) -> None:
        """Add a view of the best level of each side."""
        view = {}
        sides = (BID, quote.bid_price, quote.bid_size), (ASK, quote.ask_price, quote.ask_size)
        for side, quoted_price, quoted_size in sides:
            price = quoted_price.as_double()
            size = quoted_size.as_double()
            if mask:
                price, size = mask.quote(side, price, size, quote.ts_init)
            if size:
                view[side, price] = size
        self._quoted = True
        self._add_view(view, quote.ts_init, quote.ts_event)

    def _add_view(self, view: dict[SideAndPrice, float], ts_ns: int, ts_event_ns: int) -> None:
        changes = {level: 0.0 for level in self._view if level not in view}
        changes |= {level: size for level, size in view.items() if self._view.get(level) != size}
        self._view = view
        # An unchanged view still shows a live feed.
        self._add_levels(changes or dict([*view.items()][:1]), ts_ns, ts_event_ns, 0)

    def _add_levels(
        self, sizes: Mapping[SideAndPrice, float], ts_ns: int, ts_event_ns: int, flags: int
    ) -> None:
        for count, ((side, price), size) in enumerate(sizes.items(), 1):
            last = LAST if count == len(sizes) else 0
            self._book_row = _pack(ts_ns, ts_event_ns, price, size, 0, LEVEL, side, flags | last)
            self.rows.append(self._book_row)
        self._batch = 0

    def _settles_late(
        self, kind: BookKind, deltas: list[native.OrderBookDelta], ts_ns: int
    ) -> bool:
        """If deltas that were written as orders prove to be levels, restate the book."""
        written = bool(kind.sizes)
        for count, delta in enumerate(deltas):
            _observe(kind, delta)
            if count > _ENOUGH_DELTAS and kind.proven_orders:
                break
        if kind.proven_orders is None:
            return False
        self.by_order = kind.proven_orders
        self._kind = None
        if self.by_order or not written:
            return False
        ts_event_ns = deltas[-1].ts_event
        self.rows.append(_pack(ts_ns, ts_event_ns, 0, 0, 0, CLEAR, NO_SIDE, SNAPSHOT))
        self._add_levels(kind.sizes, ts_ns, ts_event_ns, SNAPSHOT)
        return True

    def _refined(self, ts_ns: int, ts_event_ns: int) -> int:
        book_ns, book_event_ns = _times(self._book_row) if self._book_row else (0, 0)
        if book_event_ns % SECOND_NS and not self.restamps:
            self._whole_seconds.add(ts_event_ns)
        if not self.restamps:
            return ts_event_ns
        if ts_ns - self._trade_ns < _SAME_ORDER_NS:
            return self._trade_event_ns
        return int(ts_ns + book_event_ns - book_ns)


def _observe(kind: BookKind, delta: native.OrderBookDelta) -> None:
    if delta.action == _CLEAR:
        kind.clear()
        return
    order = delta.order
    is_level = delta.flags & _F_TOB_OR_MBP or order.order_id == order.price.raw % 2**64
    level = BID if order.side == _BUY else ASK, order.price.as_double()
    size = 0 if delta.action == _DELETE else order.size.as_double()
    adds = delta.action == native.BookAction.ADD
    kind.take(0 if is_level else order.order_id, level, size, adds=adds)
