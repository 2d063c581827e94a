"""What a paper run did, as it happened: one JSON object a line, only ever appended to."""

import json
import os
from pathlib import Path
from typing import Any

from liquidity_regime.core.errors import InputError
from liquidity_regime.core.locks import FolderLock

FORMAT_VERSION = 1

type Entry = dict[str, Any]


def read_records(path: Path) -> list[Entry]:
    """Every whole record of a journal, which is neither locked nor changed."""
    records = []
    for number, line in enumerate(path.read_bytes().split(b"\n")[:-1], 1):
        try:
            record = json.loads(line)
            known = record["kind"] != "start" or record["format_version"] == FORMAT_VERSION
        except (ValueError, KeyError, TypeError):
            known = False
        if not known:
            raise InputError(
                f"{path}, line {number}, is damaged or comes from a later version.",
                "Mend the line, upgrade, or use another --out.",
            )
        records.append(record)
    return records


class Journal:
    """Holds a folder's journal, and a lock that keeps a second run out of it.

    Attributes
    ----------
    failure
        Why a record could not be written. From then on, records are kept in memory only.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self.failure = ""
        self._unwritten: list[Entry] = []
        self._lock = FolderLock(path.parent / ".journal.lock", "another --out")
        try:
            path.touch()
            self.records()  # refuse a file that is not ours before changing it
            self._file = path.open("a+b", buffering=0)
        except (OSError, InputError) as error:
            self._lock.release()
            if isinstance(error, InputError):
                raise
            raise InputError(
                f"Cannot write {path}: {error.strerror}.", "Choose another --out."
            ) from None
        whole = path.read_bytes().rfind(b"\n") + 1
        self._file.truncate(whole)  # a crash may have torn the last line

    def records(self) -> list[Entry]:
        """Every whole record so far."""
        return read_records(self.path) + self._unwritten

    def add(self, kind: str, **content: Any) -> None:
        """Append a record, which then outlives the process. A fill also outlives the machine."""
        record = (
            {"kind": kind}
            | ({"format_version": FORMAT_VERSION} if kind == "start" else {})
            | content
        )
        line = json.dumps(record).encode() + b"\n"
        try:
            while line and not self.failure:
                line = line[self._file.write(line) :]
            if kind == "fill":
                os.fsync(self._file.fileno())
        except OSError as error:
            self.failure = self.failure or f"Cannot write {self.path}: {error.strerror}."
        if line:
            self._unwritten.append(record)

    @property
    def unwritten(self) -> list[str]:
        """The lines that did not reach the file."""
        return [json.dumps(record) for record in self._unwritten]

    def close(self) -> None:
        self._file.close()
        self._lock.release()
