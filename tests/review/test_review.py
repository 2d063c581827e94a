import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import liquidity_regime as lr
from tests.support.own_fills import QUICK, SECOND, as_export, from_prints, record_market, trades_of
from tests.support.paper import PaperRun

PARENT = ["start_ns", "side"]
COSTS = [
    *("quantity", "filled", "arrival_mid", "shortfall_bps", "marked_cost_bps", "spread_bps"),
    *("fees_bps", "markout_10s_bps", "passive_share", "time_to_fill_s", "regime"),
]
OF_THE_WINDOW = ["end_ns", "unfilled_bps", "vwap_slippage_bps", "participation", "disorder_share"]
FEES = {"maker_fee_bps": -0.2, "taker_fee_bps": 1.5}
slow = pytest.mark.slow


def of(result, strategy):
    own = result.orders[result.orders["strategy"] == strategy]
    return own.sort_values(PARENT, ignore_index=True)


def assert_same(left, right, columns):
    pd.testing.assert_frame_equal(left[PARENT + columns], right[PARENT + columns], atol=1e-6)


def blotter_of(orders):
    table = orders[["start_ns", "end_ns", "side", "quantity", "limit"]]
    return table.rename(columns={"start_ns": "time", "end_ns": "end"})


def assert_each_scenario_has_the_same_parents(result):
    actual = of(result, "actual")
    for table in result._results.scenarios.values():
        for name, own in table.groupby("strategy"):
            columns = ["end_ns", "quantity", "arrival_mid"] + COSTS * (name == "actual")
            assert_same(own.sort_values(PARENT, ignore_index=True), actual, list(set(columns)))


@pytest.fixture(scope="module")
def backtest(market, tmp_path_factory):
    out = tmp_path_factory.mktemp("backtest")
    orders = {"quantity": [100, 300], "duration_s": 50, "every_s": 60, "first_s": 30}
    return lr.backtest(QUICK | {"orders": orders, "venue": FEES}, data=market, out=out), out


@slow
def test_a_backtests_fills_and_blotter_give_back_its_costs(market, backtest):
    result, out = backtest
    original = of(result, "patient")
    config = QUICK | {"interval_ms": 1000, "reference": {"days": 5}}
    review = lr.review(
        config, data=market, fills=out, fills_strategy="patient", orders=blotter_of(original)
    )
    for name in ("actual", "patient"):
        assert_same(of(review, name), original, COSTS + OF_THE_WINDOW)
    assert review.config["venue"].items() >= FEES.items()
    assert review.details["review"]["simulator"]["same_parents"] == len(original)
    assert review.summary().startswith("A backtest of patient on the same 28 parents is 0.00 bps")


@slow
def test_a_backtests_fills_alone_give_back_its_costs(market, backtest):
    result, _ = backtest
    review = lr.review(QUICK, data=market, fills=result.fills.query("strategy == 'twap'"))
    assert_same(of(review, "actual"), of(result, "twap"), COSTS)
    assert review.details["review"]["simulator"]["strategy"] == "twap"
    assert "no fair test of the backtest" in review.summary()


@slow
def test_limits_remainders_and_overlaps_come_back_from_a_brokers_export(market, days):
    starts_ns = days[1].session.open_ns + SECOND * np.arange(30, 750, 40)
    blotter = pd.DataFrame({"time": starts_ns, "side": "buy", "quantity": 400, "duration_s": 90})
    price = trades_of(days[1])["price"]
    blotter["limit"] = np.resize([np.nan, np.quantile(price, 0.3), price.min() - 1], len(blotter))
    blotter["order_id"] = [f"=A{k}" for k in blotter.index]
    fees = {"taker_fee_per_unit": 0.003, "maker_fee_per_unit": -0.002}
    result = lr.backtest(QUICK | {"venue": fees}, data=market, orders=blotter)
    fills = result.fills.query("strategy == 'patient'")
    export = fills[["ts_ns", "side", "price", "quantity", "fee", "liquidity", "order_id"]]
    review = lr.review(QUICK, data=market, fills=export, orders=blotter)
    assert (of(result, "patient")["filled"] == 0).any()
    actual = of(review, "actual")
    assert_same(actual, of(result, "patient"), ["filled", "spread_bps", "order_id"])
    # A fee per share becomes a rate, which only a remainder is charged.
    costs = of(result, "patient")["shortfall_bps"]
    assert actual["shortfall_bps"].tolist() == pytest.approx(costs.tolist(), abs=0.01)
    assert review.details["review"]["matched_fills"] == 0
    assert any("did not fill in full" in each for each in review.details["caveats"])


