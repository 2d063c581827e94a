"""Each working parent as JSON, in a folder and in Nautilus's cache, which may have a database."""

import hashlib
import json
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal
from urllib.parse import quote, unquote

from pydantic import TypeAdapter
from pydantic_core import to_jsonable_python

from liquidity_regime.core.errors import InputError
from liquidity_regime.core.files import write_text
from liquidity_regime.core.locks import FolderLock
from liquidity_regime.execution.mandate import SavedWork
from liquidity_regime.nautilus.active_parent import ActiveParent
from liquidity_regime.nautilus.ticket import Ticket

_ENDED = b"ended"  # the cache can delete no key


@dataclass(frozen=True)
class SavedParent:
    format_version: Literal[1]
    ticket: Ticket
    work: SavedWork
    child_ids: dict[int, str]
    arrival_mid: float | None


_READER = TypeAdapter(SavedParent)


def encode(saved: SavedParent) -> str:
    """With a checksum, since a record that lost a fill or a limit would still look valid."""
    content = to_jsonable_python(saved, fallback=str)
    return json.dumps(content | {"checksum": _checksum(content)})


def decode(record: bytes) -> SavedParent:
    """Raises a `ValueError` unless it says just what was saved, in whatever layout."""
    content = json.loads(record)
    claimed = content.pop("checksum", None) if isinstance(content, dict) else None
    if claimed != _checksum(content):
        raise ValueError("The record does not match its checksum.")
    return _READER.validate_python(content)


class ParentFiles:
    """One algorithm's saved parents: ``STATE_DIR/ALGORITHM/PARENT.json``, if it has a folder."""

    def __init__(self, state_dir: Path | None, algorithm_id: str) -> None:
        self._folder = state_dir and state_dir / _file_name(algorithm_id)
        self._lock = self._folder and FolderLock(self._folder / ".lock", "another state_dir")
        self._cache: Any = None

    def use_cache(self, cache: Any) -> None:
        self._cache = cache

    def save(self, active: ActiveParent) -> None:
        """Once this returns, the file survives a crash. A cache's database lags a little."""
        if self._folder is None and self._cache is None:
            return
        work = active.working.saved()
        child_ids = {number: active.child_ids[number].value for number in work.children}
        text = encode(SavedParent(1, active.ticket, work, child_ids, active.arrival_mid))
        if self._cache is not None:
            self._cache.add(_key(active.ticket.id), text.encode())
        if self._folder:
            write_text(self._path(active.ticket.id), text)

    def delete(self, parent_id: str) -> None:
        if self._cache is not None:
            self._cache.add(_key(parent_id), _ENDED)
        if self._folder:
            with suppress(OSError):  # the next start would only report the parent again
                self._path(parent_id).unlink()

    def parent_ids(self) -> list[str]:
        """Of the parents in the folder."""
        paths = sorted(self._folder.glob("*.json")) if self._folder else []
        return [unquote(path.stem) for path in paths]

    def read_file(self, parent_id: str) -> SavedParent:
        """A file that cannot be read is set aside, so that nothing replaces it."""
        path = self._path(parent_id)
        try:
            return decode(path.read_bytes())
        except (OSError, ValueError):
            aside = path.with_suffix(".unreadable")
            with suppress(OSError):
                path.rename(aside)
            raise _unreadable(f"{path}, now {aside.name},") from None

    def read_cached(self, parent_id: str) -> SavedParent | None:
        content = self._cache and self._cache.get(_key(parent_id))
        if not content or bytes(content) == _ENDED:
            return None
        try:
            return decode(bytes(content))
        except ValueError:
            raise _unreadable(f"The cache's record of {parent_id}") from None

    def close(self) -> None:
        if self._lock:
            self._lock.release()

    def _path(self, parent_id: str) -> Path:
        assert self._folder
        return self._folder / f"{_file_name(parent_id)}.json"


def _checksum(content: object) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


def _unreadable(what: str) -> InputError:
    return InputError(
        f"{what} is damaged, was edited, or comes from a later version.",
        "The children that can be found are cancelled. Check at the venue what it has traded.",
    )


def _file_name(name: str) -> str:
    return quote(name, safe="")


def _key(parent_id: str) -> str:
    return f"liquidity_regime.parent.{parent_id}"
