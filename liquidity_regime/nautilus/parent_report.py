"""What the algorithm tells a strategy when a parent ends."""

from collections import Counter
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
        the quote currency, if the parent had a quote quantity.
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
    """

    TOPIC = "liquidity_regime.parents"

    client_order_id: native.ClientOrderId
    filled: Decimal
    rest: Decimal
    outcome: str
    average_price: float | None = None
    arrival_mid: float | None = None
    cost_bps: float | None = None


def denial(order: native.Order, reason: str) -> ParentReport:
    """The report of an order that was never worked."""
    return ParentReport(order.client_order_id, Decimal(0), order.quantity.as_decimal(), reason)


class FillTotals:
    """Adds up the fills of one parent."""

    def __init__(self, instrument: native.Instrument, side: int) -> None:
        self._instrument = instrument
        self._side = side
        self._size = 0.0
        self._turnover = 0.0
        self._fees: Counter[str] = Counter()
        self.arrival_mid: float | None = None

    def add(self, fill: native.OrderFilled) -> None:
        size = fill.last_qty.as_double()
        self._size += size
        self._turnover += size * fill.last_px.as_double()
        if (fee := fill.commission) is not None:
            self._fees[fee.currency.code] += fee.as_double()  # type: ignore[assignment]

    @property
    def average_price(self) -> float | None:
        return self._turnover / self._size if self._size else None

    @property
    def cost_bps(self) -> float | None:
        price = self.average_price
        mid = self.arrival_mid
        if price is None or mid is None or min(price, mid) <= 0:
            return None
        instrument = self._instrument
        base = getattr(self._instrument, "base_currency", None)
        fees = self._fees[instrument.quote_currency.code] + (
            self._fees[base.code] * price if base is not None else 0
        )
        # An inverse contract's size is already an amount of the quote currency.
        value = (
            self._size * instrument.multiplier.as_double() * (1 if instrument.is_inverse else mid)
        )
        return 1e4 * (self._side * (price - mid) / mid + fees / value)
