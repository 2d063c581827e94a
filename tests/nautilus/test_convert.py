import pytest

import liquidity_regime as lr
from liquidity_regime.feeds import read_days
from liquidity_regime.feeds.recording import Recorder
from liquidity_regime.feeds.synthetic import SyntheticMarket
from liquidity_regime.feeds.tape import ASK, BID
from tests.support.scripted import book, day_of, gap, snapshot, trade


def record(path, *days):
    with Recorder(path, days[0].instrument, days[0].session.hours) as recorder:
        for day in days:
            for tape in day.tapes():
                recorder.write(tape)
    return path


L3_WITH_A_GAP = day_of(
    snapshot(0, (BID, 9.99, 5, 1), (BID, 9.98, 5, 2), (ASK, 10.01, 5, 3)),
    gap(1),
    book(2, (ASK, 10.02, 5, 4)),
    trade(3, BID, 9.99, 5),
    book(3, (BID, 9.99, 0, 1)),
    book(4, (BID, 9.98, 1, 2)),
)


@pytest.mark.parametrize(
    "days", [SyntheticMarket(session="10:00-10:05", tz="UTC", days=2).generate(), [L3_WITH_A_GAP]]
)
def test_a_catalog_gives_the_events_of_its_source(cli, tmp_path, days):
    source = record(tmp_path / "feed.tape", *days)
    assert cli("convert", source, "--out", tmp_path / "catalog").status == 0
    original, converted = lr.read_events(source), lr.read_events(tmp_path / "catalog")
    assert converted.rows.tolist() == original.rows.tolist() != []
    assert converted.windows.tolist() == original.windows.tolist()
    assert read_days(tmp_path / "catalog")[0].by_order == days[0].by_order


def test_nothing_in_a_catalog_is_overwritten(cli, tmp_path):
    arguments = (
        "convert",
        record(tmp_path / "feed.tape", L3_WITH_A_GAP),
        "--out",
        tmp_path / "catalog",
    )
    cli(*arguments)
    before = sorted(tmp_path.rglob("*"))
    again = cli(*arguments)
    assert (again.status, sorted(tmp_path.rglob("*"))) == (2, before)
    assert "already holds TEST.SIM" in again.err
