"""`nautilus_fills` holds what Nautilus 1.231.0 and 2.0.0rc7 wrote of one made-up backtest.

In it, their own TWAP buys 0.3 in three slices, and then a plain order sells 0.2.
"""

import shutil
from pathlib import Path

import pytest

from liquidity_regime.core.errors import InputError
from liquidity_regime.core.hours import SECOND_NS
from liquidity_regime.study.exports.fills import read_fills, symbols_of_fills
from tests.study.test_fill_exports import market

WRITTEN = Path(__file__).parent / "nautilus_fills"
DAYS = market("BTCUSDT.BINANCE")
START_NS = 1704206101_123456789
PARENT = "O-20240102-143501-001-000-1"
CATALOGS = ("catalog-1", "catalog-2", "stream-1")
REPORTS = ("fills-1.csv", "fills-2.csv", "order-fills-1.csv", "order-fills-2.csv")


@pytest.mark.parametrize("name", [*CATALOGS, *REPORTS])
def test_every_output_gives_the_same_fills_and_parents(name):
    export = read_fills(WRITTEN / name, DAYS)
    assert [
        ((f.ts_ns - START_NS) / SECOND_NS, f.side, f.price, f.quantity, f.fee, f.by_algorithm)
        for f in export.fills
    ] == [
        (0, 1, 42002, 0.1, 4.2002, True),
        (3, 1, 42005, 0.1, 4.2005, True),
        (6, 1, 42008, 0.1, 4.2008, True),
        (28, -1, 42029, 0.2, 8.4058, False),
    ]
    assert [fill.order_id == PARENT for fill in export.fills] == [True, True, True, False]
    assert {(f.fee_currency, f.passive, f.reason) for f in export.fills} == {("USDT", False, "")}
    assert (export.layout, export.resolution_ns) == ("Nautilus", 1)
    assert symbols_of_fills(WRITTEN / name) == ["BTCUSDT.BINANCE"]


@pytest.mark.parametrize("name", CATALOGS)
def test_a_catalog_knows_when_the_parent_was_placed(name):
    fills = read_fills(WRITTEN / name, DAYS).fills
    assert [fill.ordered_ns for fill in fills[:3]] == 3 * [START_NS]


def test_what_the_venue_voided_is_taken_off(tmp_path):
    """All of the first fill is voided. Of the last, 0.05 is, and then 0.15 with a fee of 6."""
    shutil.copytree(WRITTEN / "catalog-2", tmp_path, dirs_exist_ok=True)
    shutil.copy(WRITTEN / "order_fill_voided_0.feather", tmp_path)
    export = read_fills(tmp_path, DAYS)
    assert [(fill.quantity, fill.fee) for fill in export.fills] == [
        (0.1, 4.2005),
        (0.1, 4.2008),
        (0.05, 2.4058),
    ]
    assert "were voided" in export.notes[0]


def test_a_converted_stream_counts_once_and_two_backtests_are_refused(tmp_path):
    shutil.copytree(WRITTEN / "catalog-1", tmp_path, dirs_exist_ok=True)
    shutil.copytree(WRITTEN / "stream-1", tmp_path / "backtest" / "a")
    assert len(read_fills(tmp_path, DAYS).fills) == 4
    shutil.copytree(WRITTEN / "stream-1", tmp_path / "backtest" / "b")
    with pytest.raises(InputError, match="several backtests: a, b"):
        read_fills(tmp_path, DAYS)
    assert len(read_fills(tmp_path / "backtest" / "b", DAYS).fills) == 4


def test_our_algorithms_tag_and_its_ids_without_hyphens(tmp_path):
    report = (WRITTEN / "order-fills-1.csv").read_text()
    (tmp_path / "tags.csv").write_text(report.replace(f",{PARENT},,", f",{PARENT},['join'],"))
    reasons = [fill.reason for fill in read_fills(tmp_path / "tags.csv", DAYS).fills]
    assert reasons == ["join", "join", "join", ""]
    report = (WRITTEN / "fills-1.csv").read_text().replace(f"{PARENT}-", PARENT)
    (tmp_path / "ids.csv").write_text(report.replace(PARENT, "O202401021"))
    fills = read_fills(tmp_path / "ids.csv", DAYS).fills
    assert {fill.order_id for fill in fills[:3]} == {"O202401021"}


def test_a_folder_without_fills_and_a_damaged_file_are_named(tmp_path):
    with pytest.raises(InputError, match=r"neither a fills\.csv nor"):
        read_fills(tmp_path, DAYS)
    (tmp_path / "order_filled_0.feather").write_bytes(b"cut short")
    with pytest.raises(InputError, match=r"Cannot read .*order_filled_0"):
        read_fills(tmp_path, DAYS)
