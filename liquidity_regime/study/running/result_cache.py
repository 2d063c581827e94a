"""Finished work on disk, filed under a hash of everything that it depends on."""

import hashlib
import json
import platform
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from liquidity_regime.core.files import write_text

FORMAT_VERSION = 1


@cache
def versions() -> dict[str, str]:
    """The software that a result depends on."""
    packages = ("liquidity-regime", "nautilus_trader", "numba", "numpy", "pandas", "scipy")
    source = {"source_sha256": source_digest(Path(__file__).parents[2])}
    return {"python": platform.python_version()} | {p: version(p) for p in packages} | source


def source_digest(folder: Path) -> str:
    """A hash of all the code in a folder and below it."""
    files = sorted(folder.rglob("*.py"))
    return hashlib.sha256(b"\0".join(file.read_bytes() for file in files)).hexdigest()


def fingerprint(identity: object) -> str:
    """A hash of a job's inputs and of the software."""

    def plain(value: object) -> object:
        return value.model_dump(mode="json") if isinstance(value, BaseModel) else repr(value)

    text = json.dumps([identity, versions()], default=plain, sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()


class ResultCache:
    """One JSON file per result. Anything unreadable counts as not done."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def get(self, key: str) -> dict[str, Any] | None:
        try:
            stored = json.loads((self.folder / f"{key}.json").read_bytes())
            return stored["result"] if stored["format_version"] == FORMAT_VERSION else None
        except (OSError, ValueError, KeyError, TypeError):
            return None

    def put(self, key: str, result: dict[str, Any]) -> None:
        stored = {"format_version": FORMAT_VERSION, "result": result}
        write_text(self.folder / f"{key}.json", json.dumps(stored))
