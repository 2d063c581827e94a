"""A lock on a folder that works on every system, and that ends with its process."""

import sqlite3
from pathlib import Path

from liquidity_regime.core.errors import InputError


class Lock:
    """Holds `path` as an SQLite database, which takes whatever lock the system offers."""

    def __init__(self, path: Path, remedy: str) -> None:
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            self._database = sqlite3.connect(
                path, timeout=0, isolation_level=None, check_same_thread=False
            )
        except (OSError, sqlite3.Error) as error:
            cause = getattr(error, "strerror", error)
            raise InputError(f"Cannot write {path.parent}: {cause}.", f"Use {remedy}.") from None
        try:
            self._database.execute("PRAGMA journal_mode = OFF")
            self._database.execute("BEGIN EXCLUSIVE")
        except sqlite3.Error as error:
            self.release()
            if error.sqlite_errorcode == sqlite3.SQLITE_BUSY:
                raise InputError(
                    f"Another run is using {path.parent}.", f"Stop it, or use {remedy}."
                ) from None
            raise InputError(f"Cannot lock {path}: {error}.", f"Use {remedy}.") from None

    def release(self) -> None:
        self._database.close()
