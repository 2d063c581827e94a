"""Each fill given to an order of the user's blotter: by its id, or else by side and time."""

from collections import Counter, defaultdict, deque
from collections.abc import Iterator, Sequence
from dataclasses import replace
from decimal import Decimal

from liquidity_regime.core.errors import InputError
from liquidity_regime.core.hours import SECOND_NS
from liquidity_regime.core.text import counted
from liquidity_regime.execution.child_rules import CLEAN_UP_NS
from liquidity_regime.feeds.day import MarketDay
from liquidity_regime.study.exports.fills import ExportedFill
from liquidity_regime.study.planning.parents import OUTSIDE_THE_DATA
from liquidity_regime.study.review.orders import Grouping, Order, day_of, day_of_order, size_of
from liquidity_regime.study.review.record import TradingRecord

NO_ORDER = "of no order in the blotter"
_BY_ID = "by order id"
_BY_START = "by their order's time"
_BY_TIME = "by side and time"
_ZONE_REMEDY = (
    "Check that both files are of the same orders. If the blotter is in another zone, add that to "
    "its column's title, as in time (UTC)."
)


def group_by_blotter(
    record: TradingRecord, days: Sequence[MarketDay], clean_up_ns: int
) -> Grouping:
    """A fill with no id to go by may come up to `clean_up_ns` after its order's end."""
    faults = dict(record.unreplayable)
    orders = [Order(parent, fault=faults.get(parent, "")) for parent in record.orders]
    slack_ns = record.resolution_ns + SECOND_NS  # between the two files' clocks
    dealer = _Dealer(orders, slack_ns, clean_up_ns)
    strays = [
        (fill, NO_ORDER if day_of(fill.ts_ns, days) else OUTSIDE_THE_DATA)
        for fill in dealer.deal(record.fills)
    ]
    _check_times(orders, slack_ns, clean_up_ns)
    caveats = list(_mend(orders, slack_ns, clean_up_ns))
    if dealer.ambiguous:
        caveats.append(
            f"{counted(dealer.ambiguous, 'fill')} could belong to more than one order, and went to "
            "the earliest with room. Give both files the same order ids."
        )
    traded = {day.session.day for fill in record.fills if (day := day_of(fill.ts_ns, days))}
    for order in orders:
        if (day := day_of_order(order, days)) and day.session.day not in traded:
            order.fault = order.fault or "on a day of which the export has no fill"
    ways = ", ".join(f"{count:,} {way}" for way, count in dealer.ways.items() if count)
    return Grouping(orders, strays, f"The fills were matched to the orders: {ways}.", caveats)


