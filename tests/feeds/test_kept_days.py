"""Days that come from the cache, or are read date by date, equal those that are read afresh."""

import os
import shutil
import subprocess
import sys
from dataclasses import fields

import pytest

from liquidity_regime.core import fingerprints
from liquidity_regime.core.errors import InputError
from liquidity_regime.feeds import ReadOptions, decoder, outline, read_days
from liquidity_regime.feeds.decoder import Decoder
from liquidity_regime.feeds.pipeline.decoded import DayHeader
from liquidity_regime.feeds.reading import describe_days
from liquidity_regime.feeds.recording import Recorder
from liquidity_regime.feeds.synthetic import SyntheticMarket
from liquidity_regime.study.config.sections import DataSettings
from liquidity_regime.trades_through import extraction
from liquidity_regime.trades_through.definition import Definition
from tests.feeds import quote_writers, writers
from tests.feeds.markets import OPEN_NS, simulate

DAY_NS = 86_400 * 10**9


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("LIQUIDITY_REGIME_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.fixture
def data(tmp_path):
    (tmp_path / "data").mkdir()
    return tmp_path / "data"


@pytest.fixture
def decoded(monkeypatch):
    """The number of files in each decoding."""
    counts = []
    decode = Decoder._decode

    def counted(self, sources, context):
        counts.append(len(sources))
        return decode(self, sources, context)

    monkeypatch.setattr(Decoder, "_decode", counted)
    return counts


def whole(days):
    """Also the fields that `==` leaves out, and the rows."""
    return [
        (
            [getattr(day, each.name) for each in fields(DayHeader)],
            vars(day.facts),
            [tape.tobytes() for tape in day.tapes()],
        )
        for day in days
    ]


def together(path, monkeypatch, options=None):
    with monkeypatch.context() as patch:
        patch.setattr(decoder, "_DAILY_FORMATS", ())
        patch.setenv("LIQUIDITY_REGIME_CACHE", "off")
        return read_days(path, options)


def tardis_days(folder, *numbers):
    for number in numbers:
        writers.tardis(simulate(number, open_ns=OPEN_NS + number * DAY_NS), folder)
        for kind in "book", "trades":
            (folder / f"{kind}.csv").rename(folder / f"{kind}_2024-11-{4 + number:02}.csv")


def edit(path, change):
    path.write_text(change(path.read_text()))


@pytest.mark.parametrize(
    "writer",
    [*writers.WRITERS, quote_writers.lean, quote_writers.binance_archive],
    ids=lambda writer: writer.__name__,
)
def test_every_format_comes_back_whole(writer, data, cache, decoded):
    writer(simulate(1), data)
    assert whole(read_days(data)) == whole(read_days(data))
    assert len(decoded) == 1


def test_the_key_is_the_content_the_options_and_the_code(data, cache, decoded, monkeypatch):
    tardis_days(data, 0)
    (first,) = read_days(data)
    moved = shutil.copytree(data, data.with_name("elsewhere"))
    read_days(moved, DataSettings(paths=[str(moved)]))
    assert len(decoded) == 1

    trades = data / "trades_2024-11-04.csv"
    before = trades.stat()
    edit(trades, lambda text: text.replace(",100.0,", ",100.1,", 1))
    shutil.copystat(moved / trades.name, trades)
    assert (trades.stat().st_size, trades.stat().st_mtime) == (before.st_size, before.st_mtime)
    assert read_days(data)[0].digest != first.digest

    assert read_days(data, ReadOptions(session="14:00-15:00"))[0].session != first.session
    monkeypatch.setitem(fingerprints.versions(), "source_sha256", "other code")
    read_days(data)
    assert len(decoded) == 4


def test_a_folder_that_names_the_symbol_is_part_of_the_key(data, cache):
    quote_writers.lean(simulate(1), data)
    for path in list(data.iterdir()):
        path.rename(path.with_name(path.name.replace("xyz_", "")))
    (first,) = read_days(data)
    (moved,) = read_days(shutil.copytree(data, data.with_name("abc")))
    assert (first.instrument.symbol, moved.instrument.symbol) == ("DATA", "ABC")


def test_a_name_that_is_not_unicode_does_not_stop_a_read(data, cache):
    (day,) = SyntheticMarket(days=1, session="09:30-09:31").generate()
    path = data / os.fsdecode(b"caf\xe9.tape")
    with Recorder(path, day.instrument, day.session.hours) as recorder:
        for tape in day.tapes():
            recorder.write(tape)
    path.write_bytes(path.read_bytes() + b"cut")
    assert path.name in read_days(data)[0].quality.notes[0]


def test_a_file_that_grows_while_it_is_read_is_not_kept(data, cache, monkeypatch):
    tardis_days(data, 0)
    decode = Decoder._decode

    def growing(*given):
        edit(data / "book_2024-11-04.csv", lambda text: text + "\n")
        return decode(*given)

    monkeypatch.setattr(Decoder, "_decode", growing)
    read_days(data)
    assert not cache.exists()


def test_a_day_is_decoded_once_whichever_days_it_comes_with(data, cache, decoded, monkeypatch):
    tardis_days(data, 0, 1, 2)
    (data / "README.md").write_text("Three days.")
    read_days(data)
    for path in data.glob("*-04.csv"):
        path.unlink()
    tardis_days(data, 3)
    days = read_days(data)
    assert decoded == [2, 2, 2, 2]
    assert whole(days) == whole(together(data, monkeypatch))


def test_the_lot_is_that_of_all_days(data, monkeypatch, decoded):
    tardis_days(data, 0, 1, 2)
    edit(data / "book_2024-11-05.csv", lambda text: text.rstrip("\n") + ".5\n")
    days = read_days(data)
    assert decoded == [2, 2, 2]
    assert [str(day.instrument.lot_size) for day in days] == ["0.5"] * 3
    assert whole(days) == whole(together(data, monkeypatch))


@pytest.mark.parametrize("case", ["no snapshot", "no trades", "empty", "over midnight", "misnamed"])
def test_days_that_do_not_stand_alone_are_read_together(case, data, cache, decoded, monkeypatch):
    tardis_days(data, 0, 1, 2)
    options = ReadOptions(session="14:30:10-14:30:05" if case == "over midnight" else None)
    if case == "no snapshot":
        edit(data / "book_2024-11-05.csv", lambda text: text.replace("True", "False"))
    elif case == "no trades":
        edit(data / "trades_2024-11-05.csv", lambda text: text.partition("\n")[0])
    elif case == "empty":
        for path in data.glob("*-05.csv"):
            edit(path, lambda text: text.partition("\n")[0])
    elif case == "misnamed":
        for path in data.glob("*-04.csv"):
            path.rename(str(path).replace("-04.csv", "-09.csv"))
    days = read_days(data, options)
    assert decoded[-1] == 6
    assert whole(days) == whole(together(data, monkeypatch, options))


def test_an_error_is_that_of_all_the_files(data, cache):
    tardis_days(data, 0, 1)
    for path in data.glob("*-05.csv"):
        edit(path, lambda text: text.replace("XYZ", "ABC"))
    with pytest.raises(InputError, match="several instruments"):
        read_days(data)


def test_a_note_that_counts_names_its_day(data):
    tardis_days(data, 0, 1)

    def late(text):
        lines = text.split("\n")
        lines[-3:-1] = lines[-2], lines[-3]
        return "\n".join(lines)

    edit(data / "book_2024-11-05.csv", late)
    (note,) = read_days(data)[0].quality.notes
    assert note.endswith("kept in place: 1. That is on 2024-11-05.")


def test_real_days_are_the_same_apart_together_and_kept(real_data, cache, decoded, monkeypatch):
    paths = sorted((real_data / "nasdaq-amzn-2014-11").glob("*.mat"))[:3]
    at_once = together(paths, monkeypatch)
    apart = read_days(paths)
    assert whole(read_days(paths)) == whole(apart)
    assert decoded == [3, 1, 1, 1]
    assert apart == at_once
    # Rows after a close are counted with their own day, or else with the next.
    assert describe_days(apart) == describe_days(at_once)


def test_sweeps_and_best_levels_are_made_once(data, cache, monkeypatch):
    def made():
        (day,) = read_days(data)
        events = extraction.extract(day)
        near = [tape.tobytes() for tape in outline.for_quotes(day).tapes()]
        return events.rows.tobytes(), events.windows.tobytes(), events.bars.tobytes(), near

    tardis_days(data, 0)
    first = made()
    (day,) = read_days(data)
    of_the_book = extraction.extract(day, Definition(source="book"))
    assert len(of_the_book) > len(extraction.extract(day)) > 0
    monkeypatch.delattr(extraction, "_find")
    monkeypatch.delattr(outline, "NearTouch")
    assert made() == first


def test_damaged_entries_are_made_again(data, cache, decoded, cli, tmp_path):
    tardis_days(data, 0, 1)
    cli("events", data, "--out", tmp_path / "first.csv")
    for k, path in enumerate(cache.iterdir()):
        sound = path.read_bytes()
        half = len(sound) // 2
        path.write_bytes(sound[:half] + (b"?" * 9 + sound[half + 9 :]) * (k % 2))
    for name in "second.csv", "third.csv":
        assert cli("events", data, "--out", tmp_path / name).status == 0
        assert (tmp_path / name).read_text() == (tmp_path / "first.csv").read_text()
    assert len(decoded) == 4


def test_the_command_shows_and_clears_it_and_a_flag_turns_it_off(data, cache, cli, tmp_path):
    tardis_days(data, 0)
    assert cli("--no-cache", "events", data, "--out", tmp_path / "a.csv").status == 0
    assert "turned off" in cli("--no-cache", "cache").out
    assert "holds 0.0 MB of at most 20.0 GB" in cli("cache").out
    assert not cache.exists()

    cli("events", data, "--out", tmp_path / "b.csv")
    shown = cli("cache").out
    assert "rows of XYZ on 2024-11-04" in shown
    assert "sweeps of XYZ on 2024-11-04" in shown
    assert "Removed" in cli("cache", "--clear").out
    assert not any(cache.iterdir())


def test_a_cache_that_cannot_be_written_costs_only_a_warning(data, cache, cli, tmp_path):
    tardis_days(data, 0)
    cache.write_text("a file, where the folder should be")
    with pytest.warns(UserWarning, match="Set LIQUIDITY_REGIME_CACHE to another folder"):
        (day,) = read_days(data)
    assert len(extraction.extract(day)) > 10


@pytest.mark.slow
def test_two_runs_share_a_cache_that_is_too_small_for_both(data, cache, monkeypatch):
    tardis_days(data, 0, 1, 2)
    expected = [day.digest for day in together(data, monkeypatch)]
    monkeypatch.setenv("LIQUIDITY_REGIME_CACHE_GB", "0.00002")
    script = f"""
from liquidity_regime.core.user_cache import UserCache
from liquidity_regime.feeds import read_days
import hashlib
for k in range(40):
    days = read_days({str(data)!r})
    assert [hashlib.sha256(b"".join(day.tapes())).hexdigest() for day in days] == {expected}
    assert len(UserCache.configured().entries()) <= 3
"""
    runs = [subprocess.Popen([sys.executable, "-c", script]) for _ in range(2)]
    assert [run.wait() for run in runs] == [0, 0]
    assert 0 < sum(path.stat().st_size for path in cache.iterdir()) <= 20_000
