"""Parents made up from the fills alone: by their order ids, or else by side and time."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from decimal import Decimal

from liquidity_regime.core.hours import SECOND_NS
from liquidity_regime.core.text import counted
from liquidity_regime.execution.records import OwnParent
from liquidity_regime.feeds.day import MarketDay
from liquidity_regime.study.exports.fills import ExportedFill
from liquidity_regime.study.planning.parents import OUTSIDE_THE_DATA
from liquidity_regime.study.review.orders import Grouping, Order, day_of, size_of
from liquidity_regime.study.review.record import TradingRecord

GAP_S = 120.0
_SHORTEST_NS = SECOND_NS


def group_by_fills(
    record: TradingRecord, days: Sequence[MarketDay], latency_ns: int, gap_s: float
) -> Grouping:
    """Fills without an id are one parent until their side pauses for more than `gap_s`."""
    groups = defaultdict[Hashable, list[ExportedFill]](list)
    latest: dict[Hashable, Hashable] = {}  # the latest run of each day and side
    strays = []
    for fill in record.fills:
        if (day := day_of(fill.ts_ns, days)) is None:
            strays.append((fill, OUTSIDE_THE_DATA))
            continue
        day_and_side = day.session.day, fill.side
        key: Hashable = day_and_side, fill.order_id
        if not fill.order_id:
            key = latest.get(day_and_side)
            if key is None or fill.ts_ns - groups[key][-1].ts_ns > gap_s * SECOND_NS:
                key = latest[day_and_side] = day_and_side, fill.ts_ns
        groups[key].append(fill)
    orders = [_order(fills, days, latency_ns) for fills in groups.values()]
    return Grouping(orders, strays, _how(orders, gap_s), list(_caveats(orders, record)))


def _order(fills: list[ExportedFill], days: Sequence[MarketDay], latency_ns: int) -> Order:
    first = fills[0]
    day = day_of(first.ts_ns, days)
    assert day
    ordered_ns = [fill.ordered_ns for fill in fills if fill.ordered_ns is not None]
    # Without a time, it starts just early enough for a replay to reach the book that it met.
    start_ns = min(ordered_ns, default=first.ts_ns - max(latency_ns, 1))
    start_ns = max(min(start_ns, first.ts_ns - bool(first.passive)), day.span_ns[0])
    end_ns = max(fills[-1].ts_ns, start_ns + _SHORTEST_NS)
    quantity = sum(map(size_of, fills), Decimal(0))
    parent = OwnParent(start_ns, end_ns, first.side, quantity, order_id=first.order_id)
    return Order(parent, fills, quantity)


def _how(orders: Sequence[Order], gap_s: float) -> str:
    named = sum(bool(order.parent.order_id) for order in orders)
    by_id = f"{counted(named, 'parent')} by their order ids"
    by_time = (
        f"{counted(len(orders) - named, 'parent')} by side and time, for want of an order id: a "
        f"pause of over {gap_s:g} s on one side starts another, which --fills-gap sets"
    )
    ways = [by_id] * bool(named) + [by_time] * (named < len(orders))
    return f"The fills were grouped into {', and '.join(ways)}."


def _caveats(orders: Sequence[Order], record: TradingRecord) -> Iterator[str]:
    untimed = [order for order in orders if all(f.ordered_ns is None for f in order.fills)]
    if untimed:
        rested = sum(bool(order.fills[0].passive) for order in untimed)
        bias = (
            f" That flatters the {rested:,} that began with a resting fill: the wait for it, and a "
            "market that ran away meanwhile, go uncounted."
        )
        yield (
            f"No order time is known for {counted(len(untimed), 'parent')}, so the first fill "
            f"stands in for the arrival and the last for the end.{bias * bool(rested)} Pass your "
            "blotter with --orders."
        )
    instant = sum(order.parent.end_ns - order.parent.start_ns <= _SHORTEST_NS for order in orders)
    if 2 * instant > len(orders):
        yield (
            f"{instant:,} of {len(orders):,} parents were done within a second, which leaves a "
            "replay no time to do anything but cross. If they are slices of larger orders, pass "
            "those with --orders."
        )
    yield (
        "Without a blotter, a parent is as large as what it filled, has no limit, and ends at its "
        "last fill, so a replay gets no more time than you turned out to need. What never filled "
        "is unseen, which flatters your fills if you gave up on a price that ran away."
    )
    if record.is_coarse and len(untimed) < len(orders):
        yield "An order's time is as coarse as a fill's, so its arrival price may be a little old."
