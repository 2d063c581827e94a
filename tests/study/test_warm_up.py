from liquidity_regime.simulator.engine import Backtest
from liquidity_regime.study.running.compiling import compile_ahead


def test_the_warm_up_both_rests_and_crosses(monkeypatch):
    """Nobody waits for its result, so a fault in it would otherwise only slow the first run."""
    fills, run = [], Backtest.run
    monkeypatch.setattr(Backtest, "run", lambda backtest: fills.extend(run(backtest)))
    compile_ahead()
    assert {fill.passive for fill in fills} == {True, False}
