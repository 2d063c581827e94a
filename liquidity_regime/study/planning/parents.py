"""The parent orders of a day."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from decimal import ROUND_CEILING, ROUND_FLOOR
from itertools import cycle
from pathlib import Path
from typing import NamedTuple, Protocol

from liquidity_regime.core.errors import InputError
from liquidity_regime.core.hours import SECOND_NS, Session
from liquidity_regime.core.timestamps import local_times
from liquidity_regime.execution.child_rules import CLEAN_UP_NS, deadline_ns
from liquidity_regime.execution.records import OwnParent, ParentOrder
from liquidity_regime.feeds.closures import Cause
from liquidity_regime.feeds.day import Instrument, MarketDay
from liquidity_regime.feeds.facts import facts_of
from liquidity_regime.feeds.pipeline.context import listing
from liquidity_regime.study.config.sections import OrderSettings
from liquidity_regime.study.planning.blotter import Blotter, read_blotter
from liquidity_regime.study.planning.faults import faults_of
from liquidity_regime.trades_through.events import Events

SIDES = {"buy": 1, "sell": -1}
OUTSIDE_THE_DATA = "outside the data's days and hours"
AS_REFERENCE = "in time that serves only as reference"
_MOST_TRIMMED = 0.1  # of a blotter's parent, to fit it between the open and the close


def check_sizes(orders: OrderSettings, instrument: Instrument) -> None:
    """Refuse a quantity that the instrument cannot trade."""
    if orders.file:
        raise InputError(
            "A blotter holds orders of the past, which only a backtest can trade.",
            "Replace orders.file by orders.quantity.",
        )
    for quantity in orders.quantity:
        if quantity % instrument.lot_size:
            raise InputError(
                f"orders.quantity {quantity} is not a whole number of {instrument.symbol}'s lots.",
                f"Use a multiple of {instrument.lot_size:f}.",
            )


def plan_parents(
    orders: OrderSettings, session: Session, span_ns: tuple[int, int], side: int
) -> list[ParentOrder]:
    """The session's parents that fit, with their clean-up, inside `span_ns`, in open time."""
    clock = session.clock
    duration_ns = round(orders.duration_s * SECOND_NS)
    every_ns = round(orders.every_s * SECOND_NS)
    first_ns = round(orders.first_s * SECOND_NS)
    open_ns = clock.between_ns(session.open_ns, min(span_ns[1], session.close_ns))
    offsets_ns = range(first_ns, open_ns - duration_ns - CLEAN_UP_NS + 1, every_ns)
    parents = []
    for offset_ns, quantity in zip(offsets_ns, cycle(orders.quantity)):
        start_ns = clock.after_ns(session.open_ns, offset_ns)
        end_ns = deadline_ns(clock, start_ns, clock.after_ns(start_ns, duration_ns))
        if start_ns >= span_ns[0]:
            parents.append(ParentOrder(start_ns, end_ns, side, quantity))
    return parents


class DayParents(NamedTuple):
    """Each side's parents on one day, and how many windows were left out for each reason."""

    by_side: list[tuple[ParentOrder, ...]]
    left_out: Counter[str]


def check_day(day: MarketDay) -> None:
    """Refuse a day on which costs cannot be simulated or stated."""
    facts = facts_of(day)
    if not facts.quotes_between_trades:
        raise InputError(
            f"The data of {day.session.day} has quotes only at trades, as TBBO does, so an order "
            "cannot be simulated between them.",
            "For a backtest, download mbp-1 or a deeper book.",
        )
    if not facts.positive_prices:
        raise InputError(
            f"On {day.session.day} some prices are at or below zero, so a cost cannot be stated "
            "in basis points.",
            "Leave that day out, or backtest the outright contracts of a spread.",
        )


def day_parents(orders: OrderSettings, day: MarketDay, events: Events, start_ns: int) -> DayParents:
    """The parents from `start_ns` on that can be traded and priced."""
    session = day.session
    # The time before a warm-up's end was never meant to be traded, so it is not counted.
    span_ns = start_ns if start_ns > day.span_ns[0] else session.open_ns, session.close_ns
    by_side = [plan_parents(orders, session, span_ns, SIDES[side]) for side in orders.sides]
    # A window is traded on every side or on none, so that the market's drift still cancels.
    faults = [
        max(own) for own in zip(*(faults_of(each, day, events) for each in by_side), strict=True)
    ]
    kept = [k for k, fault in enumerate(faults) if not fault]
    return DayParents(
        [tuple(own[k] for k in kept) for own in by_side], Counter(filter(None, faults))
    )


class OrderPlanner(Protocol):
    """Where a backtest's parents come from. `nothing_fits` is the error if none can be traded."""

    nothing_fits: InputError

    def on_day(self, day: MarketDay, events: Events, start_ns: int) -> DayParents:
        """The parents of one day that is traded from `start_ns` on."""

    def left_out_of_all(self, on_days: Counter[str], traded: int) -> Counter[str]:
        """Add to what the traded days left out the parents that belong to none of them."""

    def notes(self, traded: Sequence[ParentOrder]) -> list[str]:
        """What the user should know about the parents, of which these are `traded`."""


