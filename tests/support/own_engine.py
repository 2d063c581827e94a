"""A plain `BacktestEngine` and a strategy, set up as a user would on either Nautilus."""

from dataclasses import dataclass, field
from decimal import Decimal

import pandas as pd

import liquidity_regime as lr
from liquidity_regime.nautilus.compat.runtime import native
from liquidity_regime.simulator.messages import batches, make_instrument
from tests.support.engine import V1
from tests.support.scripted import INSTRUMENT, at

if V1:
    from nautilus_trader.backtest.engine import BacktestEngine, BacktestEngineConfig
    from nautilus_trader.backtest.models import LatencyModel
    from nautilus_trader.config import LoggingConfig, RiskEngineConfig
    from nautilus_trader.model.enums import AccountType, OmsType
    from nautilus_trader.model.objects import Money
    from nautilus_trader.trading.strategy import Strategy, StrategyConfig
else:
    from nautilus_trader.backtest import BacktestEngine, BacktestEngineConfig
    from nautilus_trader.common import LoggerConfig, LogLevel
    from nautilus_trader.execution import MakerTakerFeeModel, StaticLatencyModel
    from nautilus_trader.model import AccountType, Money, OmsType
    from nautilus_trader.risk import RiskEngineConfig
    from nautilus_trader.trading import Strategy, StrategyConfig

SIDES = {1: native.OrderSide.BUY, -1: native.OrderSide.SELL}
TEST = make_instrument(INSTRUMENT)


def messages_of(day, instrument=None):
    instrument = instrument or make_instrument(day.instrument)
    return [message for batch in batches(day, instrument) for message in batch]


def events_of(order):
    return order.events if V1 else order.events()


class User(Strategy):
    """Does each of `steps` at its second, and keeps all that it hears."""

    def __new__(cls, *_, **config):
        return super().__new__(cls, *[] if V1 else [StrategyConfig(**config)])

    def __init__(self, steps, instrument=TEST, **config):
        super().__init__(StrategyConfig(**config))
        self.instrument, self.steps, self.busy = instrument, steps, False
        self.parents, self.reports, self.heard, self.reported_ns = [], [], [], []

    def on_start(self):
        subscribe = self.msgbus.subscribe if V1 else self.subscribe_topic
        subscribe(lr.ParentReport.TOPIC, self.on_report)
        for seconds, step in self.steps.items():
            self.clock.set_time_alert_ns(str(seconds), at(seconds), lambda _, s=step: self.do(s))

    def do(self, step):
        self.busy = True
        step(self)
        self.busy = False

    def on_report(self, report):
        assert not self.busy, "the report came from inside the strategy's own call"
        self.reported_ns.append(self.clock.timestamp_ns())
        self.reports.append(report)

    def on_order_event(self, event):
        self.heard.append(event)

    def order(self, side, size, limit=None, expire_s=None, **terms):
        first = self.instrument.id, SIDES[side], native.Quantity.from_str(str(size))
        if expire_s is not None:
            expiry = pd.Timestamp(at(expire_s), tz="UTC") if V1 else at(expire_s)
            terms |= {"time_in_force": native.TimeInForce.GTD, "expire_time": expiry}
        if limit is None:
            return self.order_factory.market(*first, **terms)
        return self.order_factory.limit(*first, self.instrument.make_price(limit), **terms)

    def send(self, side, size, limit=None, horizon="10", params=None, **terms):
        """Send a parent to the algorithm."""
        terms["exec_algorithm_id"] = native.ExecAlgorithmId("REGIME")
        terms["exec_algorithm_params"] = {"horizon_secs": horizon} | (params or {})
        self.parents.append(self.order(side, size, limit, **terms))
        self.submit_order(self.parents[-1])

    def trade(self, side, size):
        """Send a market order straight to the venue."""
        self.submit_order(self.order(side, size))

    def cancel(self, which=-1):
        parent = self.cache.order(self.parents[which].client_order_id)
        if not parent.is_closed:
            self.cancel_order(parent if V1 else parent.client_order_id)


@dataclass
class Worked:
    """One parent as the cache has it after the run."""

    parent: object
    children: list
    totals: tuple  # Nautilus's own: the quantity, what is filled, and what is still to fill
    report: object = None
    reported_ns: int = 0
    fills: list = field(init=False)

    def __post_init__(self):
        events = [event for child in self.children for event in events_of(child)]
        self.fills = [event for event in events if isinstance(event, native.OrderFilled)]

    @property
    def filled(self):
        return sum((fill.last_qty.as_decimal() for fill in self.fills), Decimal(0))


def run(messages, *, user=None, actors=(), algorithm=None, instrument=TEST, others=(), **venue):
    """Play the messages, and return a `Worked` for each of the user's parents.

    The keywords `latency_ms`, `book_type`, `max_notional` and `taker_fee` set up the venue.
    A `tolerant` Nautilus 2 goes on after an error, as its live node does.
    """
    engine = _engine(instrument, **venue)
    try:
        for other in others:
            engine.add_instrument(other)
        for actor in actors:
            engine.add_actor(actor)
        if algorithm:
            engine.add_exec_algorithm(algorithm)
        if user:
            engine.add_strategy(user)
        engine.add_data(messages, validate=False)
        engine.run()
        return [_worked(engine.cache, user, parent) for parent in user.parents] if user else []
    finally:
        engine.dispose()


def _worked(cache, user, parent):
    name = parent.client_order_id
    children = [o for o in cache.orders_for_exec_spawn(name) if o.client_order_id != name]
    totals = (
        cache.exec_spawn_total_quantity(name, False),
        cache.exec_spawn_total_filled_qty(name, False),
        cache.exec_spawn_total_leaves_qty(name, True),
    )
    [(report, reported_ns)] = [
        pair
        for pair in zip(user.reports, user.reported_ns, strict=True)
        if pair[0].client_order_id == name
    ]
    return Worked(
        cache.order(name),
        sorted(children, key=lambda child: child.ts_init),
        tuple(0 if total is None else total.as_decimal() for total in totals),
        report,
        reported_ns,
    )


def _engine(
    instrument, latency_ms=0, book_type="L2_MBP", max_notional=None, taker_fee="0", tolerant=False
):
    latency_ns = round(latency_ms * 1e6)
    limits = {str(instrument.id): max_notional if V1 else str(max_notional)} if max_notional else {}
    risk = RiskEngineConfig(max_notional_per_order=limits)
    if V1:
        logging = {"logging": LoggingConfig(bypass_logging=True)}
        models = {"latency_model": LatencyModel(latency_ns) if latency_ns else None}
        kind = type(instrument)
        instrument = kind.from_dict(kind.to_dict(instrument) | {"taker_fee": taker_fee})
    else:
        logging = {
            "logging": LoggerConfig(stdout_level=LogLevel.ERROR),
            "shutdown_on_error": not tolerant,
        }
        models = {
            "latency_model": StaticLatencyModel(latency_ns) if latency_ns else None,
            "fee_model": MakerTakerFeeModel(Decimal(0), Decimal(taker_fee)),
        }
    engine = BacktestEngine(BacktestEngineConfig(risk_engine=risk, run_analysis=False, **logging))
    engine.add_venue(
        instrument.id.venue,
        OmsType.NETTING,
        AccountType.MARGIN,
        [Money(1e12, instrument.quote_currency)],
        book_type=getattr(native.BookType, book_type),
        liquidity_consumption=True,
        **models,
    )
    engine.add_instrument(instrument)
    return engine
