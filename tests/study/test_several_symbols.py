import json
import zipfile

import numpy as np
import pandas as pd
import pytest

import liquidity_regime as lr
from liquidity_regime.api.backtesting import BacktestRun
from liquidity_regime.api.setup import GivenBlotter
from liquidity_regime.api.several import run_several
from liquidity_regime.core.errors import InputError, RunError
from liquidity_regime.costs.comparison import compare
from liquidity_regime.costs.totals import pooled
from liquidity_regime.feeds.options import ReadOptions
from liquidity_regime.feeds.reading import read_days
from liquidity_regime.feeds.synthetic import SyntheticMarket
from liquidity_regime.study.exports.fills import read_fills
from liquidity_regime.study.exports.matching import Matches, SymbolData, match_symbols
from tests.support.renamed import record

QUOTES = "ts,bid,bid_size,ask,ask_size"
CONFIG = {
    "model": {"kernels": 1},
    "detector": {"up_threshold": 6, "down_threshold": 6},
    "orders": {"quantity": 1},
    "sensitivity": {"pessimistic_fills": False, "fitted_impact": False},
    "strategies": {"twap": {}, "resting": {"stance": {"rest": True, "band": 0.3}}},
}


def quotes(path, *symbols):
    """Two quotes of each symbol, or of an instrument without a name."""
    rows = [f"{1709650000 + k},10,5,10.01,5" for k in range(2)]
    lines = [f"{row},{symbol}" for row in rows for symbol in symbols] or rows
    path.parent.mkdir(exist_ok=True)
    path.write_text("\n".join([QUOTES + ",symbol" * bool(symbols), *lines]) + "\n")
    return path


def match(names, *data):
    return match_symbols(names.split(), data, ReadOptions())


def test_one_file_serves_each_of_its_symbols_under_any_spelling(tmp_path):
    file = quotes(tmp_path / "all.csv", "BTC-USD", "ETH-USD", "SOL-USD")
    matches = match("XXBTZUSD eth-usd DOGE-USD", file)
    assert matches.found == [("BTC-USD", [file]), ("ETH-USD", [file])]
    assert matches.left_out == {"DOGE-USD": "There is no data for it."}


def test_files_without_a_symbol_go_by_their_names_and_are_never_mixed(tmp_path):
    names = ("brk.csv", "brk.b_2024.csv", "IBM/day.csv", "ibmx.csv", "ibm-vs-brk.csv")
    brk, brk_b, ibm, *_ = (quotes(tmp_path / name) for name in names)
    (tmp_path / "README.md").write_text("Some quotes.")
    matches = match("BRK BRK.B IBM.XNYS", tmp_path)
    assert matches.found == [("BRK", [brk]), ("BRK.B", [brk_b]), ("IBM", [ibm])]
    assert "day.csv as IBM" in matches.assumed[0]
    assert "are: ibm-vs-brk.csv, ibmx.csv." in matches.unused[0]


def test_an_archives_members_are_told_apart(tmp_path):
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        for name in ("a.csv", "b.csv"):
            archive.write(quotes(tmp_path / name), name)
    found = match("A B", tmp_path / "all.zip").found
    assert [[source.member for source in each.data] for each in found] == [["a.csv"], ["b.csv"]]
    assert len(read_days(found[0].data)) == 1


def test_no_order_is_counted_for_two_symbols(tmp_path):
    file = quotes(tmp_path / "all.csv", "BTC-USD", "BTCUSD", "ETH-USD", "ETHUSD")
    matches = match("BTCUSD ETH/USD", file)
    assert matches.found == [("BTCUSD", [file])]
    assert matches.left_out == {"ETH/USD": "It could be any of ETH-USD, ETHUSD in the data."}


def test_one_instruments_data_is_left_to_an_ordinary_run(tmp_path):
    assert match("A B", quotes(tmp_path / "1.csv", "A"), quotes(tmp_path / "2.csv")) is None
    assert match("A B", quotes(tmp_path / "3.csv"), quotes(tmp_path / "4.csv")) is None