def order_planner(orders: OrderSettings, folder: Path, days: Sequence[MarketDay]) -> OrderPlanner:
    """The config's blotter, which is looked for in `folder`, or else its regular parents."""
    if orders.file:
        return OwnParents(read_blotter(orders, folder, days), days)
    return _RegularParents(orders)


class _RegularParents:
    nothing_fits = InputError(
        "No parent order fits in the data's time.",
        "Shorten orders.duration_s, orders.first_s or the warm-up, or check the trading hours.",
    )

    def __init__(self, orders: OrderSettings) -> None:
        self._orders = orders

    def on_day(self, day: MarketDay, events: Events, start_ns: int) -> DayParents:
        check_sizes(self._orders, day.instrument)
        return day_parents(self._orders, day, events, start_ns)

    def left_out_of_all(self, on_days: Counter[str], traded: int) -> Counter[str]:
        return on_days

    def notes(self, traded: Sequence[ParentOrder]) -> list[str]:
        return []


class OwnParents:
    """A side's parents share an engine, so that two which overlap cannot take the same size.

    Attributes
    ----------
    faults
        Why each parent that `on_day` has met cannot be traded, or nothing if it can.
    """

    def __init__(self, blotter: Blotter, days: Sequence[MarketDay]) -> None:
        parents = blotter.parents
        self._parents = parents
        self._notes = blotter.notes
        self.faults: dict[OwnParent, str] = {}
        first = days[0].session
        last = days[-1].session
        self._outside = sum(
            not any(_holds(day.session, parent) for day in days) for parent in parents
        )
        start = local_times([parents[0].start_ns], first.hours.tz)[0]
        self.nothing_fits = InputError(
            f"No order of the blotter can be traded. The data runs from {first.day} to {last.day}, "
            f"at {first.hours}. There, the first order starts at {start:%Y-%m-%d %H:%M:%S}.",
            "If that is wrong, add the times' zone to their column's title, as in `time (UTC)`. A "
            "model also needs an earlier day, or reference.warm_up_minutes.",
        )

    def on_day(self, day: MarketDay, events: Events, start_ns: int) -> DayParents:
        warming_ns = start_ns if start_ns > day.span_ns[0] else 0
        on_day = [parent for parent in self._parents if _holds(day.session, parent)]
        asked = [parent for parent in on_day if _fitted(parent, day).start_ns >= warming_ns]
        parents = [_fitted(parent, day) for parent in asked]
        faults = faults_of(parents, day, events)
        self.faults |= zip(asked, faults, strict=True)
        kept = [parent for parent, fault in zip(parents, faults, strict=True) if not fault]
        by_side = [_apart([p for p in kept if p.side == side]) for side in SIDES.values()]
        return DayParents([own for own in by_side if own], Counter(filter(None, faults)))

    def left_out_of_all(self, on_days: Counter[str], traded: int) -> Counter[str]:
        as_reference = len(self._parents) - self._outside - on_days.total() - traded
        return on_days + Counter({OUTSIDE_THE_DATA: self._outside, AS_REFERENCE: as_reference})

    def notes(self, traded: Sequence[ParentOrder]) -> list[str]:
        asked = Counter(parent.order_id for parent in self._parents if parent.order_id)
        done = Counter(parent.order_id for parent in traded if isinstance(parent, OwnParent))
        ids = listing(set(asked - done))
        return self._notes + ([f"These orders of the blotter are left out: {ids}."] if ids else [])


def _holds(session: Session, parent: ParentOrder) -> bool:
    return session.open_ns <= parent.start_ns < session.close_ns


def _fitted(parent: ParentOrder, day: MarketDay) -> ParentOrder:
    """With its limit on the grid, and trimmed a little at the open, a break or the close."""
    if parent.limit is not None:
        tick = day.instrument.tick_size
        rounding = ROUND_FLOOR if parent.side > 0 else ROUND_CEILING
        parent = replace(parent, limit=(parent.limit / tick).to_integral_value(rounding) * tick)
    parent = replace(parent, end_ns=deadline_ns(day.session.clock, parent.start_ns, parent.end_ns))
    first_ns, last_ns = day.span_ns
    if (stop := facts_of(day).closures.stop_at(parent.start_ns)) and stop.cause == Cause.BREAK:
        first_ns = stop.end_ns
    start_ns = parent.start_ns if parent.start_ns > first_ns else first_ns + SECOND_NS
    end_ns = min(parent.end_ns, last_ns - CLEAN_UP_NS)
    if end_ns - start_ns < (1 - _MOST_TRIMMED) * (parent.end_ns - parent.start_ns):
        return parent
    return replace(parent, start_ns=start_ns, end_ns=end_ns)


def _apart(parents: Sequence[ParentOrder]) -> tuple[ParentOrder, ...]:
    """Parents of one instant start a nanosecond apart, since tables name a parent by its start."""
    apart: list[ParentOrder] = []
    for parent in sorted(parents, key=lambda parent: parent.start_ns):
        earliest_ns = apart[-1].start_ns + 1 if apart else 0
        apart.append(replace(parent, start_ns=max(parent.start_ns, earliest_ns)))
    return tuple(apart)
