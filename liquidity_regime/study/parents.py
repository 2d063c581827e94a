"""The parent orders of a day."""

from collections import Counter
from typing import NamedTuple

from liquidity_regime.core.errors import InputError
from liquidity_regime.core.hours import SECOND_NS, Session
from liquidity_regime.execution.records import ParentOrder
from liquidity_regime.execution.working_order import CLEAN_UP_NS
from liquidity_regime.feeds.day import Instrument, MarketDay
from liquidity_regime.feeds.facts import facts_of
from liquidity_regime.feeds.quotes import sample_quotes
from liquidity_regime.study.config import OrderSettings
from liquidity_regime.trades_through.events import Events

SIDES = {"buy": 1, "sell": -1}


def check_sizes(orders: OrderSettings, instrument: Instrument) -> None:
    """Refuse a quantity that the instrument cannot trade."""
    for quantity in orders.quantity:
        if quantity % instrument.lot_size:
            raise InputError(
                f"orders.quantity {quantity} is not a whole number of {instrument.symbol}'s lots. "
                f"Use a multiple of {instrument.lot_size:f}."
            )


def plan_parents(
    orders: OrderSettings, session: Session, span_ns: tuple[int, int], side: int
) -> list[ParentOrder]:
    """The session's parents that fit, with their clean-up, inside `span_ns`."""
    duration_ns, every_ns = round(orders.duration_s * SECOND_NS), round(orders.every_s * SECOND_NS)
    first_ns = session.open_ns + round(orders.first_s * SECOND_NS)
    last_ns = min(span_ns[1], session.close_ns) - duration_ns - CLEAN_UP_NS
    return [
        ParentOrder(
            start_ns, start_ns + duration_ns, side, orders.quantity[k % len(orders.quantity)]
        )
        for k, start_ns in enumerate(range(first_ns, last_ns + 1, every_ns))
        if start_ns >= span_ns[0]
    ]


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
            "cannot be simulated between them. For a backtest, download mbp-1 or a deeper book."
        )
    if not facts.positive_prices:
        raise InputError(
            f"On {day.session.day} some prices are at or below zero, so a cost cannot be stated in "
            "basis points. Leave that day out, or backtest the outright contracts of a spread."
        )


def day_parents(orders: OrderSettings, day: MarketDay, events: Events, start_ns: int) -> DayParents:
    """The parents from `start_ns` on that can be traded and priced."""
    session, facts, (first_ns, last_ns) = day.session, facts_of(day), day.span_ns
    # The time before a warm-up's end was never meant to be traded, so it is not counted.
    span_ns = start_ns if start_ns > first_ns else session.open_ns, session.close_ns
    by_side = [plan_parents(orders, session, span_ns, SIDES[side]) for side in orders.sides]
    quotes = sample_quotes(day, [parent.start_ns for parent in by_side[0]])
    kept, left_out = [], Counter[str]()
    for k, (parent, quote) in enumerate(zip(by_side[0], quotes, strict=True)):
        if parent.start_ns < first_ns:
            left_out["before the data begins"] += 1
        elif parent.end_ns + CLEAN_UP_NS > last_ns:
            left_out["after an early close or the data's end"] += 1
        elif facts.has_break(parent.start_ns, parent.end_ns + CLEAN_UP_NS):
            left_out["across a contract's roll"] += 1
        elif _feed_is_lost(events, parent.start_ns):
            left_out["with the feed lost or the market halted at the start"] += 1
        elif not 0 < quote["bid"] <= quote["ask"]:
            left_out["with no two-sided book at the start"] += 1
        else:
            kept.append(k)
    return DayParents([tuple(own[k] for k in kept) for own in by_side], left_out)


def _feed_is_lost(events: Events, ts_ns: int) -> bool:
    """Whether it was known by `ts_ns` that the feed had stopped, and not that it was back."""
    begun = events.windows[events.windows["start_known_ns"] <= ts_ns]
    return bool(len(begun) and begun["end_known_ns"][-1] <= ts_ns)
