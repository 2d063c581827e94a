"""A lock on a folder, which ends with its process however that ends."""

from pathlib import Path

from filelock import FileLock, Timeout

from liquidity_regime.core.errors import InputError


class FolderLock:
    """Holds the file `path` until `release`. An error advises using the place `instead`."""

    def __init__(self, path: Path, instead: str = "another folder") -> None:
        folder = path.parent
        self._lock = FileLock(path, blocking=False, thread_local=False)
        try:
            folder.mkdir(parents=True, exist_ok=True)
            self._lock.acquire()
        except Timeout:
            cause = f"Another run is using {folder}."
            raise InputError(cause, f"Stop it, or use {instead}.") from None
        except OSError as error:
            cause = f"Cannot write {folder}: {error.strerror}."
            raise InputError(cause, f"Use {instead}.") from None

    def release(self) -> None:
        self._lock.release()
