import json
import resource

import pandas as pd
import pytest

import liquidity_regime as lr
from liquidity_regime.feeds.recording import Recorder
from liquidity_regime.feeds.synthetic import SyntheticMarket
from tests.support.paper import PaperRun

pytestmark = pytest.mark.slow

CONFIG = {
    "controls": False,
    "sensitivity": {"pessimistic_fills": False},
    "model": {"kernels": 1},
    "detector": {"false_alarms": 3},
    "reference": {"warm_up_minutes": 3},
    "orders": {"quantity": 100, "duration_s": 50, "every_s": 60, "first_s": 0},
    "strategies": {"regime": {"stance": {"rest": True, "band": 0.3}, "adverse": {"lead": 0.3}}},
}


@pytest.fixture
def inputs(tmp_path):
    market = SyntheticMarket(
        session="09:30-09:40", days=2, plain_days=0, sweeps_per_s=0.4, quotes_per_s=1, disorder=8
    )
    days = market.generate()
    with Recorder(tmp_path / "market.tape", days[0].instrument, days[0].session.hours) as recorder:
        for day in days:
            recorder.write(*day.tapes())
    (tmp_path / "config.yaml").write_text(json.dumps(CONFIG))
    return tmp_path / "config.yaml", tmp_path / "market.tape"


def test_a_replay_warms_up_refits_and_agrees_with_a_backtest(cli, inputs, tmp_path):
    config, market = inputs
    with PaperRun(config, tmp_path / "paper", "--replay", market, "--speed", 2000) as run:
        assert run.process.wait(240) == 0, run.printed
    assert (
        cli("backtest", config, "--data", market, "--out", tmp_path / "back", "--jobs", 1).status
        == 0
    )

    assert [record["first"] for record in run.records("model")] == [True, False]
    assert lr.read_events(run.out / "feed").rows.tolist() == lr.read_events(market).rows.tolist()
    paper, back = (pd.read_csv(tmp_path / name / "signals.csv") for name in ("paper", "back"))
    second_open_ns = pd.Timestamp("2024-01-03 09:30", tz="America/New_York").value
    paper = paper[paper["ts_ns"] != second_open_ns].reset_index(drop=True)  # resets at the open
    assert len(back) > 10
    assert paper["ts_ns"].tolist() == back["ts_ns"].tolist()
    pd.testing.assert_frame_equal(paper, back, rtol=1e-9)

    paper, back = (pd.read_csv(tmp_path / name / "orders.csv") for name in ("paper", "back"))
    assert list(paper) == list(back)
    parents = ["start_ns", "side", "quantity", "arrival_mid", "regime"]
    # The recording that a warm-up is fitted on lacks the bar of its last second.
    shares = [each.sort_values(parents)["disorder_share"].tolist() for each in (paper, back)]
    assert shares[0] == pytest.approx(shares[1], abs=0.03)
    assert max(shares[1]) > 0.5
    assert sorted(paper[parents].values.tolist()) == sorted(back[parents].values.tolist())
    assert paper["filled"].sum() > 0.9 * paper["quantity"].sum()

    journal, orders = ((run.out / name).read_text() for name in ("journal.jsonl", "orders.csv"))
    oldest = run.out / "feed" / "2024-01-02.tape"
    oldest.write_bytes(bytes(oldest.stat().st_size))  # so that reading it again would show
    again = cli("paper", config, "--out", run.out, "--replay", market)
    assert (again.status, "played all of this data" in again.err) == (0, True)
    assert (run.out / "journal.jsonl").read_text() == journal
    assert ((run.out / "orders.csv").read_text(), "Leaving out" in again.err) == (orders, False)


def test_a_killed_replay_goes_on_where_it_stopped(inputs, tmp_path):
    config, market = inputs
    with PaperRun(config, tmp_path / "paper", "--replay", market, "--speed", 200) as run:
        run.until(lambda: run.records("fill") and (run.out / "detector.json").exists())
    before = run.records("fill")
    with PaperRun(config, run.out, "--replay", market, "--speed", 5000) as run:
        assert run.process.wait(240) == 0, run.printed
    assert "Restored the detector" in run.printed
    assert [record["first"] for record in run.records("model")] == [True, False]
    fills, orders = (pd.read_csv(run.out / f"{name}.csv") for name in ("fills", "orders"))
    assert len(fills) == len(run.records("fill")) > len(before)
    assert not orders.duplicated(["start_ns", "side"]).any()
    assert orders["day"].nunique() == 2
    recorded, true = (
        set(lr.read_events(data).rows[["ts_ns", "side"]].tolist())
        for data in (run.out / "feed", market)
    )
    assert recorded <= true
    assert len(recorded) > 0.85 * len(true)  # the kill loses up to a quarter second, at this speed


def test_adaptive_trades_and_a_deleted_recording_keeps_its_results(tmp_path):
    days = SyntheticMarket(session="09:30-09:36", days=3, sweeps_per_s=0.6, quotes_per_s=0.2)
    for day in days.generate():
        path = tmp_path / "market" / f"{day.session.day}.tape"
        with Recorder(path, day.instrument, day.session.hours) as recorder:
            recorder.write(*day.tapes())
    live = {"feed": "binance", "symbol": "UNUSED", "keep_days": 1}
    live |= {"http_url": "http://127.0.0.1:1", "ws_url": "ws://127.0.0.1:1"}
    adaptive = {"strategies": {"adaptive": {"tactic": "adaptive"}}}
    sections = adaptive | {"live": live, "reference": {"days": 1, "warm_up_minutes": 2}}
    (tmp_path / "config.yaml").write_text(json.dumps(CONFIG | sections))
    replay = "--replay", tmp_path / "market", "--speed", 5000
    with PaperRun(tmp_path / "config.yaml", tmp_path / "paper", *replay) as run:
        assert run.process.wait(240) == 0, run.printed
    assert "2024-01-02" not in [path.stem for path in run.out.glob("feed/*")]
    orders = pd.read_csv(run.out / "orders.csv")
    assert (len(orders), orders["day"].nunique()) == (len(run.records("parent")), 3)
    assert {"join", "step in"} & set(pd.read_csv(run.out / "fills.csv")["reason"])


