"""A live node with a public data client and sandbox execution. It has no other execution client."""

import asyncio
import json
from pathlib import Path
from typing import Any

from nautilus_trader.common.config import InstrumentProviderConfig, LoggingConfig
from nautilus_trader.model.enums import BookType
from nautilus_trader.model.identifiers import ClientId, InstrumentId

from liquidity_regime.execution.venue import VenueSettings
from liquidity_regime.nautilus.compat.adapter_path import load_adapter
from liquidity_regime.nautilus.compat.live_feed import SANDBOX_CURRENCIES, LiveSettings, ReplayFeed
from liquidity_regime.nautilus.compat.shared import NO_RATE_LIMIT
from liquidity_regime.nautilus.compat.v1.types import Instrument, Message

type _Recorded = ReplayFeed[Instrument, BookType, Message]


def live_caveats(feed: str | None) -> list[str]:
    """What this version cannot do faithfully in a paper run on `feed`, or on a replay."""
    sandbox = (
        "The sandbox of NautilusTrader 1.231 has no queue position, no liquidity consumption and "
        "no latency, so these costs are too low. Backtest the recorded feed, or use 2.0."
    )
    adapters = (
        "The adapters of NautilusTrader 1.231 report neither a disconnect nor a sequence gap. Only "
        "silence or a new snapshot marks the feed stale, and after a gap the book may be wrong."
    )
    return [sandbox, adapters] if feed else [sandbox]


class Node:
    """Build it, and await `run`, inside a running event loop."""

    def __init__(
        self, source: LiveSettings | _Recorded, venue: VenueSettings, folder: Path
    ) -> None:
        # These take seconds to import, which a backtest should not pay.
        from nautilus_trader.adapters.sandbox.config import SandboxExecutionClientConfig
        from nautilus_trader.adapters.sandbox.factory import SandboxLiveExecClientFactory
        from nautilus_trader.live import config as live
        from nautilus_trader.live.node import TradingNode

        if isinstance(source, LiveSettings):
            market = str(InstrumentId.from_str(source.instrument_id).venue)
            book_type = str(source.book_type)
            factory, config = feed_adapter(source)
        else:
            market = str(source.instrument.id.venue)
            book_type = source.book_type.name
            factory = _replay_factory(source)
            config = live.LiveDataClientConfig()
        simulated = SandboxExecutionClientConfig(
            venue=market,
            starting_balances=[f"1e12 {code}" for code in SANDBOX_CURRENCIES],
            book_type=book_type,
        )
        settings = live.TradingNodeConfig(
            trader_id="PAPER-001",
            logging=LoggingConfig("OFF", "WARNING", str(folder), "nautilus"),
            exec_engine=live.LiveExecEngineConfig(
                reconciliation=False,
                purge_closed_orders_interval_mins=1,
                purge_closed_orders_buffer_mins=1,
                purge_account_events_interval_mins=1,
                purge_account_events_lookback_mins=1,
            ),
            risk_engine=live.LiveRiskEngineConfig(max_order_submit_rate=NO_RATE_LIMIT),
            data_clients={"FEED": config},
            exec_clients={"SANDBOX": simulated},
            timeout_connection=30,
            timeout_post_stop=0.1,
        )
        self._node = TradingNode(settings, asyncio.get_running_loop())
        self._node.add_data_client_factory("FEED", factory)
        self._node.add_exec_client_factory("SANDBOX", SandboxLiveExecClientFactory)
        self._node.build()

    def add(self, actors: list[Any], algorithm: Any, strategies: list[Any]) -> None:
        self._node.trader.add_actors(actors)
        self._node.trader.add_exec_algorithm(algorithm)
        self._node.trader.add_strategies(strategies)

    async def run(self) -> None:
        """Run until `stop`."""
        await self._node.run_async()

    async def stop(self) -> None:
        await self._node.stop_async()


def feed_adapter(live: LiveSettings) -> tuple[Any, Any]:
    """The feed's factory and config, or an `InputError`. Nothing connects."""
    from nautilus_trader.adapters import binance, bybit

    provider = InstrumentProviderConfig(
        load_ids=frozenset([InstrumentId.from_str(live.instrument_id)])
    )
    if live.feed == "binance":
        adapter: Any = binance
        return adapter.BinanceLiveDataClientFactory, adapter.BinanceDataClientConfig(
            account_type=adapter.BinanceAccountType.USDT_FUTURES,
            base_url_http=live.http_url,
            base_url_ws=live.ws_url,
            instrument_provider=provider,
            use_agg_trade_ticks=True,
        )
    if live.feed != "bybit":
        keys = dict(live.config)
        if isinstance(given := keys.pop("instrument_provider", None), dict):
            provider = InstrumentProviderConfig.parse(json.dumps(given))
        return load_adapter(live.feed, keys, {"instrument_provider": provider})
    adapter = bybit
    linear = adapter.BybitProductType.LINEAR

    class Factory(adapter.BybitLiveDataClientFactory):
        @staticmethod
        def create(**given: Any) -> Any:
            from nautilus_trader.core.nautilus_pyo3 import BybitWebSocketClient

            client = adapter.BybitLiveDataClientFactory.create(**given)
            # Nautilus forces us to set its private table: the config has no key for this address,
            # and the client would use the HTTP one.
            if live.ws_url:
                client._ws_clients[linear] = BybitWebSocketClient.new_public(
                    product_type=linear,
                    environment=adapter.BybitEnvironment.MAINNET,
                    url=live.ws_url,
                )
            return client

    return Factory, adapter.BybitDataClientConfig(
        product_types=(linear,), base_url_http=live.http_url, instrument_provider=provider
    )


def _replay_factory(replay: _Recorded) -> Any:
    from nautilus_trader.common.providers import InstrumentProvider
    from nautilus_trader.live.data_client import LiveMarketDataClient
    from nautilus_trader.live.factories import LiveDataClientFactory

    class Client(LiveMarketDataClient):
        async def _connect(self) -> None:
            self._cache.add_instrument(replay.instrument)
            replay.connect(self._handle_data)

        async def _nothing(self, command: Any = None) -> None:
            """The replay sends all that it has, whatever is asked."""

        _disconnect = _subscribe_order_book_deltas = _subscribe_trade_ticks = _nothing
        _subscribe_instrument_status = _nothing

    class Factory(LiveDataClientFactory):
        @staticmethod
        def create(
            loop: Any, name: str, config: Any, msgbus: Any, cache: Any, clock: Any
        ) -> Client:
            market = replay.instrument.id.venue
            return Client(loop, ClientId(name), market, msgbus, cache, clock, InstrumentProvider())

    return Factory
