"""Decoded days in the user's cache, filed under the files' content, the options and the code."""

import hashlib
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from importlib.metadata import version
from pathlib import Path

from pydantic import ConfigDict, TypeAdapter
from pydantic_core import PydanticSerializationError

from liquidity_regime.core.fingerprints import fingerprint
from liquidity_regime.core.user_cache import UserCache
from liquidity_regime.feeds.files.source import Source
from liquidity_regime.feeds.pipeline.decoded import DayHeader, DecodedDay
from liquidity_regime.feeds.pipeline.piece_file import writing
from liquidity_regime.feeds.pipeline.scratch import ScratchFolder

_HEADERS = "days.json"
_READING_PACKAGES = "databento-dbn", "exchange-calendars", "pyarrow", "tzdata"


@dataclass(frozen=True)
class Reading[Day: DayHeader]:
    """The days in some files.

    Attributes
    ----------
    span_ns
        The arrival times of the files' first and last rows, within the hours or not.
    opens_afresh
        Whether the book begins with a snapshot, or there is none. Then no earlier file matters.
    """

    days: list[Day]
    span_ns: tuple[int, int]
    opens_afresh: bool

    __pydantic_config__ = ConfigDict(ser_json_inf_nan="constants")


class KeptReadings:
    """The cache as one call of `read_days` sees it. Without one, nothing is found or kept."""

    def __init__(self, store: UserCache | None) -> None:
        self._store = store
        self._hashes: dict[Path, str] = {}
        self._stamps: dict[Path, object] = {}

    def find_or_read(
        self, sources: Sequence[Source], inputs: object, read: Callable[[], Reading[DecodedDay]]
    ) -> Reading[DecodedDay]:
        """The reading of `sources`. `inputs` are all else that it depends on."""
        if self._store is None:
            return read()
        files = [(source.name, source.member, self._hash(source)) for source in sources]
        key = fingerprint([files, inputs, _reading_versions()])
        if found := _find(self._store, key):
            return found
        reading = read()
        # A file that is still being written may have given other rows than those that were hashed.
        if all(_stamp(source.path) == self._stamps[source.path] for source in sources):
            _keep(self._store, key, reading)
        return reading

    def _hash(self, source: Source) -> str:
        path = source.path
        if path not in self._hashes:
            self._stamps[path] = _stamp(path)
            try:
                with path.open("rb") as file:
                    self._hashes[path] = hashlib.file_digest(file, "sha256").hexdigest()
            except OSError as error:
                raise source.damaged(error) from None
        return self._hashes[path]


def _find(store: UserCache, key: str) -> Reading[DecodedDay] | None:
    scratch = ScratchFolder()
    if not store.restore(key, scratch.folder):
        return None
    kept = _json().validate_json((scratch.folder / _HEADERS).read_bytes())
    days = [DecodedDay(**vars(header), scratch=scratch) for header in kept.days]
    return Reading(days, kept.span_ns, kept.opens_afresh)


def _keep(store: UserCache, key: str, reading: Reading[DecodedDay]) -> None:
    days = reading.days
    headers = Reading[DayHeader]([*days], reading.span_ns, reading.opens_afresh)
    path = days[0].scratch.folder / _HEADERS
    try:
        text = _json().dump_json(headers)
    except PydanticSerializationError:  # a note names a file whose name is not Unicode
        return
    with writing(path):
        path.write_bytes(text)
    dates = f"from {days[0].session.day} to" if days[1:] else "on"
    label = f"rows of {days[0].instrument.symbol} {dates} {days[-1].session.day}"
    if failure := store.keep(key, [path, *(day.file.path for day in days)], label):
        warnings.warn(f"The next run will have to decode this data again. {failure}", stacklevel=1)


def _stamp(path: Path) -> object:
    try:
        status = path.stat()
    except OSError:
        return object()
    return status.st_size, status.st_mtime_ns, status.st_ino


@cache
def _json() -> TypeAdapter[Reading[DayHeader]]:
    return TypeAdapter(Reading[DayHeader])


@cache
def _reading_versions() -> list[str]:
    return [version(package) for package in _READING_PACKAGES]
