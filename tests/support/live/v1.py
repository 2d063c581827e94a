"""A live node of Nautilus 1, connected to a `Venue` through two accounts."""

import asyncio
import time

from nautilus_trader import config
from nautilus_trader import model as m
from nautilus_trader.common.providers import InstrumentProvider
from nautilus_trader.live.data_client import LiveMarketDataClient
from nautilus_trader.live.execution_client import LiveExecutionClient
from nautilus_trader.live.factories import LiveDataClientFactory, LiveExecClientFactory
from nautilus_trader.live.node import TradingNode
from nautilus_trader.model import enums

from tests.support.live import messages
from tests.support.live.clients import Account, Feed, nothing
from tests.support.live.messages import ID, USD


class Client(Account, LiveExecutionClient):
    generate_order_status_reports = Account._generate_order_status_reports
    generate_fill_reports = Account._generate_fill_reports
    generate_position_status_reports = nothing

    async def _connect(self):
        self._set_account_id(m.AccountId(f"{self.account}-001"))
        self.generate_account_state(messages.balances(), [], True, time.time_ns())

    async def generate_order_status_report(self, _command):
        return None

    def submitted(self, order):
        self.generate_order_submitted(order.strategy_id, ID, order.client_order_id, time.time_ns())

    def tell(self, kind, order, *details):
        now_ns = time.time_ns()
        cached = self._cache.order(m.ClientOrderId(order.id))
        ids = cached.strategy_id, ID, cached.client_order_id
        venue_id = messages.venue_id(order)
        if kind == "rejected":
            self.generate_order_rejected(*ids, *details, now_ns)
        elif kind == "filled":
            name, lots, cents = details
            trade = m.TradeId(name), cached.side, cached.order_type
            terms = messages.quantity(lots), messages.price(cents), USD, m.Money(0, USD)
            maker = enums.LiquiditySide.MAKER
            self.generate_order_filled(*ids, venue_id, None, *trade, *terms, maker, now_ns)
        else:
            getattr(self, f"generate_order_{kind}")(*ids, venue_id, now_ns)


class Node:
    def __init__(self, venue, instrument, engine_keys, redis_port=None):
        class Data(Feed, LiveMarketDataClient):
            async def _connect(self):
                self._cache.add_instrument(instrument)
                self.open(venue)

        class DataFactory(LiveDataClientFactory):
            @staticmethod
            def create(loop, name, config, **parts):
                provider = InstrumentProvider()
                return Data(loop, m.ClientId(name), ID.venue, instrument_provider=provider, **parts)

        class Factory(LiveExecClientFactory):
            @staticmethod
            def create(loop, name, config, **parts):
                kinds = enums.OmsType.NETTING, enums.AccountType.MARGIN, None
                where = m.ClientId(name), ID.venue if name == "SIM" else None
                client = Client(loop, *where, *kinds, InstrumentProvider(), **parts)
                client.open(venue, name)
                return client

        database = redis_port and config.DatabaseConfig(host="127.0.0.1", port=redis_port)
        engine = config.LiveExecEngineConfig(reconciliation_startup_delay_secs=0.1, **engine_keys)
        settings = config.TradingNodeConfig(
            trader_id="T-001",
            logging=config.LoggingConfig("WARNING", log_colors=False),
            cache=config.CacheConfig(database=database),
            exec_engine=engine,
            data_clients={"SIM": config.LiveDataClientConfig()},
            exec_clients=dict.fromkeys(["SIM", "SECOND"], config.LiveExecClientConfig()),
            timeout_post_stop=2,
        )
        self.native = TradingNode(settings, asyncio.get_running_loop())
        self.native.add_data_client_factory("SIM", DataFactory)
        for name in settings.exec_clients:
            self.native.add_exec_client_factory(name, Factory)
        self.native.build()
        self.trader = self.native.trader

    async def stop(self):
        await self.native.stop_async()
