"""The temporary folder of decoded days, which a later run removes if this one is killed."""

import os
import platform
import shutil
import sqlite3
import tempfile
import weakref
from contextlib import suppress
from pathlib import Path

_PREFIX = "liquidity-regime-"
_LOCK = "lock"
_OWNER = "owner"
_lent: set["ScratchFolder"] = set()


class ScratchFolder:
    """A temporary folder. It goes with its last day, or at exit once a day has been pickled.

    Its process holds a lock in it, which the system releases however that process ends.
    """

    def __init__(self) -> None:
        remove_abandoned()
        self.folder = Path(tempfile.mkdtemp(prefix=_PREFIX))
        lock = None
        with suppress(sqlite3.Error, OSError):  # where nothing can be locked, nothing is marked
            lock = _locked(self.folder)
            (self.folder / _OWNER).write_text(_owner())
        weakref.finalize(self, _remove, self.folder, lock, os.getpid())

    def __getstate__(self) -> dict[str, Path]:
        _lent.add(self)
        return {"folder": self.folder}


def remove_abandoned() -> None:
    """Remove the folders of this machine's runs that have ended without removing them."""
    for mark in Path(tempfile.gettempdir()).glob(f"{_PREFIX}*/{_OWNER}"):
        with suppress(sqlite3.Error, OSError, ValueError):
            if mark.read_text() == _owner():
                _locked(mark.parent).close()
                shutil.rmtree(mark.parent, ignore_errors=True)


def _owner() -> str:
    """Machines that share a folder may not see each other's locks."""
    return platform.node()


def _locked(folder: Path) -> sqlite3.Connection:
    """SQLite takes whatever lock the system offers, and fails at once if another holds it."""
    lock = sqlite3.connect(folder / _LOCK, timeout=0, isolation_level=None, check_same_thread=False)
    try:
        lock.execute("PRAGMA journal_mode = OFF")
        lock.execute("BEGIN EXCLUSIVE")
    except sqlite3.Error:
        lock.close()
        raise
    return lock


def _remove(folder: Path, lock: sqlite3.Connection | None, owner: int) -> None:
    if os.getpid() == owner:
        if lock:
            lock.close()
        shutil.rmtree(folder, ignore_errors=True)