def test_a_full_disk_stops_the_run_with_its_files_readable(inputs, tmp_path):
    config, market = inputs
    with PaperRun(config, tmp_path / "paper", "--replay", market, "--speed", 100) as run:
        run.until(lambda: list(run.out.glob("feed/*.tape")))
        resource.prlimit(run.process.pid, resource.RLIMIT_FSIZE, (40_000, 40_000))
        assert run.process.wait(120) == 1, run.printed
    assert "Free some space" in run.printed.splitlines()[-1]
    assert len(lr.read_events(run.out / "feed")) > 10


def test_a_replay_charges_fees_per_contract(inputs, tmp_path):
    config, market = inputs
    sections = {
        "data": {"multiplier": 50, "currency": "EUR"},
        "venue": {"maker_fee_per_unit": -0.5, "taker_fee_per_unit": 2},
        "strategies": {"adaptive": {"tactic": "adaptive"}},
    }
    config.write_text(json.dumps(CONFIG | sections))
    with PaperRun(config, tmp_path / "paper", "--replay", market, "--speed", 2000) as run:
        assert run.process.wait(240) == 0, run.printed
    fills = pd.read_csv(run.out / "fills.csv")
    paid = fills["quantity"] * fills["liquidity"].map({"maker": -0.5, "taker": 2})
    assert fills["fee_money"].tolist() == pytest.approx(paid.tolist()) != []
    orders = pd.read_csv(run.out / "orders.csv")
    assert orders["value"].tolist() == pytest.approx((5000 * orders["arrival_mid"]).tolist())
    assert "EUR" in (run.out / "report.html").read_text()


def test_a_replay_keeps_to_a_break_as_a_backtest_does(cli, inputs, tmp_path):
    config, market = inputs
    keys = {"data": {"session": "09:30-09:35,09:37-09:40"}, "strategies": {"twap": {}}}
    config.write_text(json.dumps(CONFIG | keys | {"orders": CONFIG["orders"] | {"first_s": 30}}))
    with PaperRun(config, tmp_path / "paper", "--replay", market, "--speed", 2000) as run:
        assert run.process.wait(240) == 0, run.printed
    assert cli("backtest", config, "--data", market, "--out", tmp_path / "back").status == 0

    paper, back = (pd.read_csv(tmp_path / name / "fills.csv") for name in ("paper", "back"))
    for fills in paper, back:
        across = fills[fills["start_ns"] == pd.Timestamp("2024-01-03 09:34:30-05:00").value]
        minutes = across[across["side"] == "buy"].groupby(across["time"].str[11:16])["quantity"]
        assert minutes.sum().to_dict() == {"09:34": 60, "09:37": 40}


AUTOMATIC_BUYER = """
from liquidity_regime.nautilus.compat.runtime import native

class AutomaticBuyer(native.Strategy):
    def __init__(self):
        super().__init__("MINE")
        self.trades = 0

    def on_start(self):
        subscribe = getattr(self, "subscribe_trades", None) or self.subscribe_trade_ticks
        subscribe(native.InstrumentId.from_str("SYNTH.SIM"))

    def on_trade(self, trade):
        self.trades += 1
        if self.trades == 50:
            self.submit_order(self.order_factory.market(
                trade.instrument_id,
                native.OrderSide.BUY,
                native.Quantity.from_str("300"),
                exec_algorithm_id=native.ExecAlgorithmId("REGIME"),
                exec_algorithm_params={"horizon_secs": "auto"},
            ))

    on_trade_tick = on_trade
"""


def test_a_parent_with_an_automatic_horizon_is_recorded_with_it(tmp_path):
    days = SyntheticMarket(session="09:30-09:40", days=2, plain_days=2).generate()
    for name, day in zip(("first", "second"), days, strict=True):
        with Recorder(tmp_path / f"{name}.tape", day.instrument, day.session.hours) as recorder:
            recorder.write(*day.tapes())
    lr.fit(tmp_path / "first.tape", kernels=1).save(tmp_path / "model.json")
    (tmp_path / "buyer.py").write_text(AUTOMATIC_BUYER)
    keys = {
        "reference": {"model": "model.json"},
        "strategies": {"mine": {"strategy": "buyer:AutomaticBuyer"}},
    }
    (tmp_path / "config.yaml").write_text(json.dumps(keys))
    replay = "--replay", tmp_path / "second.tape", "--speed", 200
    with PaperRun(tmp_path / "config.yaml", tmp_path / "paper", *replay) as run:
        assert run.process.wait(240) == 0, run.printed
    (parent,) = pd.read_csv(run.out / "orders.csv").itertuples()
    assert (parent.filled, run.records("other fill")) == (300, [])
    assert 29 < (parent.end_ns - parent.start_ns) / 1e9 < 600
