"""Compilation with numba, cached on disk and transparent to the type checker."""

from collections.abc import Callable
from typing import Any, cast

import numba


def compiled[F: Callable[..., Any]](function: F) -> F:
    """Compile `function` at its first call. It releases the GIL and divides as NumPy does."""
    return cast(F, numba.njit(cache=True, nogil=True, error_model="numpy")(function))


def inlined[F: Callable[..., Any]](function: F) -> F:
    """Compile a small helper into its callers, which spares a hot loop the reference counting."""
    return cast(F, numba.njit(inline="always", error_model="numpy")(function))