def parents(gaps_bps, quantity=1.0, value=100.0):
    """A parent a day, on which b costs that much more than a."""
    days = np.arange(len(gaps_bps))
    common = {"day": days, "start_ns": days * 10**14, "end_ns": days * 10**14 + 10**9}
    common |= {"quantity": quantity, "filled": quantity, "market_volume": 10 * quantity}
    common |= {"arrival_mid": 50.0, "value": value}
    costs = {"a": 0.0, "b": gaps_bps}
    return pd.concat(
        pd.DataFrame(common | {"strategy": name, "shortfall_bps": cost})
        for name, cost in costs.items()
    )


def test_symbols_that_move_together_are_no_more_evidence_than_one():
    one = parents(np.random.default_rng(1).normal(0.2, 1, 20))
    ten = pooled(dict.fromkeys("ABCDEFGHIJ", one), by_value=True)
    alone, together = (compare(table, "b", "a") for table in (one, ten))
    assert together["difference_bps"] == pytest.approx(alone["difference_bps"])
    assert together["parents"] == 200


def test_a_total_weighs_by_money_and_not_by_units():
    shares = parents(np.full(10, 1.0), quantity=1000, value=100)
    futures = parents(np.full(10, 5.0), quantity=1, value=300)
    total = compare(pooled({"S": shares, "F": futures}, by_value=True), "b", "a")
    assert total["difference_bps"]["mean"] == pytest.approx(3)
    assert total["weighted_difference_bps"]["mean"] == pytest.approx(4)
    assert total["saving_money"] == pytest.approx(-4e-4 * 4000)


def test_if_no_symbol_runs_the_error_says_why(tmp_path):
    folders = []

    def fail(part, folder):
        folders.append(folder.relative_to(tmp_path).as_posix())
        raise RunError(f"{part.symbol} broke.", "Mend it.")

    matches = Matches([SymbolData(symbol, []) for symbol in ("../A", "a/b", "A.B", "cache")])
    with pytest.raises(RunError, match=r"No symbol could be run.*a/b: a/b broke.*Mend it"):
        run_several(matches, fail, tmp_path)
    assert folders == ["___A", "a_b", "A_B-2", "cache-2"]


@pytest.fixture(scope="module")
def desk(tmp_path_factory):
    """Three markets, of which one is too short to trade, and a blotter with a fourth."""
    folder = tmp_path_factory.mktemp("desk")
    (folder / "data").mkdir()
    for seed, (symbol, count) in enumerate({"AAA": 2, "BBB": 2, "CCC": 1}.items()):
        market = SyntheticMarket(
            days=count, plain_days=1, session="09:30-09:45", quotes_per_s=1, seed=seed
        )
        record(folder / "data" / f"{seed}.tape", market.generate(), symbol, "XNAS")
    rows = [
        (symbol, f"2024-01-03 09:{31 + k}", ("buy", "sell")[k % 2], size, 30, f"{symbol}{k}")
        for symbol, size in {"AAA": 100, "BBB": 300, "CCC": 100, "<i>D": 100}.items()
        for k in range(10)
    ]
    titles = ["symbol", "time", "side", "quantity", "duration_s", "order_id"]
    pd.DataFrame(rows, columns=titles).to_csv(folder / "b.csv", index=False)
    (folder / "c.yaml").write_text(json.dumps(CONFIG))
    return folder


