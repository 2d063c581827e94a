"""How to read market data."""

from decimal import Decimal
from typing import Literal, Self

from pydantic import Field, model_validator

from liquidity_regime.core.hours import TradingHours
from liquidity_regime.core.settings import Settings

type FormatName = Literal[
    "lobster",
    "mat",
    "databento",
    "tardis",
    "binance",
    "bybit",
    "catalog",
    "recording",
    "lean",
    "ticks",
    "plain",
]
type Column = Literal[
    "ts", "ts_event", "type", "side", "price", "size", "order_id", "is_snapshot", "symbol"
]


class ReadOptions(Settings):
    """What the data cannot say for itself. Whatever is left out comes from the data.

    Attributes
    ----------
    format
        Overrides detection.
    symbol, venue
        Pick one instrument from several, or name one that the data leaves unnamed.
    session, tz
        Trading hours such as ``09:30-16:00``, and the IANA time zone of that clock.
    tick_size, lot_size
        The grids of prices and sizes. The data must lie on them.
    columns
        For a plain table, the file's name for each of our columns: ``{size: qty}``.
    """

    format: FormatName | None = None
    symbol: str | None = Field(None, min_length=1, max_length=100)
    venue: str | None = Field(None, min_length=1, max_length=100)
    session: str | None = None
    tz: str | None = None
    tick_size: Decimal | None = Field(None, ge=Decimal("1e-12"), le=10**9)
    lot_size: Decimal | None = Field(None, ge=Decimal("1e-12"), le=10**9)
    columns: dict[Column, str] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _hours_can_be_read(self) -> Self:
        self.hours(TradingHours())
        return self

    def hours(self, implied: TradingHours) -> TradingHours:
        """The hours that the data implies, overridden by `session` and `tz`."""
        return TradingHours.parse(self.session or implied.span, self.tz or implied.tz)
