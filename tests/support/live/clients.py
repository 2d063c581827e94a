"""What the venue's adapter does on either version of Nautilus."""

import asyncio

from tests.support.live import messages
from tests.support.live.venue import HALF_TRIP_S, later

# Nautilus makes up an order's end after half a second without an answer, and not after thirty.
IMPATIENT = {
    "inflight_check_interval_ms": 100,
    "inflight_check_threshold_ms": 200,
    "inflight_check_retries": 1,
}


async def nothing(self, *_):
    return []


class Feed:
    _subscribe = _unsubscribe = _subscribe_instrument_status = nothing
    _unsubscribe_instrument_status = _subscribe_quotes = _unsubscribe_quotes = nothing
    _subscribe_book_deltas = _unsubscribe_book_deltas = nothing
    _subscribe_order_book_deltas = _unsubscribe_order_book_deltas = nothing
    _subscribe_trades = _unsubscribe_trades = nothing
    _subscribe_trade_ticks = _unsubscribe_trade_ticks = nothing

    def open(self, venue):
        self.shown = {}
        venue.announce = lambda action: self._handle_data(messages.status(action))
        self.market = venue
        self.task = None

    async def begin_feed(self, _command):
        if self.task is None:
            self.task = asyncio.ensure_future(self.market.publish(self.send_book, self.send_trade))

    _subscribe_trades = _subscribe_trade_ticks = begin_feed

    def send_book(self, levels):
        if changes := messages.deltas(self.shown, levels):
            self._handle_data(changes)
        self.shown = levels

    def send_trade(self, cents, lots):
        self._handle_data(messages.trade(cents, lots))

    async def _disconnect(self):
        if self.task:
            self.task.cancel()


class Account:
    _disconnect = _query_account = _query_order = nothing
    _generate_position_status_reports = nothing

    def open(self, venue, name):
        self.market = venue
        self.account = name
        venue.clients[name] = self

    async def _submit_order(self, command):
        self.submitted(command.order)
        later(HALF_TRIP_S, self.market.submit, messages.as_received(command.order, self.account))

    async def _cancel_order(self, command):
        later(HALF_TRIP_S, self.market.cancel, command.client_order_id.value, self.account)

    async def _generate_order_status_reports(self, _command):
        return [messages.status_report(order) for order in self.own_orders()]

    async def _generate_fill_reports(self, _command):
        return [fill for order in self.own_orders() for fill in messages.fill_reports(order)]

    def own_orders(self):
        return [order for order in self.market.orders.values() if order.account == self.account]
