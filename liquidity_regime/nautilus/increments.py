"""An instrument's prices and sizes as whole ticks and lots."""

import math

from liquidity_regime.core.errors import InputError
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
        """The smallest child that the venue takes, with room for the price to fall by 2%."""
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
