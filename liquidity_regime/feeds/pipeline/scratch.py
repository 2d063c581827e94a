"""The temporary folder of decoded days, which a later run removes if this one is killed."""

import os
import platform
import shutil
import tempfile
import weakref
from contextlib import suppress
from pathlib import Path

from liquidity_regime.core.errors import InputError
from liquidity_regime.core.locks import FolderLock

_PREFIX = "liquidity-regime-"
_LOCK = "lock"
_OWNER = "machine"
_lent: set["ScratchFolder"] = set()


class ScratchFolder:
    """A temporary folder. It goes with its last day, or at exit once a day has been pickled.

    Its process holds a lock in it, which the system releases however that process ends.
    """

    def __init__(self) -> None:
        remove_abandoned()
        self.folder = Path(tempfile.mkdtemp(prefix=_PREFIX))
        lock = None
        with suppress(InputError, OSError):  # where nothing can be locked, nothing is marked
            lock = FolderLock(self.folder / _LOCK)
            (self.folder / _OWNER).write_text(_owner())
        weakref.finalize(self, _remove, self.folder, lock, os.getpid())

    def __getstate__(self) -> dict[str, Path]:
        _lent.add(self)
        return {"folder": self.folder}


def remove_abandoned() -> None:
    """Remove the folders of this machine's runs that have ended without removing them."""
    for mark in Path(tempfile.gettempdir()).glob(f"{_PREFIX}*/{_OWNER}"):
        with suppress(InputError, OSError, UnicodeError):
            if mark.read_text() == _owner():
                FolderLock(mark.parent / _LOCK).release()
                shutil.rmtree(mark.parent, ignore_errors=True)


def _owner() -> str:
    """Machines that share a folder may not see each other's locks."""
    return platform.node()


def _remove(folder: Path, lock: FolderLock | None, owner: int) -> None:
    if os.getpid() == owner:
        if lock:
            lock.release()
        shutil.rmtree(folder, ignore_errors=True)
