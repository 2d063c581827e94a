"""A toy study, which has a new process compile its code before the real work comes."""

from decimal import Decimal

from liquidity_regime.core.hours import SECOND_NS, TradingHours
from liquidity_regime.detection import detect
from liquidity_regime.execution.records import ParentOrder
from liquidity_regime.execution.settings import Stance
from liquidity_regime.execution.venue import VenueSettings
from liquidity_regime.feeds.synthetic import SyntheticMarket
from liquidity_regime.forecasting.forecaster import Forecaster
from liquidity_regime.hawkes import simulate
from liquidity_regime.model import Model, fit_model
from liquidity_regime.simulator.engine import Backtest
from liquidity_regime.simulator.findings import findings_of
from liquidity_regime.simulator.sender import ParentSender
from liquidity_regime.simulator.shortcuts.thinning import ThinningPlan
from liquidity_regime.simulator.signals import PrecomputedSignal
from liquidity_regime.study.config.strategies import StrategySettings
from liquidity_regime.study.running.building import make_algorithm


def compile_ahead() -> None:
    """Fit, detect and trade once, on toys, so that the first real jobs find their code compiled."""
    toy = Model(
        hours=TradingHours(close_s=600),
        baseline=([0.2], [0.2]),
        weights=[[[0.3, 0.1], [0.1, 0.3]]],
        decays=[[[5, 5], [5, 5]]],
    )
    events = simulate(toy)
    detect(events, fit_model(events))
    Forecaster(toy)

    (day,) = SyntheticMarket(days=1, session="09:30-09:31", trades_per_s=5).generate()
    parents = [ParentOrder(day.span_ns[0] + 1, day.span_ns[1], 1, Decimal(900))]
    venue = VenueSettings()
    backtest = Backtest(day, venue)
    thinning = ThinningPlan.of(parents, [], interval_ns=SECOND_NS, latency_ns=0, clean_up_ns=0)
    backtest.play_only(thinning, lambda: 0)
    strategy = StrategySettings(stance=Stance(rest=True, offset_ticks=1, band=0.2, lead=0.5))
    signal = PrecomputedSignal(backtest.instrument.id, findings_of(events)[:1], None)
    algorithm = make_algorithm(strategy, signal, venue=venue, interval_ms=1000, folders=())
    sender = ParentSender(backtest.instrument.id, parents, algorithm.id)
    backtest.add(algorithm=algorithm, strategy=sender)
    backtest.run()
