"""The user's cache gives back what it was given, or nothing."""

import os
import random
import time

import pytest

from liquidity_regime.core.errors import InputError
from liquidity_regime.core.user_cache import UserCache

A, B, C = (letter * 64 for letter in "abc")


@pytest.fixture
def files(tmp_path):
    contents = {"first": random.Random(0).randbytes(400), "second": b"2" * 600}
    for name, content in contents.items():
        (tmp_path / name).write_bytes(content)
    return [tmp_path / name for name in contents]


@pytest.fixture
def out(tmp_path):
    (tmp_path / "out").mkdir()
    return tmp_path / "out"


def test_damage_to_any_byte_or_a_cut_gives_the_true_files_or_none(files, out, tmp_path):
    cache = UserCache(tmp_path / "cache")
    cache.keep(A, files, "two files")
    (entry,) = cache.entries()
    sound = entry.path.read_bytes()
    flipped = [sound[:k] + bytes([sound[k] ^ 0x41]) + sound[k + 1 :] for k in range(len(sound))]
    cut = [sound[:k] for k in range(0, len(sound), 50)]
    restored = 0
    for content in [sound, *flipped, *cut]:
        entry.path.write_bytes(content)
        is_restored = cache.restore(A, out)
        found = {path.name: path.read_bytes() for path in out.iterdir()}
        assert found == {file.name: file.read_bytes() for file in files if is_restored}
        restored += is_restored
        for path in out.iterdir():
            path.unlink()
    assert 1 <= restored < len(sound) / 4


def test_an_entry_under_another_name_is_not_used(files, out, tmp_path):
    cache = UserCache(tmp_path / "cache")
    cache.keep(A, files, "")
    (entry,) = cache.entries()
    entry.path.rename(str(entry.path).replace(A, B))
    assert not cache.restore(B, out)


def test_what_was_used_longest_ago_makes_room(files, out, tmp_path):
    cache = UserCache(tmp_path / "cache", limit_bytes=3500)
    for age_s, key in (20, A), (10, B):
        cache.keep(key, files, key[0])
        os.utime(cache.entries()[0].path, (0, time.time() - age_s))
    assert cache.restore(A, out)
    cache.keep(C, files, "c")
    assert {entry.label for entry in cache.entries()} == {"a", "c"}


def test_what_is_too_large_is_refused_and_pushes_nothing_out(files, tmp_path):
    cache = UserCache(tmp_path / "cache", limit_bytes=900)
    assert cache.keep(A, files[:1], "small") is None
    assert "LIQUIDITY_REGIME_CACHE_GB" in cache.keep(B, files, "large")
    assert [entry.label for entry in cache.entries()] == ["small"]


def test_only_its_own_files_are_ever_removed(files, tmp_path):
    cache = UserCache(tmp_path, limit_bytes=2000)
    abandoned, under_way = (tmp_path / f".{key}.v1.zip.0a1b.part" for key in (B, C))
    for path in abandoned, under_way, tmp_path / "mine.zip":
        path.write_bytes(b"x" * 5000)
    os.utime(abandoned, (0, 0))
    cache.keep(A, files, "")
    assert (abandoned.exists(), under_way.exists()) == (False, True)
    cache.clear()
    assert {path.name for path in tmp_path.iterdir()} == {"first", "second", "mine.zip"}


@pytest.mark.parametrize("limit", ["0", "-1", "10GB", "nan", "inf"])
def test_a_bad_limit_is_named(limit, tmp_path, monkeypatch):
    monkeypatch.setenv("LIQUIDITY_REGIME_CACHE", str(tmp_path))
    monkeypatch.setenv("LIQUIDITY_REGIME_CACHE_GB", limit)
    with pytest.raises(InputError, match=r"LIQUIDITY_REGIME_CACHE_GB is .* gigabytes"):
        UserCache.configured()
