"""The venue's words as Nautilus's objects, on either version."""

import time
from decimal import Decimal

from nautilus_trader import model as m

from tests.support.engine import V1
from tests.support.live.venue import Order

if V1:
    from nautilus_trader.core.uuid import UUID4
    from nautilus_trader.execution.reports import FillReport, OrderStatusReport
    from nautilus_trader.model import enums
    from nautilus_trader.model.instruments import Equity

    BUYER = enums.AggressorSide.BUYER
else:
    from nautilus_trader.core import UUID4
    from nautilus_trader.model import Equity, FillReport, OrderStatusReport

    enums = m
    BUYER = m.AggressorSide.BUY

ID = m.InstrumentId.from_str("TEST.SIM")
USD = m.Currency.from_str("USD")
SIDES = {1: enums.OrderSide.BUY, -1: enums.OrderSide.SELL}
LAST = 128


def price(cents):
    return m.Price(cents / 100, 2)


def quantity(lots):
    return m.Quantity(lots, 0)


def equity(board_lots=1):
    terms = {"lot_size": quantity(board_lots), "ts_event": 0, "ts_init": 0}
    return Equity(ID, m.Symbol("TEST"), USD, 2, price(1), **terms)


def balances():
    cash = m.Money(1e9, USD)
    return [m.AccountBalance(cash, m.Money(0, USD), cash)]


def as_received(order, account):
    side = 1 if order.is_buy else -1
    cents = round(order.price.as_double() * 100)
    rests = order.time_in_force != enums.TimeInForce.IOC
    return Order(order.client_order_id.value, account, side, int(order.quantity), cents, rests)


def venue_id(order):
    return m.VenueOrderId(f"V{order.id}"[-30:])


def deltas(before, after):
    changes = [(key, 0) for key in before if key not in after]
    changes += [(key, lots) for key, lots in after.items() if before.get(key) != lots]
    now_ns = time.time_ns()
    rows = []
    for number, ((side, cents), lots) in enumerate(changes, 1):
        action = enums.BookAction.UPDATE if lots else enums.BookAction.DELETE
        level = m.BookOrder(SIDES[side], price(cents), quantity(lots), 0)
        flags = LAST if number == len(changes) else 0
        rows.append(m.OrderBookDelta(ID, action, level, flags, 0, now_ns, now_ns))
    return m.OrderBookDeltas(ID, rows) if rows else None


def trade(cents, lots):
    now_ns = time.time_ns()
    name = m.TradeId(str(now_ns))
    return m.TradeTick(ID, price(cents), quantity(lots), BUYER, name, now_ns, now_ns)


def status(action):
    now_ns = time.time_ns()
    return m.InstrumentStatus(ID, getattr(enums.MarketStatusAction, action), now_ns, now_ns)


def status_report(order):
    is_partial = order.status == "ACCEPTED" and order.filled
    spent = sum(lots * cents for _, lots, cents in order.trades)
    return OrderStatusReport(
        **_about(order),
        order_type=enums.OrderType.LIMIT,
        time_in_force=enums.TimeInForce.GTC if order.rests else enums.TimeInForce.IOC,
        order_status=getattr(enums.OrderStatus, "PARTIALLY_FILLED" if is_partial else order.status),
        quantity=quantity(order.lots),
        filled_qty=quantity(order.filled),
        price=price(order.price),
        avg_px=Decimal(spent) / order.filled / 100 if order.filled else None,
        ts_accepted=order.received_ns,
        ts_last=order.received_ns + 2,
    )


def fill_reports(order):
    return [
        FillReport(
            **_about(order),
            trade_id=m.TradeId(name),
            last_qty=quantity(lots),
            last_px=price(cents),
            commission=m.Money(0, USD),
            liquidity_side=enums.LiquiditySide.MAKER,
            ts_event=order.received_ns + 1,
        )
        for name, lots, cents in order.trades
    ]


def _about(order):
    return {
        "account_id": m.AccountId(f"{order.account}-001"),
        "instrument_id": ID,
        "client_order_id": m.ClientOrderId(order.id),
        "venue_order_id": venue_id(order),
        "order_side": SIDES[order.side],
        "report_id": UUID4(),
        "ts_init": time.time_ns(),
    }
