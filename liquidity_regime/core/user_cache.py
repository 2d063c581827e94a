"""Files that were slow to make, kept between runs in the user's cache folder.

An entry is one zip archive. It appears whole or not at all, and its checksums betray any damage. A
run copies out what it needs. So runs need no lock, and an entry can be removed at any time.
"""

import math
import os
import re
import shutil
import time
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, Self

from platformdirs import user_cache_path

from liquidity_regime.core.errors import InputError
from liquidity_regime.core.files import atomic_path
from liquidity_regime.core.text import excerpt, one_line

FOLDER_VARIABLE = "LIQUIDITY_REGIME_CACHE"
LIMIT_VARIABLE = "LIQUIDITY_REGIME_CACHE_GB"
OFF = "off"
GB = 10**9

_DEFAULT_LIMIT_GB = 20
_FORMAT_VERSION = 1
# The folder may hold the user's own files too, so only these names are ever touched.
_ENTRY = re.compile(r"[0-9a-f]{64}\.v\d+\.zip")
_UNFINISHED = re.compile(rf"\.{_ENTRY.pattern}\.[0-9a-f]+\.part")
_ABANDONED_AFTER_S = 3600
_COPIED_BYTES = 1 << 20


class Entry(NamedTuple):
    """An archive in the cache. `used_s` is when a run last wrote or read it."""

    used_s: float
    size: int
    path: Path

    @property
    def label(self) -> str:
        """What it holds, in words."""
        try:
            with zipfile.ZipFile(self.path) as archive:
                return one_line(archive.comment.decode(errors="replace"))
        except (OSError, zipfile.BadZipFile):
            return "damaged"


@dataclass(frozen=True)
class UserCache:
    """Holds at most `limit_bytes`. Whatever has gone unused for longest makes room."""

    folder: Path
    limit_bytes: int = _DEFAULT_LIMIT_GB * GB

    @classmethod
    def configured(cls) -> Self | None:
        """The cache that the environment sets, or None if it is turned off."""
        place = os.environ.get(FOLDER_VARIABLE, "").strip()
        if place.lower() == OFF:
            return None
        folder = Path(place).expanduser() if place else user_cache_path("liquidity-regime", False)
        return cls(folder, _limit_bytes())

    def restore(self, key: str, folder: Path) -> bool:
        """Copy an entry's files into `folder`. Without a sound entry, none is left there."""
        path = self._path(key)
        copies = []
        try:
            with zipfile.ZipFile(path) as archive:
                if archive.read(key).decode().split("\n") != archive.namelist()[1:]:
                    raise zipfile.BadZipFile
                for name in archive.namelist()[1:]:
                    copies.append(folder / Path(name).name)
                    with archive.open(name) as kept, copies[-1].open("wb") as copy:
                        shutil.copyfileobj(kept, copy, _COPIED_BYTES)
        except Exception:  # zipfile fails on a damaged archive in a dozen different ways
            for each in copies:
                each.unlink(missing_ok=True)
            return False
        with suppress(OSError):
            os.utime(path)
        return True

    def keep(self, key: str, files: list[Path], label: str) -> str | None:
        """Make an entry of some files, or say why not. A run goes on either way."""
        if sum(file.stat().st_size for file in files) > self.limit_bytes:
            return f"The decoded data is larger than the whole cache. Raise {LIMIT_VARIABLE}."
        try:
            with atomic_path(self._path(key)) as scratch, zipfile.ZipFile(scratch, "w") as archive:
                archive.comment = label.encode(errors="replace")[:1000]
                # No checksum covers an archive's own list of names, so it holds a copy of that.
                archive.writestr(key, "\n".join(file.name for file in files))
                for file in files:
                    archive.write(file, file.name)
        except InputError:
            return (
                f"Cannot write to the cache in {self.folder}. Set {FOLDER_VARIABLE} to another "
                f"folder, or to {OFF}."
            )
        finally:
            self._shrink()
        return None

    def entries(self) -> list[Entry]:
        """The latest used comes first."""
        return sorted(self._named(_ENTRY), reverse=True)

    def clear(self) -> None:
        """Remove every entry, and what is half written."""
        for entry in [*self._named(_ENTRY), *self._named(_UNFINISHED)]:
            try:
                entry.path.unlink(missing_ok=True)
            except OSError as error:
                cause = f"Cannot remove {entry.path}: {error.strerror}."
                raise InputError(cause, "Check the folder's permissions.") from None

    def _shrink(self) -> None:
        long_ago_s = time.time() - _ABANDONED_AFTER_S
        unwanted = [entry for entry in self._named(_UNFINISHED) if entry.used_s < long_ago_s]
        total = 0
        for entry in self.entries():
            total += entry.size
            if total > self.limit_bytes:
                unwanted.append(entry)
        for entry in unwanted:
            with suppress(OSError):
                entry.path.unlink()

    def _named(self, pattern: re.Pattern[str]) -> Iterator[Entry]:
        for path in self.folder.glob("*"):
            if pattern.fullmatch(path.name):
                with suppress(OSError):  # another run has just removed it
                    status = path.stat()
                    yield Entry(status.st_mtime, status.st_size, path)

    def _path(self, key: str) -> Path:
        return self.folder / f"{key}.v{_FORMAT_VERSION}.zip"


@contextmanager
def turned_off() -> Iterator[None]:
    """Use no cache, here or in the processes that start meanwhile."""
    before = os.environ.get(FOLDER_VARIABLE, "")
    os.environ[FOLDER_VARIABLE] = OFF
    try:
        yield
    finally:
        os.environ[FOLDER_VARIABLE] = before


def _limit_bytes() -> int:
    text = os.environ.get(LIMIT_VARIABLE, "").strip()
    try:
        limit_gb = float(text or _DEFAULT_LIMIT_GB)
    except ValueError:
        limit_gb = math.nan
    if not 0 < limit_gb < 1e9:
        raise InputError(
            f"{LIMIT_VARIABLE} is {excerpt(text)}.",
            f"Set it to a positive number of gigabytes, such as 50. To keep nothing, set "
            f"{FOLDER_VARIABLE} to {OFF}.",
        )
    return round(limit_gb * GB)
