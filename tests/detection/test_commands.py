"""`fit` and `detect` on the command line, and the choice of a reference day."""

import datetime as dt
import json

import pandas as pd
import pytest

from liquidity_regime.core.errors import InputError
from liquidity_regime.detection import detect
from liquidity_regime.feeds.files.volatility_index import read_volatility_index
from liquidity_regime.feeds.synthetic import SyntheticMarket
from liquidity_regime.feeds.typical_day import (
    realised_volatility,
    typical_day,
)
from liquidity_regime.hawkes import log_likelihood, simulate
from liquidity_regime.model import Model
from liquidity_regime.trades_through.csv_file import write_events
from tests.hawkes.models import model

EVENTS = simulate(model(), days=3)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_events(EVENTS, tmp_path / "e.csv")
    model().save("true.json")


def test_fit_then_detect(cli):
    result = json.loads(cli("fit", "e.csv", "--out", "m.json", "--json").out)
    fitted = Model.load("m.json")
    assert result["n_events"] == len(EVENTS)
    assert result["log_likelihood"] == pytest.approx(log_likelihood(fitted, EVENTS))
    assert result["branching_ratio"] == pytest.approx(model().branching_ratio, abs=0.04)
    assert set(result["ks_pvalue"]) == {"bid", "ask"}

    outcome = cli(
        "detect", "e.csv", "--model", "m.json", "--out", "s.csv", "--preset", "original", "--json"
    )
    expected = detect(EVENTS, fitted, preset="original")
    pd.testing.assert_frame_equal(pd.read_csv("s.csv").drop(columns="time"), expected)
    assert list(expected)[:3] == ["ts_ns", "scope", "regime"]
    assert json.loads(outcome.out)["n_changes"] == len(expected) > 0
    assert "fitted on this data" in outcome.err


@pytest.mark.parametrize(
    ("command", "named"),
    [
        ("fit missing.csv --out o", "missing.csv"),
        ("fit e.csv --out o --kernels 99", "kernels"),
        ("fit e.csv --out o --preset paper", "original"),
        ("fit e.csv --out e.csv", "also an input"),
        ("fit e.csv --out o --report o", "another output"),
        ("fit e.csv --out o --kernels 1 --report e.csv/r.html", "Cannot write"),
        ("fit e.csv --out o --typical-day", "--volatility-index"),
        ("detect e.csv --model e.csv --out o", "not a valid model"),
        ("detect e.csv --model true.json --out o --false-alarms 0", "false_alarms"),
        ("detect e.csv --model true.json --out o --false-alarms 1 --threshold 5", "only one"),
        ("detect e.csv --model true.json --out o --test day-vs-day", "reference_path"),
        ("detect e.csv --model true.json --out o --threshold 5 --session 10:00-10:30", "hours"),
    ],
)
def test_bad_input_is_named_and_leaves_nothing(cli, tmp_path, command, named):
    before = sorted(tmp_path.iterdir())
    outcome = cli(*command.split())
    assert (outcome.status, outcome.out) == (2, "")
    assert named in outcome.err
    assert sorted(tmp_path.iterdir()) == before


def test_a_volatility_index_picks_the_reference_day(cli, tmp_path):
    (tmp_path / "v.csv").write_text(
        "Date;Close;Volume\n02.01.2024;10,5;1\n03.01.2024;40;2\n\n04.01.2024;24;9\n05.01.2024;900;1\n"
    )
    assert cli("fit", "e.csv", "--out", "m.json", "--volatility-index", "v.csv").status == 0
    assert Model.load("m.json").days == (dt.date(2024, 1, 4),)


def test_of_two_typical_days_the_one_with_typical_neighbours_wins():
    days = [dt.date(2024, 1, day) for day in range(1, 7)]
    volatility = dict(zip(days, [5, 20, 35, 19, 20, 21], strict=True))
    assert typical_day(days, volatility) == days[4]
    assert typical_day(days[:1], volatility) == days[0]
    with pytest.raises(InputError, match="2024-01-01"):
        typical_day(days, {})


@pytest.mark.parametrize("line", ["2024-01-02,high", "2024-01-01,2", "2024-01-02", "soon,3"])
def test_a_bad_line_of_the_index_is_named(tmp_path, line):
    (tmp_path / "v.csv").write_text(f"2024-01-01,1\n{line}\n")
    with pytest.raises(InputError, match="line 2"):
        read_volatility_index(tmp_path / "v.csv")


@pytest.mark.parametrize(
    "text",
    [
        "My index\n\nDate;Close;Open\n03/11/2014;1,5;9\n14/11/2014;2;9\n",
        "11/03/2014,1.5\n11/14/2014,2\n",
        "3 Nov 2014\t1.5\n14 Nov 2014\t2\n",
    ],
)
def test_an_index_as_people_save_it(tmp_path, text):
    (tmp_path / "v.csv").write_text(text)
    index = read_volatility_index(tmp_path / "v.csv")
    assert {str(day): value for day, value in index.items()} == {"2014-11-03": 1.5, "2014-11-14": 2}


@pytest.mark.parametrize(
    ("text", "cause"), [("03/11/2014,1\n", "day from the month"), ("", "no dates")]
)
def test_an_ambiguous_or_empty_index_is_refused(tmp_path, text, cause):
    (tmp_path / "v.csv").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_volatility_index(tmp_path / "v.csv")


def test_realised_volatility_recovers_the_markets():
    market = SyntheticMarket(days=1, session="09:30-10:30", volatility_ticks=2, impact_ticks=0)
    assert realised_volatility(market.generate()[0]) == pytest.approx(2e-4 * 3600**0.5, rel=0.25)