@pytest.mark.slow
def test_the_command_gives_a_row_for_each_symbol_and_names_the_rest(cli, desk, tmp_path):
    given = "backtest", desk / "c.yaml", "--data", desk / "data", "--orders", desk / "b.csv"
    outcome = cli(*given, "--jobs", 1, "--out", tmp_path / "all")
    assert outcome.status == 0, outcome.err
    assert "on AAA and BBB together" in outcome.out.splitlines()[0]
    assert "Caveat: The total leaves out <i>D, CCC" in outcome.out
    assert "Left out <i>D: There is no data for it." in outcome.out

    summary = json.loads((tmp_path / "all" / "summary.json").read_text())
    orders = pd.read_csv(tmp_path / "all" / "orders.csv").query("strategy == 'twap'")
    twap = summary["strategies"]["twap"]
    assert summary["format_version"] == 1
    assert [row["folder"] for row in summary["symbols"]] == ["AAA", "BBB"]
    assert orders.groupby("symbol").size().to_dict() == {"AAA": 10, "BBB": 10}
    assert twap["shortfall_bps"]["mean"] == pytest.approx(orders["shortfall_bps"].mean())
    by_value = np.average(orders["shortfall_bps"], weights=orders["value"])
    assert twap["weighted_shortfall_bps"]["mean"] == pytest.approx(by_value)
    page = (tmp_path / "all" / "report.html").read_text()
    assert "&lt;i&gt;D" in page
    assert "<i>D" not in page
    assert "for other instruments" not in page

    assert cli(*given, "--jobs", 1, "--symbol", "BBB", "--out", tmp_path / "one").status == 0
    for name in ("orders.csv", "fills.csv"):
        assert (tmp_path / "one" / name).read_text() == (tmp_path / "all/BBB" / name).read_text()


@pytest.mark.slow
def test_from_python_nothing_is_weighted_by_a_worth_that_is_not_known(desk, tmp_path):
    days = read_days(desk / "data" / "1.tape")
    other = record(tmp_path / "b.tape", days, "BBB", "XLON")
    data = iter([desk / "data" / "0.tape", other])
    result = lr.backtest(CONFIG, data=data, orders=pd.read_csv(desk / "b.csv"))
    twap = result.details["strategies"]["twap"]
    assert (twap["value"], twap["weighted_shortfall_bps"]) == (None, None)
    assert result.details["comparison"]["judged"]["saving_money"] is None
    assert any("BBB is worth in money is not known" in each for each in result.details["caveats"])
    assert "by value" not in result.summary()
    assert "All symbols" in result._repr_html_()
    assert len(result.orders) == sum(len(each.orders) for each in result.symbols.values())
    own = result.symbols["BBB"]
    last = result.plot_parent(len(result.orders) - 1)
    assert last.to_json() == own.plot_parent(own.orders.index[-1]).to_json()
    with pytest.raises(InputError, match="no row -1"):
        result.plot_parent(-1)
    alone = lr.backtest(CONFIG, data=other, orders=desk / "b.csv")
    assert (alone.symbols, alone.details["symbol"]) == ({}, "BBB")


@pytest.mark.slow
def test_a_caller_words_the_first_line_and_picks_the_rival(desk, tmp_path):
    def run_one(part, folder):
        blotter = GivenBlotter(desk / "b.csv")
        run = BacktestRun(CONFIG, part.data, blotter, {"symbol": part.symbol}, folder)
        return run.results(None, 1, None)[0]

    def headline(total):
        return f"{total['comparison']['parents']} against {total['comparison']['against']}."

    matches = match("AAA BBB", desk / "data")
    several = run_several(matches, run_one, tmp_path, headline=headline, against="twap")
    summary = several.total.summary
    assert summary["answer"][0] == "20 against twap."
    assert {row["comparison"]["strategy"] for row in summary["symbols"]} == {summary["subject"]}

    several.save(tmp_path)
    own = several.by_symbol["BBB"]
    fills = read_fills(tmp_path, [own.days[0].day], strategy="twap").fills
    made = own.fills.query("strategy == 'twap'").sort_values("ts_ns")
    assert [fill.ts_ns for fill in fills] == list(made["ts_ns"])
    assert {fill.order_id for fill in fills} == {f"BBB{k}" for k in range(10)}


def test_real_folders_of_two_formats_are_told_apart(real_data):
    data = real_data / "lean", real_data / "uae"
    matches = match("IBM AIG Parkin MSFT", *data)
    assert matches.found == [
        ("AIG", [data[0]]),
        ("IBM", [data[0]]),
        ("PARKIN", [data[1] / "parkin.parquet"]),
    ]
    assert list(matches.left_out) == ["MSFT"]
