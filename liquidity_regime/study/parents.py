"""The parent orders of a day."""

from liquidity_regime.core.errors import InputError
from liquidity_regime.core.hours import SECOND_NS, Session
from liquidity_regime.execution.records import ParentOrder
from liquidity_regime.execution.working_order import CLEAN_UP_NS
from liquidity_regime.feeds.day import Instrument
from liquidity_regime.study.config import OrderSettings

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
