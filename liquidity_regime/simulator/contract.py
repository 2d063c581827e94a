"""What market data does not say about an instrument, and a catalog must: its class and its size."""

import datetime as dt
from collections.abc import Sequence
from decimal import Decimal
from typing import Any, Literal, Self

from pydantic import Field, model_validator

from liquidity_regime.core.errors import InputError
from liquidity_regime.core.hours import SECOND_NS
from liquidity_regime.core.settings import Settings
from liquidity_regime.feeds.day import MarketDay
from liquidity_regime.feeds.facts import common_instrument
from liquidity_regime.nautilus.compat.runtime import native
from liquidity_regime.simulator.messages import decimals, make_instrument

_YEAR_NS = 365 * 86_400 * SECOND_NS


class Contract(Settings):
    """The options of `convert` that describe the instrument.

    Attributes
    ----------
    multiplier
        What one unit is worth for each point of the price.
    expiry, asset_class
        A future's. Without an expiry, it runs for a year after the data.
    """

    kind: Literal["spot", "equity", "future", "perpetual"] = Field("spot", alias="class")
    currency: str = Field("USD", pattern=r"^[A-Z0-9]{1,16}$")
    multiplier: Decimal = Field(Decimal(1), ge=Decimal("1e-9"), le=10**9, decimal_places=9)
    expiry: dt.date | None = None
    asset_class: Literal["index", "equity", "commodity", "debt", "fx", "cryptocurrency"] = "index"

    @model_validator(mode="after")
    def _suits_its_class(self) -> Self:
        if self.multiplier != 1 and self.kind in ("spot", "equity"):
            raise InputError("--multiplier needs a contract.", "Add --class future or perpetual.")
        if self.kind != "future" and self.model_fields_set & {"expiry", "asset_class"}:
            raise InputError("--expiry and --asset-class are a future's.", "Add --class future.")
        return self

    def instrument(self, days: Sequence[MarketDay]) -> native.Instrument:
        """The Nautilus instrument, on the grids of the days."""
        grids = common_instrument(days)
        hours = days[0].session.hours
        pair = make_instrument(grids, self.currency, hours)
        assert isinstance(pair, native.CurrencyPair)
        if self.kind == "spot":
            return pair
        common: dict[str, Any] = {
            name: getattr(pair, name)
            for name in ("raw_symbol", "price_precision", "price_increment", "info")
        } | {"instrument_id": pair.id, "ts_event": 0, "ts_init": 0}
        multiplier = native.Quantity(float(self.multiplier), decimals(self.multiplier))
        if self.kind == "perpetual":
            return native.CryptoPerpetual(
                **common,
                base_currency=pair.base_currency,
                quote_currency=pair.quote_currency,
                settlement_currency=pair.quote_currency,
                is_inverse=False,
                size_precision=pair.size_precision,
                size_increment=pair.size_increment,
                multiplier=multiplier,
            )
        if grids.lot_size % 1:
            raise InputError(
                f"The data has sizes in steps of {grids.lot_size}, but Nautilus trades a "
                f"{self.kind} in whole units.",
                "Use --class spot or perpetual.",
            )
        common |= {"currency": pair.quote_currency, "lot_size": pair.size_increment}
        if self.kind == "equity":
            return native.Equity(**common)
        return native.FuturesContract(
            **common,
            asset_class=getattr(native.AssetClass, self.asset_class.upper()),
            underlying=grids.symbol.rstrip("0123456789")[:-1] or grids.symbol,  # ESH4 is ES
            activation_ns=0,
            expiration_ns=self._expiration_ns(days[-1]),
            multiplier=multiplier,
        )

    def _expiration_ns(self, last: MarketDay) -> int:
        if self.expiry is None:
            return last.session.close_ns + _YEAR_NS
        if not last.session.day <= self.expiry < dt.date(2200, 1, 1):
            raise InputError(
                f"The data runs to {last.session.day}, so the future cannot expire on "
                f"{self.expiry}.",
                "Check --expiry.",
            )
        return last.session.hours.session_on(self.expiry).close_ns
