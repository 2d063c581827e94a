"""Each working parent as JSON, in a folder and in Nautilus's cache, which may have a database."""

import json
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, Literal
from urllib.parse import quote

from pydantic import TypeAdapter, ValidationError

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
        saved = SavedParent(1, active.ticket, work, child_ids, active.arrival_mid)
        text = json.dumps(asdict(saved), default=str)
        if self._cache is not None:
            self._cache.add(_key(active.ticket.id), text.encode())
        if self._folder:
            write_text(self._folder / f"{_file_name(active.ticket.id)}.json", text)

    def delete(self, parent_id: str) -> None:
        if self._cache is not None:
            self._cache.add(_key(parent_id), _ENDED)
        if self._folder:
            with suppress(OSError):  # the next start would only report the parent again
                (self._folder / f"{_file_name(parent_id)}.json").unlink()

    def paths(self) -> list[Path]:
        return sorted(self._folder.glob("*.json")) if self._folder else []

    def read_file(self, path: Path) -> SavedParent:
        try:
            return _parse(path.read_bytes(), str(path))
        except OSError as error:
            raise InputError(
                f"Cannot read {path}: {error.strerror}.", "Check its permissions."
            ) from None

    def read_cached(self, parent_id: str) -> SavedParent | None:
        content = self._cache and self._cache.get(_key(parent_id))
        if not content or bytes(content) == _ENDED:
            return None
        return _parse(bytes(content), f"The cache's record of {parent_id}")

    def close(self) -> None:
        if self._lock:
            self._lock.release()


def _parse(content: bytes, where: str) -> SavedParent:
    try:
        return _READER.validate_json(content)
    except ValidationError:
        raise InputError(
            f"{where} is damaged, or comes from a later version.",
            "Check that parent's orders at the venue. Then upgrade, or delete it.",
        ) from None


def _file_name(name: str) -> str:
    return quote(name, safe="")


def _key(parent_id: str) -> str:
    return f"liquidity_regime.parent.{parent_id}"
