"""Finished work on disk, filed under a hash of everything that it depends on."""

import json
from pathlib import Path
from typing import Any

from liquidity_regime.core.files import write_text

FORMAT_VERSION = 1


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