class _Dealer:
    """Deals out fills, and counts the `ways` in which their orders were found."""

    def __init__(self, orders: Sequence[Order], slack_ns: int, clean_up_ns: int) -> None:
        self._slack_ns = slack_ns
        self._clean_up_ns = clean_up_ns
        self._coming = deque(orders)
        self._open: list[Order] = []
        self._by_id = defaultdict[tuple[str, int], list[Order]](list)
        self._by_start: dict[tuple[int, int], Order] = {}
        self._of_child: dict[str, Order] = {}
        self.ways = Counter[str]()
        self.ambiguous = 0
        for order in orders:
            parent = order.parent
            if parent.order_id:
                self._by_id[parent.order_id, parent.side].append(order)
            start_ns = parent.start_ns
            while (start_ns, parent.side) in self._by_start:  # as a backtest sends them
                start_ns += 1
            self._by_start[start_ns, parent.side] = order

    def deal(self, fills: Sequence[ExportedFill]) -> list[ExportedFill]:
        """Returns what no order takes. Fills that name their order go first, to claim its room."""
        unnamed = [fill for fill in fills if not self._by_name(fill)]
        shares_ids = bool(self.ways[_BY_ID])
        return [rest for fill in unnamed if (rest := self._by_time(fill, shares_ids=shares_ids))]

    def _by_name(self, fill: ExportedFill) -> bool:
        if named := self._by_id.get((fill.order_id, fill.side)):
            begun = [each for each in named if each.parent.start_ns <= fill.ts_ns + self._slack_ns]
            with_room = [each for each in begun if each.room > 0 and self._is_on_time(each, fill)]
            (with_room[0] if with_room else begun[-1] if begun else named[0]).add(fill)
            self.ways[_BY_ID] += 1
            return True
        order = self._by_start.get((fill.ordered_ns or 0, fill.side))
        if order and fill.by_algorithm:
            order.add(fill)
            self.ways[_BY_START] += 1
            return True
        return False

    def _by_time(self, fill: ExportedFill, *, shares_ids: bool) -> ExportedFill | None:
        """Returns what is left of the fill, which is split where it completes an order."""
        takers = [order for order in self._open_at(fill.ts_ns) if _could_have(order, fill)]
        if shares_ids and fill.order_id and not fill.by_algorithm:  # it names some other order
            takers = [order for order in takers if not order.parent.order_id]
        sibling = self._of_child.get(fill.order_id)
        takers.sort(key=lambda order: (order is not sibling, not self._is_on_time(order, fill)))
        on_time = sum(self._is_on_time(order, fill) for order in takers)
        self.ambiguous += on_time > 1 and sibling is None
        self.ways[_BY_TIME] += bool(takers)
        left = size_of(fill)
        for order in takers:
            size = min(left, order.room)
            order.add(_part(fill, size))
            if fill.order_id:
                self._of_child[fill.order_id] = order
            if not (left := left - size):
                return None
        return _part(fill, left)

    def _open_at(self, ts_ns: int) -> list[Order]:
        while self._coming and self._coming[0].parent.start_ns <= ts_ns + self._slack_ns:
            self._open.append(self._coming.popleft())
        earliest_ns = ts_ns - self._clean_up_ns - self._slack_ns
        self._open = [order for order in self._open if order.parent.end_ns >= earliest_ns]
        return self._open

    def _is_on_time(self, order: Order, fill: ExportedFill) -> bool:
        return order.parent.start_ns <= fill.ts_ns <= order.parent.end_ns + CLEAN_UP_NS


def _could_have(order: Order, fill: ExportedFill) -> bool:
    parent = order.parent
    is_beyond = parent.limit is not None and fill.side * (fill.price - float(parent.limit)) > 0
    return parent.side == fill.side and order.room > 0 and not is_beyond


def _part(fill: ExportedFill, size: Decimal) -> ExportedFill:
    if size == size_of(fill):
        return fill
    fee = None if fill.fee is None else fill.fee * float(size) / fill.quantity
    return replace(fill, quantity=float(size), fee=fee)


def _check_times(orders: Sequence[Order], slack_ns: int, clean_up_ns: int) -> None:
    """Refuse a blotter whose clock is not the fills'."""
    filled = [order for order in orders if order.fills]
    if not filled:
        raise InputError("No fill belongs to an order of the blotter.", _ZONE_REMEDY)
    for order in filled:
        order.fills.sort(key=lambda fill: fill.ts_ns)
    amiss = sum(
        not order.parent.start_ns - slack_ns
        <= order.fills[0].ts_ns
        <= order.parent.end_ns + clean_up_ns + slack_ns
        for order in filled
    )
    if 2 * amiss > len(filled):
        raise InputError(
            f"{amiss:,} of the blotter's {len(filled):,} orders with fills get their first before "
            "their start or long after their end.",
            _ZONE_REMEDY,
        )


def _mend(orders: Sequence[Order], slack_ns: int, clean_up_ns: int) -> Iterator[str]:
    """Make each order hold its fills, and say where the two files disagree."""
    early = late = overfilled = 0
    for order in (order for order in orders if order.fills):
        parent = order.parent
        first = order.fills[0]
        early += first.ts_ns < parent.start_ns - slack_ns
        late += order.fills[-1].ts_ns > parent.end_ns + clean_up_ns + slack_ns
        overfilled += order.room < 0
        order.parent = replace(
            parent,
            start_ns=min(parent.start_ns, first.ts_ns - bool(first.passive)),
            quantity=max(parent.quantity, order.filled),
        )
    if early:
        yield (
            f"{counted(early, 'order')} had a fill before the blotter's time, so that fill stands "
            "in for the arrival."
        )
    if late:
        yield (
            f"{counted(late, 'order')} went on filling long after the blotter's end. Those fills "
            "count, though the replays had to finish in time."
        )
    if overfilled:
        yield (
            f"{counted(overfilled, 'order')} filled more than the blotter's quantity. What was "
            "filled is the size, also for the replays."
        )
