"""What the algorithm tells a strategy when a parent ends."""

from dataclasses import dataclass
from decimal import Decimal

from liquidity_regime.nautilus.compat.runtime import native


@dataclass(frozen=True)
class ParentReport:
    """How a parent order ended.

    Attributes
    ----------
    filled, rest
        What traded, and the remainder. They add up to the parent's quantity, and are in its unit:
        the quote currency, if the parent had a quote quantity. Only if the outcome is
        ``overfilled``, or the quantity was amended to less than had traded, is `filled` more.
    outcome
        ``filled``, or why a remainder is left, or why the parent was denied.
    average_price
        Of the fills, or None without any.
    arrival_mid
        The mid when the work began, or None if the book never had two sides.
    cost_bps
        What the fills cost against `arrival_mid`, with their fees. A gain is negative. The
        remainder is not charged for, and a fee in a currency that is not one of the instrument's
        is left out.
    unconfirmed
        The children that may still be at the venue, and may yet add to `filled`.
    is_correction
        Whether it replaces an earlier report, because the venue has since said more.
    """

    TOPIC = "liquidity_regime.parents"

    client_order_id: native.ClientOrderId
    filled: Decimal
    rest: Decimal
    outcome: str
    average_price: float | None = None
    arrival_mid: float | None = None
    cost_bps: float | None = None
    unconfirmed: tuple[native.ClientOrderId, ...] = ()
    is_correction: bool = False


def denial(order: native.Order, reason: str) -> ParentReport:
    """The report of an order that was never worked."""
    return ParentReport(order.client_order_id, Decimal(0), order.quantity.as_decimal(), reason)
