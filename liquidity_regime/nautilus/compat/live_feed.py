"""The two kinds of feed that can drive a live node: a venue's public one, and a replay."""

from collections.abc import Callable
from typing import Any, Literal, Protocol, Self

from pydantic import Field, model_validator

from liquidity_regime.core.settings import Settings
from liquidity_regime.execution.no_real_orders import refuse_real_execution


class ReplayFeed[Instrument, BookType, Message](Protocol):
    """Recorded data that a node's data client passes on, at `speed` times its own pace."""

    instrument: Instrument
    book_type: BookType
    speed: float

    def connect(self, send: Callable[[Message], None]) -> None:
        """The data client is ready to take messages."""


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
