"""Writing a config that a user will read and edit."""

import itertools
import os
from collections.abc import Iterator, Mapping
from copy import deepcopy
from pathlib import Path
from textwrap import wrap
from typing import Any

import yaml

from liquidity_regime.core.files import write_text

type Keys = dict[str, Any]

_WIDTH = 100


def relocated(keys: Keys, source: Path, target: Path) -> Keys:
    """The keys of a config in the folder `source`, as one in the folder `target` must have them."""

    def moved(path: str) -> str:
        if path.startswith(("/", "~")):
            return path
        return os.path.relpath((source / path).resolve(), target.resolve())

    keys = deepcopy(keys)
    if paths := keys.get("data", {}).get("paths"):
        keys["data"]["paths"] = [moved(path) for path in paths]
    for section, name in (("reference", "model"), ("orders", "file")):
        if path := keys.get(section, {}).get(name):
            keys[section][name] = moved(path)
    return keys


def commented(keys: Keys, heading: str, comments: Mapping[str, str]) -> str:
    """YAML with each of the `comments` above its dotted key."""

    def comment(text: str, indent: str = "") -> list[str]:
        return [f"{indent}# {line}" for line in wrap(text, _WIDTH - 4)]

    def lines(name: str, value: Any) -> Iterator[str]:
        yield ""
        yield from comment(comments.get(name, ""))
        if not (isinstance(value, dict) and value):
            yield _entry(name, value)
            return
        yield f"{name}:"
        for key, inner in value.items():
            yield from comment(comments.get(f"{name}.{key}", ""), "  ")
            yield f"  {_entry(key, inner)}"

    body = (line for name, value in keys.items() for line in lines(name, value))
    return "\n".join([*comment(heading), *body, ""])


def save_beside_others(folder: Path, name: str, text: str) -> Path:
    """Write `text` under `name`, or under a numbered name if the user may have edited that file."""
    first = folder / name
    numbered = (first.with_stem(f"{first.stem}-{k}") for k in itertools.count(2))
    path = next(
        path
        for path in itertools.chain([first], numbered)
        if not path.exists() or (path.is_file() and path.read_bytes() == text.encode())
    )
    write_text(path, text)
    return path


def _entry(key: str, value: Any) -> str:
    text = yaml.safe_dump({key: value}, default_flow_style=True, sort_keys=False, width=10**6)
    return text.strip()[1:-1]
