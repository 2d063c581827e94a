"""A live node with a public data client and sandbox execution. It has no other execution client."""

from pathlib import Path
from typing import Any

from nautilus_trader.adapters import binance, bybit, sandbox
from nautilus_trader.common import (
    Environment,
    FileWriterConfig,
    LoggerConfig,
    LogLevel,
)
from nautilus_trader.execution import MakerTakerFeeModel, StaticLatencyModel
from nautilus_trader.live import (
    DataClientConfig,
    LiveExecutionEngineConfig,
    LiveNode,
    LiveRiskEngineConfig,
)
from nautilus_trader.live.clients import DataClientFactory, MarketDataClient
from nautilus_trader.model import BookType, Currency, InstrumentId, Money, TraderId

from liquidity_regime.execution.venue import VenueSettings
from liquidity_regime.nautilus.compat.adapter_path import load_adapter
from liquidity_regime.nautilus.compat.live_feed import SANDBOX_CURRENCIES, LiveSettings, ReplayFeed
from liquidity_regime.nautilus.compat.shared import NO_RATE_LIMIT
from liquidity_regime.nautilus.compat.v2.types import Instrument, Message

type _Recorded = ReplayFeed[Instrument, BookType, Message]


def live_caveats(feed: str | None) -> list[str]:
    """What this version cannot do faithfully in a paper run on `feed`, or on a replay."""
    return [
        "The sandbox of NautilusTrader 2.0 does not refill a level that comes back at the size it "
        "had when we last took from it. Crossing then costs too much, which flatters resting."
    ]


class Node:
    """Build it, and await `run`, inside a running event loop."""

    def __init__(
        self, source: LiveSettings | _Recorded, venue: VenueSettings, folder: Path
    ) -> None:
        if isinstance(source, LiveSettings):
            market = InstrumentId.from_str(source.instrument_id).venue
            speed = 1.0
            book_type = BookType.from_str(source.book_type)
            factory, config = feed_adapter(source)
        else:
            market = source.instrument.id.venue
            speed = source.speed
            book_type = source.book_type
            factory = _replay_factory(source)
            config = DataClientConfig()
        simulated = sandbox.SandboxExecutionClientConfig(
            venue=market,
            starting_balances=[Money(1e12, Currency.from_str(code)) for code in SANDBOX_CURRENCIES],
            book_type=book_type,
            fee_model=MakerTakerFeeModel(*venue.fee_rates),
            latency_model=StaticLatencyModel(round(venue.latency_ns / speed)),
            queue_position=True,
            liquidity_consumption=True,
        )
        logging = LoggerConfig(
            stdout_level=LogLevel.OFF,
            fileout_level=LogLevel.WARNING,
            file_config=FileWriterConfig(directory=str(folder), file_name="nautilus"),
        )
        purging = LiveExecutionEngineConfig(
            reconciliation=False,
            purge_closed_orders_interval_mins=1,
            purge_closed_orders_buffer_mins=1,
            purge_closed_positions_interval_mins=1,
            purge_closed_positions_buffer_mins=1,
            purge_account_events_interval_mins=1,
            purge_account_events_lookback_mins=1,
        )
        self._node = (
            LiveNode.builder("paper", TraderId("PAPER-001"), Environment.SANDBOX)
            .with_logging(logging)
            .with_exec_engine_config(purging)
            .with_risk_engine_config(LiveRiskEngineConfig(max_order_submit_rate=NO_RATE_LIMIT))
            .with_timeout_connection(30)
            .with_delay_post_stop_secs(0)
            .with_delay_shutdown_secs(0)
            .add_data_client(str(market), factory, config)
            .add_simulated_exec_client(
                str(market), sandbox.SandboxExecutionClientFactory(), simulated
            )
            .build()
        )
        self._handle = self._node.handle()

    def add(self, actors: list[Any], algorithm: Any, strategies: list[Any]) -> None:
        for actor in actors:
            self._node.add_actor(actor)
        self._node.add_exec_algorithm(algorithm)
        for strategy in strategies:
            self._node.add_strategy(strategy)

    async def run(self) -> None:
        """Run until `stop`."""
        try:
            await self._node.run_async()
        finally:
            self._node.dispose()

    async def stop(self) -> None:
        self._handle.stop()


def feed_adapter(live: LiveSettings) -> tuple[Any, Any]:
    """The feed's factory and config, or an `InputError`. Nothing connects."""
    if live.feed == "binance":
        return binance.BinanceDataClientFactory(), binance.BinanceDataClientConfig(
            product_type=binance.BinanceProductType.USD_M,
            base_url_http=live.http_url,
            base_url_ws=live.ws_url,
            instrument_provider=binance.BinanceInstrumentProviderConfig(
                False, [live.instrument_id]
            ),
        )
    if live.feed != "bybit":
        factory, config = load_adapter(live.feed, live.config, {})
        return factory(), config
    return bybit.BybitDataClientFactory(), bybit.BybitDataClientConfig(
        product_types=[bybit.BybitProductType.LINEAR],
        base_url_http=live.http_url,
        base_url_ws_public=live.ws_url,
        base_url_ws_private=live.ws_url,
    )


def _replay_factory(replay: _Recorded) -> Any:
    class Client(MarketDataClient):
        async def _connect(self) -> None:
            self._handle_instrument(replay.instrument)
            replay.connect(self._handle_data)

        async def _nothing(self, command: Any = None) -> None:
            """The replay sends all that it has, whatever is asked."""

        _disconnect = _subscribe = _unsubscribe = _nothing
        _subscribe_book_deltas = _unsubscribe_book_deltas = _nothing
        _subscribe_trades = _unsubscribe_trades = _nothing
        _subscribe_instrument_status = _unsubscribe_instrument_status = _nothing

    class Factory(DataClientFactory):
        @staticmethod
        def create(**given: Any) -> Client:
            return Client(venue=replay.instrument.id.venue, **given)

    return Factory
