"""The two kinds of feed that can drive a live node: a venue's public one, and a replay."""

import re
from collections.abc import Callable
from typing import Any, Literal, Protocol, Self

from pydantic import Field, JsonValue, model_validator

from liquidity_regime.core.errors import InputError
from liquidity_regime.core.settings import Settings
from liquidity_regime.execution.no_real_orders import refuse_real_execution

_PRESETS = {"binance": ("-PERP.BINANCE", 1000), "bybit": ("-LINEAR.BYBIT", 50)}  # suffix, depth
SANDBOX_CURRENCIES = "USDT", "USDC", "USD", "EUR", "GBP", "BTC", "ETH"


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
        ``binance`` for USD-M futures, ``bybit`` for linear contracts, or ``module:Class`` of the
        data client factory of any Nautilus adapter that needs no key.
    symbol
        For the first two, the venue's own name for the contract, such as ``BTCUSDT``. For a
        factory, the Nautilus instrument id, such as ``BTC-USD.COINBASE``.
    http_url, ws_url
        Other addresses than Binance's or Bybit's own. Give both or neither.
    config
        The keys of a factory's config.
    book_type, book_depth
        What to subscribe to. ``L1_MBP`` is the best quotes, and a depth of 0 the adapter's default.
    keep_days
        How many finished sessions' recordings and models to keep. By default all are kept.
    """

    feed: Literal["binance", "bybit"] | str
    symbol: str
    execution: Literal["sandbox"] = "sandbox"
    http_url: str | None = Field(None, pattern=r"^https?://\S+$")
    ws_url: str | None = Field(None, pattern=r"^wss?://\S+$")
    config: dict[str, JsonValue] = Field(default_factory=dict)
    book_type: Literal["L1_MBP", "L2_MBP", "L3_MBO"] = "L2_MBP"
    book_depth: int | None = Field(None, ge=0, le=100_000)
    keep_days: int | None = Field(None, ge=1)

    @model_validator(mode="before")
    @classmethod
    def _no_real_execution(cls, given: Any) -> Any:
        if isinstance(given, dict):
            refuse_real_execution(given.get("config"))
        return refuse_real_execution(given)

    @model_validator(mode="after")
    def _keys_suit_the_feed(self) -> Self:
        if self.feed in _PRESETS:
            if not re.fullmatch(r"[A-Z0-9]{2,40}", self.symbol):
                raise InputError("symbol is not a contract's name.", "Write it like BTCUSDT.")
            if (self.http_url is None) != (self.ws_url is None):
                raise InputError("only one of http_url and ws_url is set.", "Set both, or neither.")
            if self.config:
                raise InputError(
                    "`config` goes to a factory.", "Name one as the feed, or remove it."
                )
        elif not re.fullmatch(r"[A-Za-z_][\w.]*:\w*DataClientFactory", self.feed):
            raise InputError(
                "feed is not binance, bybit or a data client's factory, and a paper run takes"
                " no other client.",
                "Write it like nautilus_trader.adapters.okx:OKXDataClientFactory.",
            )
        elif not re.fullmatch(r"[!-~]+\.\w+", self.symbol):
            raise InputError(
                "a factory's symbol is an instrument id.", "Write it like BTC-USDT.OKX."
            )
        elif self.http_url or self.ws_url:
            raise InputError("a factory has its own keys for addresses.", "Put them in `config`.")
        return self

    @property
    def instrument_id(self) -> str:
        return self.symbol + _PRESETS.get(self.feed, ("", 0))[0]

    @property
    def depth(self) -> int:
        """The depth of book to subscribe to."""
        return _PRESETS.get(self.feed, ("", 0))[1] if self.book_depth is None else self.book_depth
