import json
from decimal import Decimal

import pandas as pd
import pytest

from liquidity_regime.core.errors import InputError
from liquidity_regime.execution.records import ParentOrder
from liquidity_regime.feeds.synthetic import SyntheticMarket
from liquidity_regime.study.config.sections import OrderSettings
from liquidity_regime.study.planning.blotter import read_blotter

DAYS = SyntheticMarket(days=2, plain_days=2, session="09:30-09:32", quotes_per_s=0.1).generate()


def at(clock):
    return pd.Timestamp(f"2024-01-03 {clock}", tz="America/New_York").value


def read(tmp_path, text, encoding="utf-8", days=DAYS):
    (tmp_path / "b.csv").write_bytes(text.encode(encoding))
    return read_blotter(tmp_path / "b.csv", days)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "text",
    [
        "time,side,quantity,duration_s,limit\n2024-01-03T14:35:00Z,sell,1500,300,99.5\n",
        'Orders,,\r\n\r\nTime,Side,Qty,End,Limit Price\r\n1/3/24 9:35 AM,S,"1,500",9:40 AM,99.50',
        "Date;Time;Side;Size;Duration;Limit\n03.01.2024;09:35;SELL;1.500;00:05:00;99,5\n;;;;;\n",
        "time\tside\tquantity\tend\tlimit\n03/01/2024 09:35\tSell\t1 500\t03/01/2024 09:40\t99.5",
        "ticker,time,side,qty,duration_s,end,limit\nIBM,2024-01-03 09:31,buy,1,9,,\n"
        "synth,2024-01-03 09:35,-1,1500.0,,2024-01-03 09:40,99.5",
    ],
)
def test_every_spelling_gives_the_same_parent(tmp_path, text, encoding):
    expected = ParentOrder(at("09:35"), at("09:40"), -1, Decimal(1500), Decimal("99.5"))
    assert read(tmp_path, text, encoding).parents == [expected]


def test_a_time_of_day_is_enough_for_one_day_and_other_columns_are_named(tmp_path):
    blotter = read(tmp_path, "time,side,quantity,duration_s,limt\n9:31,b,1,9,5", days=DAYS[1:])
    assert blotter.parents[0].start_ns == at("09:31")
    assert blotter.notes == ["The blotter's columns limt are not used."]


def test_other_instruments_are_named(tmp_path):
    rows = "".join(f"{name},2024-01-03 09:31,b,1,9\n" for name in ("SYNTH", "SYNHT"))
    blotter = read(tmp_path, f"symbol,time,side,quantity,duration_s\n{rows}")
    assert blotter.notes == ["Orders for other instruments are left out: 1 for SYNHT."]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("2024-01-03 09:31,hold,1,9,", "line 2: column side holds 'hold'"),
        ("2024-01-03 09:31,buy,1.5,9,", "multiple of 1"),
        ("2024-01-03 09:31,buy,-5,9,", "negative"),
        ("2024-01-03 09:31,buy,1,0,", "from 1 to 86,400 seconds"),
        ("2024-01-03 09:31,buy,1,,", "from 1 to 86,400 seconds"),
        ("2024-01-03 09:31,buy,1,9,0", "is no price"),
        ("2024-01-03 09:31,buy,1,500,9,99", "more cells than the header"),
        ("5/6/2024 09:31,buy,1,9,", "cannot tell the day from the month"),
        ("09:31,buy,1,9,", "is not a time"),
        ("", "no orders"),
    ],
)
def test_a_bad_row_is_named(tmp_path, row, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, f"time,side,quantity,duration_s,limit\n{row}\n")


def test_own_parents_are_traded_as_written(cli, small_config, tmp_path):
    (tmp_path / "b.csv").write_text(
        "time,side,quantity,duration_s,limit\n"
        "2024-01-03 09:35,buy,100,60,\n"
        "2024-01-03 09:35,buy,100,60,\n"
        "2024-01-03 09:35:20,buy,300,120,1.005\n"
        "2024-01-03 09:35:30,sell,200,30,1.005\n"
        "2024-01-04 09:30,sell,50,900,\n"
        "2024-01-02 09:35,buy,100,60,\n"
        "2024-01-04 12:00,buy,100,60,\n"
    )
    config = small_config(orders={"file": "b.csv"})
    outcome = cli("backtest", config, "--out", tmp_path / "out", "--jobs", 1, "--json")
    assert outcome.status == 0, outcome.err
    summary, orders = json.loads(outcome.out), pd.read_csv(tmp_path / "out" / "orders.csv")
    own = orders.query("strategy == 'regime'")
    assert own["filled"].tolist() == [100, 100, 0, 200, 50]
    assert own["limit"].dropna().tolist() == [1.0, 1.01]
    assert own["start_ns"].tolist()[:3] == [at("09:35"), at("09:35") + 1, at("09:35:20")]
    assert own["unfilled_bps"].iloc[2] == own["shortfall_bps"].iloc[2] != 0
    fills = pd.read_csv(tmp_path / "out" / "fills.csv").query("strategy == 'regime'")
    assert fills.groupby("start_ns")["quantity"].sum().tolist() == [100, 100, 200, 50]
    assert summary["left_out"] == {
        "outside the data's days and hours": 1,
        "in time that serves only as reference": 1,
    }
    assert any("5 parents count as 2 observations" in caveat for caveat in summary["caveats"])


@pytest.mark.parametrize(("duration_s", "every_s"), [(60, 300), (290, 300), (600, 620)])
def test_the_step_makes_room_for_a_long_parent(duration_s, every_s):
    assert OrderSettings(quantity=1, duration_s=duration_s).every_s == every_s
