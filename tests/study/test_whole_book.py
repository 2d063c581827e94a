"""What jobs share and skip changes no result: each equals the same job on the whole book."""

import json
from dataclasses import replace

import pytest

import liquidity_regime as lr
from liquidity_regime.feeds.outline import NarrowReplay
from liquidity_regime.feeds.pipeline import decoded
from liquidity_regime.feeds.recording import Recorder
from liquidity_regime.feeds.synthetic import SyntheticMarket
from liquidity_regime.simulator.shortcuts import market_table
from liquidity_regime.study.running.jobs import Trade
from tests.support.desk_market import DeskMarket

pytestmark = pytest.mark.slow

FOLLOWER = {"stance": {"rest": True, "band": 0.5, "offset_ticks": -1}, "adverse": {"lead": 0.3}}
STRATEGIES = {
    "twap": {},
    "taker": {"stance": {"band": 1, "slices": 5, "take_tight": True}},
    "follower": FOLLOWER,
    "placebo": FOLLOWER | {"signal": "placebo"},
    "own": {"policy": "strategies.own_policy:RestUntilPressed"},
    "adaptive": {"tactic": "adaptive"},
}
MARKET = {"days": 2, "session": "09:30-09:45", "trades_per_s": 2, "levels": 20}


@pytest.fixture
def compared(monkeypatch):
    """The jobs of a backtest, each of which is also run on the whole book."""
    jobs, run = [], Trade.__call__

    def both(job):
        result = run(job)
        assert json.dumps(result) == json.dumps(run(replace(job, whole_book=True)))
        assert result["fills"]
        jobs.append(job)
        return result

    monkeypatch.setattr(Trade, "__call__", both)
    return jobs


def config(strategies, **orders):
    return {
        "orders": {"quantity": 500, "duration_s": 40, "every_s": 200, "first_s": 30} | orders,
        "venue": {"latency_ms": 100},
        "sensitivity": {"fitted_impact": False},
        "strategies": strategies,
    }


def test_every_kind_of_strategy_on_a_day_that_was_read_from_files(compared, monkeypatch, tmp_path):
    jumps = []
    jump = NarrowReplay.jump
    monkeypatch.setattr(decoded, "TAPE_ROWS", 400)
    monkeypatch.setattr(NarrowReplay, "jump", lambda *given: jumps.append(jump(*given)))
    for day in SyntheticMarket(**MARKET).generate():
        path = tmp_path / f"{day.session.day}.tape"
        with Recorder(path, day.instrument, day.session.hours) as recorder:
            for tape in day.tapes():
                recorder.write(tape)
    lr.backtest(config(STRATEGIES), data=tmp_path)
    assert len(compared) == 2 * (7 + 5)  # with the twin, and those that rest twice
    assert len(jumps) > len(compared)


def test_a_day_with_too_many_moments_to_keep(compared, monkeypatch):
    monkeypatch.setattr(market_table, "_MOST_MARKETS", 10)
    keys = config({"adaptive": STRATEGIES["adaptive"]}, sides="buy", first_s=31)
    lr.backtest(keys | {"data": {"synthetic": MARKET}})
    assert len(compared) == 4


def test_a_day_with_every_kind_of_closure(compared, tmp_path):
    market = DeskMarket().halted(400, 460).crossed(520, 560).locked(1200, 55, "bid")
    strategies = {name: STRATEGIES[name] for name in ("twap", "follower", "adaptive")}
    keys = config(strategies, duration_s=150, every_s=160) | {
        "reference": {"warm_up_minutes": 5},
        "sensitivity": {"fitted_impact": False, "pessimistic_fills": False},
        "controls": False,
    }
    lr.backtest(
        keys, data=market.write(tmp_path, as_updates=True), session="10:00-10:12,10:14-10:30"
    )
    assert len(compared) == 2 * 3


def test_a_plan_is_made_at_the_same_moments(compared):
    strategies = {"planned": {"schedule": "planned"}, "adaptive": {"tactic": "adaptive"}}
    keys = config(strategies, sides="buy", quantity=1500, duration_s=400, every_s=430)
    result = lr.backtest(keys | {"data": {"synthetic": MARKET}})
    assert len(compared) >= 4
    assert (result.orders["outcome"] == "filled").all()
    assert "even pace" in [trace.name for trace in result.plot_parent(0).data]


def test_workers_give_the_same_results_from_a_cold_cache_a_warm_one_and_none(monkeypatch, tmp_path):
    data = DeskMarket().write(tmp_path, as_updates=True)
    keys = config({"follower": FOLLOWER}) | {"reference": {"warm_up_minutes": 5}}
    results = []
    for cache in "off", tmp_path / ".cache", tmp_path / ".cache":
        monkeypatch.setenv("LIQUIDITY_REGIME_CACHE", str(cache))
        result = lr.backtest(keys, data=data, session="10:00-10:30", jobs=2)
        results.append((result.orders.to_csv(), result.fills.to_csv()))
    assert results[0] == results[1] == results[2]
    assert len(list(cache.iterdir())) == 3
