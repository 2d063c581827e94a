"""The user's parent orders, each with its own fills."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import NamedTuple

from liquidity_regime.execution.records import OwnParent
from liquidity_regime.feeds.day import MarketDay
from liquidity_regime.feeds.facts import facts_of
from liquidity_regime.study.exports.fills import ExportedFill
from liquidity_regime.study.planning.parents import OUTSIDE_THE_DATA


@dataclass(eq=False)
class Order:
    """A parent and its fills, in order of time. With a `fault`, it cannot be compared."""

    parent: OwnParent
    fills: list[ExportedFill] = field(default_factory=list)
    filled: Decimal = Decimal(0)
    fault: str = ""

    @property
    def room(self) -> Decimal:
        return self.parent.quantity - self.filled

    def add(self, fill: ExportedFill) -> None:
        self.fills.append(fill)
        self.filled += size_of(fill)


class Grouping(NamedTuple):
    """The orders, and the fills that belong to none, each with the reason.

    `how` says how they were grouped. `caveats` are on what had to be made up, and on its bias.
    """

    orders: list[Order]
    strays: list[tuple[ExportedFill, str]]
    how: str
    caveats: list[str]


def size_of(fill: ExportedFill) -> Decimal:
    return Decimal(repr(fill.quantity))


def day_of(ts_ns: int, days: Sequence[MarketDay]) -> MarketDay | None:
    """The day whose data covers a fill's time."""
    begun = bisect_left(days, ts_ns, key=lambda day: day.span_ns[0])
    return days[begun - 1] if begun and ts_ns <= days[begun - 1].span_ns[1] else None


def day_of_order(order: Order, days: Sequence[MarketDay]) -> MarketDay | None:
    """The day in whose session it starts."""
    start_ns = order.parent.start_ns
    return next((d for d in days if d.session.open_ns <= start_ns < d.session.close_ns), None)


def fault_of(order: Order, days: Sequence[MarketDay]) -> str:
    """Why its own fills cannot be priced, or its size not be replayed. Nothing if they can."""
    if (day := day_of_order(order, days)) is None:
        return OUTSIDE_THE_DATA
    if not all(day_of(fill.ts_ns, [day]) for fill in order.fills):
        return "with fills outside that day's data"
    if order.fills and facts_of(day).has_roll(order.parent.start_ns, order.fills[-1].ts_ns):
        return "across a contract's roll"
    if order.parent.quantity % day.instrument.lot_size:
        return "of a size that is no multiple of the data's lot, which --lot-size sets"
    return ""