@slow
def test_real_fills_are_compared_on_the_same_parents_and_none_vanishes(cli, market, days, tmp_path):
    fills = [*from_prints(days[0], 20, SECOND), *from_prints(days[1], 120, SECOND)]
    fills.append(replace(fills[-1], ts_ns=fills[-1].ts_ns + 86_400 * SECOND))
    ids = [f"<b>{fill.side} {fill.ts_ns // (40 * SECOND)}" for fill in fills]
    as_export(fills, Ticket=ids).to_csv(tmp_path / "mine.csv", index=False)
    (tmp_path / "quick.yaml").write_text(json.dumps(QUICK | {"sensitivity": {}}))
    out = tmp_path / "out"
    outcome = cli(
        *("review", tmp_path / "quick.yaml", "--data", market, "--fills", tmp_path / "mine.csv"),
        *("--fills-column", "order_id=Ticket", "--out", out, "--jobs", 1),
    )
    assert outcome.status == 0, outcome.err
    orders, priced, left_out = (
        pd.read_csv(out / f"{n}.csv") for n in ("orders", "fills", "left_out")
    )
    costs = orders.groupby("strategy")[["shortfall_bps", "fitted_impact_bps"]].mean()
    actual, (patient, impact) = costs.loc["actual", "shortfall_bps"], costs.loc["patient"]
    assert outcome.out.startswith(
        f"Your fills cost {actual:z.2f} bps; patient would have cost {patient:z.2f}"
    )
    dropped = left_out[left_out["kind"] == "fill"]
    assert (priced["strategy"] == "actual").sum() + len(dropped) == len(fills)
    assert {"outside the data's days and hours", "in time that serves only as reference"} <= set(
        dropped["why"]
    )
    assert impact > 0 == costs.loc["actual", "fitted_impact_bps"]
    assert "<b>1 " not in (out / "report.html").read_text()

    again = lr.review(
        out / "config.yaml",
        data=market,
        fills=tmp_path / "mine.csv",
        fills_columns={"order_id": "Ticket"},
    )
    assert (
        again.details["strategies"] == json.loads((out / "summary.json").read_text())["strategies"]
    )


@slow
def test_own_trades_are_not_in_the_markets_volume_and_are_never_charged(market, days):
    fills = from_prints(days[1], 120)
    ids = [f"{fill.side} {fill.ts_ns // (40 * SECOND)}" for fill in fills]
    review = lr.review(
        QUICK | {"sensitivity": {}}, data=market, fills=as_export(fills, order_id=ids)
    )
    assert_each_scenario_has_the_same_parents(review)
    trades = trades_of(days[1])
    for row in of(review, "actual").itertuples():
        whole = trades["size"][(trades["ts_ns"] > row.start_ns) & (trades["ts_ns"] <= row.end_ns)]
        assert row.market_volume < whole.sum()
    cases = review.details["review"]["cases"]
    assert cases["fitted impact"]["replay_bps"] > cases["as run"]["replay_bps"]
    assert f"or {cases['fitted impact']['replay_bps']:z.2f} with its impact" in review.summary()


@slow
def test_an_algorithms_live_fills_check_the_simulator_first(market, backtest, tmp_path):
    result, _ = backtest
    own = result.fills.query("strategy == 'patient'")
    report = pd.DataFrame(
        {
            "client_order_id": "O-" + own["side"] + own["start_ns"].astype(str) + "-E1",
            "instrument_id": "SYNTH",
            "order_side": own["side"],
            "last_qty": own["quantity"],
            "last_px": own["price"],
            "liquidity_side": own["liquidity"],
            "commission": own["fee"].map("{:.8f} USD".format),
            "ts_event": own["ts_ns"],
        }
    )
    original = of(result, "patient")
    review = lr.review(QUICK, data=market, fills=report, orders=blotter_of(original))
    assert_same(of(review, "actual"), original, COSTS)
    assert review.summary().startswith("A backtest of patient on the same 28 parents")
    assert "which was taken to be patient" in " ".join(review.details["caveats"][:3])


@slow
def test_several_symbols_get_a_row_each_and_a_total(days, tmp_path):
    tables = []
    for seed, symbol in enumerate(("AAA", "BBB")):
        record_market(tmp_path / "data" / symbol, replace(days[0].instrument, symbol=symbol))
        fills = from_prints(days[1], 60, seed=seed)
        ids = [f"{fill.side} {fill.ts_ns // (40 * SECOND)}" for fill in fills]
        tables.append(as_export(fills, order_id=ids, symbol=symbol))
    out = tmp_path / "out"
    review = lr.review(QUICK, data=tmp_path / "data", fills=pd.concat(tables), out=out)
    actual = review.orders[review.orders["strategy"] == "actual"]
    assert set(actual["symbol"]) == set(review.symbols) == {"AAA", "BBB"}
    assert review.summary().startswith(f"Your fills cost {actual['shortfall_bps'].mean():z.2f} bps")
    assert review.details["comparison"]["judged"]["measure"] == "shortfall"
    assert all((out / name).exists() for name in ("report.html", "left_out.csv", "AAA/report.html"))


