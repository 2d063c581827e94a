"""Takes the node's own orders out of what an indicator sees, and so out of its forecasts."""

import numpy as np

from liquidity_regime.execution.own_orders import OwnOrders
from liquidity_regime.feeds.tape import ASK, BID, LEVEL, ORDER, TRADE, Tape
from liquidity_regime.nautilus.increments import Increments

_RESTING_SIDES = {BID: 1, ASK: -1}
_AGGRESSORS = {ASK: 1, BID: -1}


class FeedMask:
    """`OwnOrders`, in the prices and sizes of a tape."""

    def __init__(self, own: OwnOrders, increments: Increments) -> None:
        self._own = own
        self._increments = increments
        self._order_ids: set[int] = set()  # ours, in a feed of single orders

    def hide(self, tape: Tape, *, has_book: bool) -> None:
        """Shrink the rows in place. Without a book, the levels have been through `quote`."""
        own = self._own
        if not (len(tape) and (own.leaves_traces or self._order_ids)):
            return
        ticks = np.rint(tape["price"] / self._increments.tick).astype(np.int64)
        suspect = tape["kind"] == TRADE
        if has_book:
            suspect |= (tape["kind"] <= ORDER) & np.isin(ticks, [price for _, price in own.levels])
            suspect |= np.isin(tape["order_id"], np.array(list(self._order_ids), np.uint64))
        for at in np.flatnonzero(suspect).tolist():
            lots = round(tape["size"][at] / self._increments.lot)
            if (others := self._others_lots(tape[at], int(ticks[at]), lots)) != lots:
                tape["size"][at] = self._increments.quantity(others).as_double()

    def quote(self, side: int, price: float, size: float, ts_ns: int) -> tuple[float, float]:
        """Other traders' best price and size on one side of a quote."""
        increments = self._increments
        shown = round(price / increments.tick), round(size / increments.lot)
        best = self._own.others_best(_RESTING_SIDES[side], [shown] if size else [], ts_ns)
        if best is None or best == shown:
            return price, size
        return increments.price(best[0]).as_double(), increments.quantity(best[1]).as_double()

    def _others_lots(self, row: np.void, ticks: int, lots: int) -> int:
        own = self._own
        ts_ns = int(row["ts_ns"])
        if row["kind"] == TRADE:
            return own.others_traded(_AGGRESSORS.get(row["side"]), ticks, lots, ts_ns)
        side = _RESTING_SIDES.get(row["side"], 0)
        if row["kind"] == LEVEL:
            return own.others_lots(side, ticks, lots, ts_ns)
        order_id = int(row["order_id"])
        if not lots:
            self._order_ids.discard(order_id)
        elif order_id in self._order_ids or own.is_own_order(side, ticks, lots):
            self._order_ids.add(order_id)
            return 0
        return lots
