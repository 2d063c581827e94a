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
    traded: int = 0  # the lots of the feed's trades that have been taken for a crossing child's
    matched: bool = False  # whether one of a feed's single orders has been taken for it


@dataclass(slots=True)
class _OwnLevel:
    others: int  # the lots that it is taken to show of other traders, and of ours
    ours: int = 0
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

    def add(self, side: int, child: Child) -> None:
        """Take a child that is sent now."""
        footprint = _Footprint(child, side)
        if child.rests:
            best_ticks, best_lots = self._best.get(side, (None, 0))
            others = best_lots if child.price_ticks == best_ticks else 0
            level = self.levels.setdefault((side, child.price_ticks), _OwnLevel(others))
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
        ranges = [_most_and_least(each.child, feed_ns - self._lag_ns) for each in level.footprints]
        most = min(sum(most for most, _ in ranges), shown)
        least = min(sum(least for _, least in ranges), shown)
        unchanged = shown - level.others
        if not level.others:  # the book can show a fill first, so any smaller size may be ours
            level.ours = most
        else:
            sizes = min(max(level.ours, least), most), most, least
            level.ours = min(sizes, key=lambda size: abs(size - unchanged))
        level.others = shown - level.ours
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
                ours = min(lots, max(most - footprint.traded, 0))
                footprint.traded += ours
                lots -= ours
        return lots


def _most_and_least(child: Child, trusted_ns: int) -> tuple[int, int]:
    """What a book may show of a child, if it reflects all that we heard before `trusted_ns`."""
    if child.gone_ns < trusted_ns:
        return 0, 0
    reflected = sum(fill.lots for fill in child.fills.values() if fill.ts_ns < trusted_ns)
    may_be_gone = child.cancels or child.withdrawn or child.gone_ns < NEVER_NS
    is_there = child.accepted_ns < trusted_ns and not may_be_gone
    return max(child.lots - reflected, 0), child.leaves if is_there else 0
