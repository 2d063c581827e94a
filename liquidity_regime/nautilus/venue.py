"""The terms of the simulated venue, and the live feed that may drive it."""

import re
from decimal import Decimal
from typing import Any, Literal, Self

from pydantic import Field, model_validator

from liquidity_regime.core.settings import Settings


class VenueSettings(Settings):
    """Queue position and liquidity consumption are always on.

    Attributes
    ----------
    latency_ms
        From a decision to its effect at the venue. Market data arrives as stamped, so this is
        the whole round trip.
    maker_fee_bps, taker_fee_bps
        Fees on the traded value. A rebate is negative.
    """

    latency_ms: float = Field(1.0, ge=0, le=2_000)
    maker_fee_bps: float = Field(0.0, ge=-100, le=1000)
    taker_fee_bps: float = Field(0.3, ge=-100, le=1000)

    @property
    def latency_ns(self) -> int:
        return round(self.latency_ms * 1e6)

    @property
    def fee_rates(self) -> tuple[Decimal, Decimal]:
        """The maker's and the taker's fee as shares of the traded value."""
        return Decimal(str(self.maker_fee_bps)) / 10_000, Decimal(str(self.taker_fee_bps)) / 10_000


class LiveSettings(Settings):
    """A public market-data feed.

    Attributes
    ----------
    feed
        ``binance`` for USD-M futures, or ``bybit`` for linear contracts.
    symbol
        The venue's own name for the contract, such as ``BTCUSDT``.
    http_url, ws_url
        Other addresses than the venue's. Give both or neither.
    """

    feed: Literal["binance", "bybit"]
    symbol: str = Field(pattern=r"^[A-Z0-9]{2,40}$")
    execution: Literal["sandbox"] = "sandbox"
    http_url: str | None = Field(None, pattern=r"^https?://\S+$")
    ws_url: str | None = Field(None, pattern=r"^wss?://\S+$")

    @model_validator(mode="before")
    @classmethod
    def _no_real_execution(cls, given: Any) -> Any:
        return refuse_real_execution(given)

    @model_validator(mode="after")
    def _both_or_neither(self) -> Self:
        if (self.http_url is None) != (self.ws_url is None):
            raise ValueError("only one of http_url and ws_url is set. Set both, or neither")
        return self

    @property
    def instrument_id(self) -> str:
        return self.symbol + ("-PERP.BINANCE" if self.feed == "binance" else "-LINEAR.BYBIT")

    @property
    def book_depth(self) -> int:
        return 1000 if self.feed == "binance" else 50


def refuse_real_execution(section: Any) -> Any:
    """Pass a config's section on, unless it asks for real orders or holds credentials."""
    for key, value in section.items() if isinstance(section, dict) else ():
        sandbox = key == "execution" and value == "sandbox"
        if re.match(r"exec|api.?(key|secret)", str(key), re.IGNORECASE) and not sandbox:
            raise ValueError(
                f"`{key}` asks for real execution, but a paper run can never send a real order "
                "and needs no keys. Remove it"
            )
    return section
