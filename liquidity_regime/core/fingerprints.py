"""Hashes of all that a stored result depends on, so that it is never taken for another."""

import hashlib
import json
import platform
from functools import cache
from importlib.metadata import version
from pathlib import Path

from pydantic import BaseModel


@cache
def versions() -> dict[str, str]:
    """The software that a result depends on."""
    packages = ("liquidity-regime", "nautilus_trader", "numba", "numpy", "pandas", "scipy")
    source = {"source_sha256": source_digest(Path(__file__).parents[1])}
    return {"python": platform.python_version()} | {p: version(p) for p in packages} | source


def source_digest(folder: Path) -> str:
    """A hash of all the code in a folder and below it."""
    files = sorted(folder.rglob("*.py"))
    return hashlib.sha256(b"\0".join(file.read_bytes() for file in files)).hexdigest()


def fingerprint(identity: object) -> str:
    """A hash of some work's inputs and of the software."""

    def plain(value: object) -> object:
        return value.model_dump(mode="json") if isinstance(value, BaseModel) else repr(value)

    text = json.dumps([identity, versions()], default=plain, sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()