@slow
def test_a_paper_run_is_set_beside_its_own_backtest(cli, market, tmp_path):
    strategies = QUICK["strategies"] | {"mine": {"like": "patient", "stance": {"band": 0.6}}}
    orders = {"quantity": 100, "duration_s": 50, "every_s": 60, "first_s": 0}
    config = QUICK | {"strategies": strategies, "orders": orders, "venue": FEES}
    config["reference"] = {"warm_up_minutes": 5}
    (tmp_path / "paper.yaml").write_text(json.dumps(config))
    replay = ("--replay", market, "--speed", 500)
    with PaperRun(tmp_path / "paper.yaml", tmp_path / "paper", *replay) as run:
        assert run.process.wait(240) == 0, run.printed
    outcome = cli("review", run.out, "--out", tmp_path / "out", "--jobs", 1)
    assert outcome.out.startswith("A backtest of mine on the same"), outcome.err
    reviewed = pd.read_csv(tmp_path / "out" / "orders.csv")
    papers = pd.read_csv(run.out / "orders.csv").query("outcome == 'filled'")
    both = papers.merge(reviewed[reviewed["strategy"] == "actual"], on=PARENT)
    assert len(both) >= 0.8 * len(papers) > 20
    assert both["shortfall_bps_x"].tolist() == pytest.approx(both["shortfall_bps_y"].tolist())
    assert reviewed[reviewed["strategy"] == "mine"]["passive_share"].mean() > 0.2


@slow
def test_an_earlier_releases_paper_run_is_reviewed(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(Path(__file__).parents[1] / "released/0.2", tmp_path / "old"))
    review = lr.review(fills="paper")
    assert review.details["review"]["simulator"]["cases"]["as run"]["parents"] > 0


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ([], "Pass --fills"),
        (["--fills", "fills.csv", "--out", "."], "would write over"),
        (["--fills", "fills.csv"], "Pass --data"),
        (["--fills", "fills.csv", "--fills-gap", "-1"], "--fills-gap"),
        (["--fills", "fills.csv", "--fills-shift", "nan"], "--fills-shift"),
        (["--fills", "fills.csv", "--fills-column", "price"], "Map each column once"),
    ],
)
def test_bad_arguments_name_the_remedy(cli, days, tmp_path, monkeypatch, arguments, said):
    monkeypatch.chdir(tmp_path)
    as_export(from_prints(days[1], 5)).to_csv("fills.csv", index=False)
    outcome = cli("review", "--out", "out", "--jobs", 1, *arguments)
    assert (outcome.status, said in outcome.err) == (2, True), outcome.err


def test_fills_that_only_serve_as_reference_are_refused(market, days):
    early = from_prints(days[0], 40)[:5]
    with pytest.raises(lr.InputError, match="5 fills in time that serves only as reference"):
        lr.review(QUICK, data=market, fills=as_export(early))


@pytest.mark.parametrize(
    ("pattern", "quantity", "duration_s", "warm_up_minutes"),
    [
        ("lobster/*AMZN*", 300, 120, 60),
        ("lean/ibm/20131008*", 500, 120, 60),
        ("nasdaq-amzn-2014-11/*1104.mat", 300, 120, 60),
        ("binance/usdm*", 0.5, 4, 2),
    ],
)
def test_a_backtests_fills_on_real_data_give_back_its_costs(
    real_data, pattern, quantity, duration_s, warm_up_minutes
):
    data = sorted(real_data.glob(pattern))
    orders = {"quantity": quantity, "duration_s": duration_s, "every_s": 10 * duration_s}
    config = QUICK | {
        "orders": orders | {"clean_up_s": 60},
        "reference": {"warm_up_minutes": warm_up_minutes},
        "sensitivity": QUICK["sensitivity"] | {"fitted_impact": False},
        "strategies": {"patient": QUICK["strategies"]["patient"]},
    }
    result = lr.backtest(config | {"venue": FEES}, data=data)
    original = of(result, "patient")
    review = lr.review(config, data=data, fills=result.fills, orders=blotter_of(original))
    assert_same(of(review, "actual"), original, COSTS + OF_THE_WINDOW)
    assert_same(of(lr.review(config, data=data, fills=result.fills), "actual"), original, COSTS)
