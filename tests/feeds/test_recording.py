import struct
import zlib
from dataclasses import replace

import pytest

from liquidity_regime.core.errors import InputError
from liquidity_regime.feeds import read_days
from liquidity_regime.feeds.files import source
from liquidity_regime.feeds.recording import Recorder
from liquidity_regime.feeds.tape import ASK, GAP, LAST, LEVEL
from tests.feeds import writers
from tests.feeds.markets import OPEN_NS, rows_of, simulate


@pytest.fixture
def day(tmp_path):
    return read_days(writers.mbo(simulate(1, steps=40), tmp_path))[0]


def record(path, day, *tapes):
    with Recorder(path, day.instrument, day.session.hours) as recorder:
        for tape in tapes:
            recorder.write(tape)
    return path.read_bytes()


def halves(day):
    rows = rows_of(day)
    cut = 1 + next(k for k in range(len(rows) - 6, len(rows)) if rows["flags"][k] & LAST)
    return rows[:cut], rows[cut:]


@pytest.mark.parametrize("block_bytes", [50, 1 << 20])
def test_a_recording_reads_back_as_the_same_day(block_bytes, day, tmp_path, monkeypatch):
    monkeypatch.setattr(source, "BLOCK_BYTES", block_bytes)
    record(tmp_path / "feed", day, *halves(day))
    assert read_days(tmp_path / "feed") == [day]


def test_any_torn_end_is_left_out_and_a_restart_appends_after_a_gap(day, tmp_path):
    first, second = halves(day)
    sound, path = len(record(tmp_path / "first", day, first)), tmp_path / "feed"
    whole = record(path, day, first, second)
    torn = [whole[:size] for size in range(sound + 1, len(whole), 17)]
    for data in *torn, whole[:sound] + bytes(500), whole[: sound + 20] + bytes(500):
        path.write_bytes(data)
        (read,) = read_days(path)
        assert rows_of(read).tolist() == first.tolist()
        assert "cut short" in str(read.quality)

        record(path, day, second)
        rows = rows_of(read_days(path)[0]).tolist()
        assert rows.pop(len(first))[5] == GAP
        assert rows == rows_of(day).tolist()


@pytest.mark.parametrize("offset", [0, 30])
def test_damage_in_the_middle_is_refused_and_not_cut_off(offset, day, tmp_path):
    path = tmp_path / "feed"
    start = len(record(path, day))
    data = bytearray(record(path, day, *halves(day)))
    data[start + offset] ^= 0x40
    path.write_bytes(data)

    for action in (lambda: read_days(path), lambda: record(path, day)):
        with pytest.raises(InputError, match="checksum fails"):
            action()
    assert path.read_bytes() == data


def test_another_file_is_never_appended_to(day, tmp_path):
    record(tmp_path / "feed", day)
    with pytest.raises(InputError, match="another instrument"):
        Recorder(tmp_path / "feed", replace(day.instrument, symbol="ABC"), day.session.hours)
    with pytest.raises(InputError, match="not a recording"):
        record(tmp_path / "xyz.dbn", day)


def test_version_1_stays_readable_and_a_later_one_is_refused(tmp_path):
    row = struct.pack("<qqddQBBB", OPEN_NS, OPEN_NS - 1, 10.5, 2.0, 0, LEVEL, ASK, LAST)
    numbers = struct.pack("<II", 1, zlib.crc32(row))
    data = (
        b'liquidity-regime recording\n{"format_version":1,"symbol":"X","venue":"Y",'
        b'"tick_size":"0.5","lot_size":"1","session":"00:00-24:00","tz":"UTC"}\n'
    ) + (numbers + struct.pack("<I", zlib.crc32(numbers)) + row)
    path = tmp_path / "feed"
    path.write_bytes(data)
    assert rows_of(read_days(path)[0]).tolist() == [
        (OPEN_NS, OPEN_NS - 1, 10.5, 2, 0, LEVEL, ASK, LAST)
    ]

    path.write_bytes(data.replace(b'version":1', b'version":2'))
    with pytest.raises(InputError, match="later version"):
        read_days(path)
