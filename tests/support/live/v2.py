"""A live node of Nautilus 2, connected to a `Venue`."""

import time

from nautilus_trader import live
from nautilus_trader import model as m
from nautilus_trader.common import Environment, LoggerConfig, LogLevel
from nautilus_trader.core import UUID4
from nautilus_trader.live import clients

from tests.support.live import messages
from tests.support.live.clients import Account, Feed
from tests.support.live.messages import ID, USD


class Client(Account, clients.ExecutionClient):
    async def _connect(self):
        self.generate_account_state(messages.balances(), [], True, time.time_ns())

    def submitted(self, order):
        self.generate_order_submitted(order)

    def tell(self, kind, order, *details):
        now_ns = time.time_ns()
        cached = self.cache.order(m.ClientOrderId(order.id))
        venue_id = messages.venue_id(order)
        if kind == "rejected":
            self.generate_order_rejected(cached, *details, now_ns, False)
        elif kind == "filled":
            name, lots, cents = details
            terms = m.TradeId(name), messages.quantity(lots), messages.price(cents), USD
            fee = m.Money(0, USD), m.LiquiditySide.MAKER
            self.generate_order_filled(cached, venue_id, None, *terms, *fee, now_ns)
        elif kind == "voided":
            name, lots, cents = details
            ids = cached.trader_id, cached.strategy_id, ID, cached.client_order_id, venue_id
            trade = m.TradeId(name), messages.quantity(lots), cached.side, cached.order_type
            terms = messages.price(cents), USD, m.LiquiditySide.MAKER, UUID4(), now_ns, now_ns
            account_id = cached.account_id
            self._handle_event(m.OrderFillVoided(*ids, account_id, "C1", *trade, *terms, False))
        else:
            getattr(self, f"generate_order_{kind}")(cached, venue_id, now_ns)


class Node:
    def __init__(self, venue, instrument, engine_keys):
        class Data(Feed, clients.MarketDataClient):
            async def _connect(self):
                self._handle_instrument(instrument)
                self.open(venue)

        class DataFactory(clients.DataClientFactory):
            @staticmethod
            def create(**given):
                return Data(venue=ID.venue, **given)

        class Factory(clients.ExecutionClientFactory):
            @staticmethod
            def create(**given):
                kinds = {"account_type": m.AccountType.MARGIN, "oms_type": m.OmsType.NETTING}
                client = Client(venue=ID.venue, account_id=m.AccountId("SIM-001"), **kinds, **given)
                client.open(venue, "SIM")
                return client

        engine = live.LiveExecutionEngineConfig(reconciliation_startup_delay_secs=0, **engine_keys)
        self.native = (
            live.LiveNode.builder("test", m.TraderId("T-001"), Environment.LIVE)
            .with_logging(LoggerConfig(stdout_level=LogLevel.WARNING, is_colored=False))
            .with_exec_engine_config(engine)
            .with_delay_post_stop_secs(2)
            .with_delay_shutdown_secs(0)
            .add_data_client("SIM", DataFactory, live.DataClientConfig())
            .add_exec_client("SIM", Factory, live.ExecutionClientConfig())
            .build()
        )
        self.trader = self.native
        self.handle = self.native.handle()

    async def stop(self):
        self.handle.stop()
