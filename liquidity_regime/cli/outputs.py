"""A check of a command's output files, made before the work."""

from collections.abc import Iterable
from pathlib import Path

from liquidity_regime.core.errors import InputError


def check_outputs(outputs: Iterable[Path | None], inputs: Iterable[Path | None]) -> None:
    """Refuse an output that is a folder, an input, or another output."""
    taken = {path.resolve() for path in inputs if path}
    for path in filter(None, outputs):
        if path.is_dir():
            raise InputError(f"{path} is a folder.", "Name a file to write.")
        if path.resolve() in taken:
            raise InputError(f"{path} is also an input or another output.", "Choose another name.")
        taken.add(path.resolve())
