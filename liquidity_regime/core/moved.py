"""Import paths that a release made public, and that must outlive a move of what they name."""

from collections.abc import Callable
from importlib import import_module
from typing import Any


def forward(module: str, *names: str) -> Callable[[str], Any]:
    """A `__getattr__` for `module`, which finds each of `names` in the package's public API.

    It serves users' programs alone. The package imports each name from where it now lives.
    """

    def find(name: str) -> Any:
        if name not in names:
            raise AttributeError(f"module {module!r} has no attribute {name!r}")
        return getattr(import_module("liquidity_regime"), name)

    return find
