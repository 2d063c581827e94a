"""Nautilus's events about a child, as the news that its `WorkingOrder` takes."""

from typing import Any

from liquidity_regime.execution.children import ChildFill
from liquidity_regime.nautilus.active_parent import ActiveParent


def is_made_up(event: Any) -> bool:
    """Whether Nautilus ended an order by itself, for want of an answer.

    A reconciliation's event that rests on the venue's report carries the venue's time.
    """
    return bool(event.reconciliation and event.ts_event == event.ts_init)


def hear(active: ActiveParent, number: int, event: Any, now_ns: int) -> None:
    """Take an event about a child. Hearing it twice does no harm."""
    working = active.working
    children = working.children
    increments = active.increments
    match type(event).__name__:
        case "OrderAccepted":
            working.on_accepted(number, now_ns)
        case "OrderFilled":
            price_ticks = event.last_px.as_double() / increments.tick
            lots = increments.lots(event.last_qty)
            fill = ChildFill(lots, now_ns, price_ticks, increments.fee(event))
            working.on_filled(number, event.trade_id.value, fill)
        case "OrderFillVoided":
            lots = increments.lots(event.voided_qty)
            children.on_voided(number, event.trade_id.value, lots, reopened=event.is_reopened)
        case "OrderUpdated":
            children.on_resized(number, increments.lots(event.quantity), now_ns)
        case "OrderCanceled" | "OrderExpired" | "OrderRejected" if is_made_up(event):
            children.on_given_up(number, now_ns)
        case "OrderCanceled":
            working.on_cancelled(number, now_ns)
        case "OrderExpired":
            child = children.all[number]
            if child.may_trade and child.rests and active.ticket.for_the_day:
                working.stop("expired")  # the venue's day ended before we thought
            working.on_cancelled(number, now_ns)
        case "OrderRejected":
            working.on_rejected(number, now_ns, event.reason, crossed=event.due_post_only)
        case "OrderDenied":
            working.on_rejected(number, now_ns, event.reason)
        case "OrderCancelRejected":
            children.on_cancel_rejected(number)
