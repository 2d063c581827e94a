"""Helpers for tests that run the real Nautilus engine."""

from decimal import Decimal
from importlib import import_module

import nautilus_trader

import liquidity_regime as lr
from liquidity_regime.costs.ledger import measure
from liquidity_regime.execution.records import ParentOrder
from liquidity_regime.execution.venue import VenueSettings
from liquidity_regime.nautilus.compat.runtime import native
from liquidity_regime.simulator.engine import Backtest
from liquidity_regime.simulator.messages import book_type
from liquidity_regime.simulator.sender import ParentSender
from liquidity_regime.trades_through.definition import Definition
from tests.support.scripted import at

V1 = nautilus_trader.__version__.startswith("1.")
VENUE = VenueSettings(latency_ms=1, maker_fee_bps=-1, taker_fee_bps=2)


def sample(name):
    """A module of strategies/, in the installed version's dialect."""
    return import_module(f"strategies.{'v1.' * V1}{name}")


def work(day, side, quantity, start_s, end_s, policy=None, venue=VENUE, clean_up_s=5, **settings):
    """Work one parent through the engine. Returns its row of costs and its fills' rows."""
    backtest = Backtest(day, venue)
    backtest.watch(lr.LiquidityRegimeIndicator(Definition(), book_type=book_type(day).name))
    config = lr.RegimeExecutionAlgorithmConfig(policy=settings, clean_up_s=clean_up_s)
    algorithm = lr.RegimeExecutionAlgorithm(config, policy)
    parents = [ParentOrder(at(start_s), at(end_s), side, Decimal(str(quantity)))]
    sender = ParentSender(backtest.instrument.id, parents, algorithm.id)
    backtest.add(algorithm=algorithm, strategy=sender)
    fills, sent = backtest.run(), {key.value: parent for key, parent in sender.sent.items()}
    terms = {"clean_up_ns": clean_up_s * 10**9, "taker_fee_bps": venue.taker_fee_bps}
    (order,), rows = measure(day, parents, fills, sender.outcomes, sent=sent, **terms)
    return order, rows


class Listener(native.Actor):
    """Keeps the signals, and the times on the clock at which they came."""

    def on_start(self):
        self.signals, self.heard_ns = [], []
        if V1:
            self.msgbus.subscribe("data.RegimeSignal*", self.on_data)
        else:
            self.subscribe_data(lr.RegimeSignal.data_type())

    def on_data(self, data):
        self.signals.append(data if V1 else data.data)
        self.heard_ns.append(self.clock.timestamp_ns())

    @property
    def changes(self):
        return [(s.ts_init, s.scope, s.regime.value) for s in self.signals if s.cause == "regime"]


def watch(day, model, settings=None):
    """Run the actor over a day. Returns the listener and the sweeps that the indicator found."""
    from liquidity_regime.nautilus.signal_source import NEWS_TOPIC
    from liquidity_regime.trades_through.extractor import SWEEP

    class Keeper(native.Actor):
        def on_start(self):
            self.subscribe_topic(NEWS_TOPIC, lambda news: findings.extend(news.findings))

    backtest, listener, findings = Backtest(day, VENUE), Listener(), []
    backtest.add(actor=listener)
    backtest.add(actor=Keeper())
    backtest.watch(lr.LiquidityRegimeIndicator(model, settings, book_type=book_type(day).name))
    backtest.run()
    return listener, [finding[1:] for finding in findings if finding.kind == SWEEP]


def changes_of(signals):
    return list(signals[["ts_ns", "scope", "regime"]].itertuples(index=False, name=None))
