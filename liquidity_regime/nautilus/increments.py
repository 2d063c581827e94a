"""An instrument's prices and sizes as whole ticks and lots."""

import math

from liquidity_regime.core.errors import InputError
from liquidity_regime.execution.ladder import TickScheme
from liquidity_regime.nautilus.compat.runtime import native


class Increments:
    """Converts between an instrument's `Price` and `Quantity` and a policy's integers."""

    def __init__(self, instrument: native.Instrument | None) -> None:
        if instrument is None:
            raise InputError("The instrument is not in the cache.", "Add or load it first.")
        self.instrument = instrument
        self.tick: float = instrument.price_increment.as_double()
        self.lot: float = instrument.size_increment.as_double()
        largest = instrument.max_quantity
        self.max_lots = None if largest is None else self.lots(largest)

    def ticks(self, price: native.Price) -> int:
        return round(price.as_double() / self.tick)

    def lots(self, quantity: native.Quantity) -> int:
        return round(quantity.as_double() / self.lot)

    def price(self, ticks: int) -> native.Price:
        return native.Price(ticks * self.tick, self.instrument.price_precision)

    def quantity(self, lots: int) -> native.Quantity:
        return native.Quantity(lots * self.lot, self.instrument.size_precision)

    def limit_ticks(self, price: native.Price, side: int) -> int:
        """The nearest tick that is no worse than a buyer's (+1) or seller's (-1) limit."""
        return side * math.floor(side * price.as_double() / self.tick + 1e-6)

    @property
    def board_lots(self) -> int:
        """The round lot. Some adapters give a derivative's multiplier there, which is none."""
        size = self.instrument.lot_size
        if size is None or size.as_double() == self.instrument.multiplier.as_double():
            return 1
        return max(self.lots(size), 1)

    @property
    def tick_scheme(self) -> TickScheme | None:
        """The instrument's own ladder of prices, if it states one."""
        instrument = self.instrument

        def passive(side: int, ticks: int) -> int:
            find = instrument.next_bid_price if side > 0 else instrument.next_ask_price
            price = find(self.price(ticks).as_double(), 0)
            return ticks if price is None else self.limit_ticks(price, side)

        return passive if native.has_tick_scheme(instrument) else None

    def value(self, lots: int, price_ticks: float) -> float:
        """What some lots are worth in the quote currency, of which an inverse contract is a sum."""
        return self.money(
            lots * (1 / self.tick if self.instrument.is_inverse else abs(price_ticks))
        )

    def fee(self, fill: native.OrderFilled) -> float:
        """A fill's fee in the quote currency, or 0 if it is in a third one."""
        if (fee := fill.commission) is None:
            return 0.0
        if fee.currency == self.instrument.quote_currency:
            return fee.as_double()
        in_base = fee.currency == getattr(self.instrument, "base_currency", None)
        return fee.as_double() * fill.last_px.as_double() if in_base else 0.0

    def mid(self, bid: int, ask: int) -> float:
        return round((bid + ask) / 2 * self.tick, self.instrument.price_precision + 1)

    def money(self, tick_lots: float) -> float:
        """A sum of prices in ticks times sizes in lots, in the quote currency."""
        return tick_lots * self.tick * self.lot * self.instrument.multiplier.as_double()

    def budget(self, amount: native.Quantity) -> float:
        """An amount of the quote currency, in ticks times lots."""
        if self.instrument.is_inverse:
            raise InputError(
                "An inverse contract takes no quote quantity.", "Give it in contracts."
            )
        return amount.as_double() / self.money(1)

    def min_lots(self, price_ticks: int | None) -> int:
        """The smallest child that the venue takes, with room for the price to fall by 2%.

        Without a price, the least value that the venue asks for does not count.
        """
        size = self.instrument.min_quantity
        notional = self.instrument.min_notional
        least = 0.0 if size is None else size.as_double()
        if notional is not None and price_ticks and price_ticks > 0:
            price = price_ticks * self.tick
            unit = 1 if notional.currency == self.instrument.quote_currency else 1 / price
            value = self.instrument.multiplier.as_double() * unit
            value *= 1 if self.instrument.is_inverse else 0.98 * price
            least = max(least, notional.as_double() / value)
        return max(math.ceil(least / self.lot - 1e-6), 1)
