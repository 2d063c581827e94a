"""Which part of a real venue's book and trades is our own.

A feed does not say. It also shows each of our orders late, and goes on showing one that has gone.
So each change of a level is explained in the way that asks the least change of other traders.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field

from liquidity_regime.core.hours import NEVER_NS, SECOND_NS
from liquidity_regime.execution.children import Child

BOOK_LAG_NS = SECOND_NS


@dataclass(slots=True)
class _Footprint:
    child: Child
    side: int
    shown: int = 0  # the lots that the book, or for a crossing child the trades, are taken to show
    seen: bool = False
    matched: bool = False  # whether one of a feed's single orders has been taken for it


@dataclass(slots=True)
class _OwnLevel:
    others: int | None  # the lots of other traders, if they are known
    footprints: list[_Footprint] = field(default_factory=list)


class OwnOrders:
    """Takes the node's children in one instrument out of its feed.

    A `side` is +1 for bids and buyers, and -1 for asks and sellers. A message that arrives `lag_ns`
    after we have heard of something is trusted to reflect it.
    """

    def __init__(self, lag_ns: int = BOOK_LAG_NS) -> None:
        self._lag_ns = lag_ns
        self.levels: dict[tuple[int, int], _OwnLevel] = {}  # by side and price
        self._crossing: list[_Footprint] = []
        self._best: dict[int, tuple[int, int]] = {}  # of other traders, as last seen

    @property
    def leaves_traces(self) -> bool:
        """Whether the feed can show anything of ours."""
        return bool(self.levels or self._crossing)

    def add(self, side: int, child: Child, others_lots: int | None = None) -> None:
        """Take a child that is sent now, to a price at which others show `others_lots`."""
        footprint = _Footprint(child, side)
        if child.rests:
            level = self.levels.setdefault((side, child.price_ticks), _OwnLevel(others_lots))
            level.footprints.append(footprint)
        else:
            self._crossing.append(footprint)

    def forget(self, feed_ns: int) -> None:
        """Drop the children that had long gone when the feed's latest message came."""
        before_ns = feed_ns - self._lag_ns
        self._crossing = [each for each in self._crossing if each.child.gone_ns >= before_ns]
        for key, level in list(self.levels.items()):
            level.footprints = [f for f in level.footprints if f.child.gone_ns >= before_ns]
            if not level.footprints:
                del self.levels[key]

    def others_lots(self, side: int, price_ticks: int, shown: int, feed_ns: int) -> int:
        """Other traders' part of a level, which shows `shown` lots as of `feed_ns`."""
        if (level := self.levels.get((side, price_ticks))) is None:
            return shown
        for footprint in level.footprints:
            room = shown - sum(other.shown for other in level.footprints if other is not footprint)
            unchanged = room - (level.others or 0)
            sizes = self._possible_sizes(footprint, max(room, 0), feed_ns)
            # A tie goes to the first, which is the least news.
            footprint.shown = min(sizes, key=lambda size: abs(size - unchanged))
            footprint.seen = footprint.seen or footprint.shown > 0
        level.others = max(shown - sum(each.shown for each in level.footprints), 0)
        return level.others

    def others_best(
        self, side: int, levels: Iterable[tuple[int, int]], feed_ns: int
    ) -> tuple[int, int] | None:
        """Other traders' best price and its lots, from `levels` that are given best first.

        If all of those are ours, as on a feed of best quotes, others are taken to have stayed put.
        """
        ours = None
        for price, shown in levels:
            if lots := self.others_lots(side, price, shown, feed_ns):
                self._best[side] = price, lots
                return price, lots
            ours = price
        if ours is None:
            return None
        price, lots = self._best.get(side, (ours, 1))
        return (price if side * price < side * ours else ours - side), lots

    def is_own_order(self, side: int, price_ticks: int, lots: int) -> bool:
        """Whether an order that is new in a feed of single orders is one of ours."""
        level = self.levels.get((side, price_ticks))
        for footprint in level.footprints if level else ():
            if not footprint.matched and lots in (footprint.child.lots, footprint.child.leaves):
                footprint.matched = True
                return True
        return False

    def others_traded(self, side: int | None, price_ticks: int, lots: int, feed_ns: int) -> int:
        """The part of a trade that was not our crossing. `side` is the aggressor's, or None."""
        for footprint in self._crossing:
            child = footprint.child
            reaches = footprint.side * (child.price_ticks - price_ticks) >= 0
            if side in (None, footprint.side) and reaches and feed_ns >= child.sent_ns:
                most = child.lots if child.may_trade else child.filled
                ours = min(lots, max(most - footprint.shown, 0))
                footprint.shown += ours
                lots -= ours
        return lots

    def _possible_sizes(self, footprint: _Footprint, room: int, feed_ns: int) -> list[int]:
        """What a level with `room` for it may show of a child, beginning with what it last did."""
        child = footprint.child
        trusted_ns = feed_ns - self._lag_ns
        if child.gone_ns < trusted_ns:
            return [0]
        size = child.lots
        sizes = [size]
        for fill in child.fills.values():
            size = max(size - fill.lots, 0)
            sizes = [size] if fill.ts_ns < trusted_ns else [*sizes, size]
        may_be_gone = child.cancels or child.withdrawn or child.gone_ns < NEVER_NS
        if footprint.seen:  # it can only shrink, and the book may show that before we are told
            latest = min(footprint.shown, sizes[0], room)
            sizes = [latest, *(size for size in sizes if size < latest)]
            return [*sizes, 0] if may_be_gone else sizes
        fitting = [size for size in sizes if size <= room]
        if child.accepted_ns < trusted_ns and not may_be_gone:
            return fitting or [0]
        return [0, *fitting]
