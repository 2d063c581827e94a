"""Mutable records that compiled functions share and Python passes around cheaply."""

from collections.abc import Sequence
from typing import Any

import numba
from numba.experimental import structref


class StructType(numba.types.StructRef):  # type: ignore[misc]
    """Subclass this once per record, to give numba a type of its own for it."""

    def preprocess_fields(self, fields: Sequence[tuple[str, Any]]) -> tuple[tuple[str, Any], ...]:
        return tuple((name, numba.types.unliteral(kind)) for name, kind in fields)


class Struct(structref.StructRefProxy):  # type: ignore[misc]
    """Subclass this and annotate the fields, which only compiled code can read or write."""

    def __init_subclass__(cls, numba_type: type[StructType]) -> None:
        structref.define_proxy(cls, structref.register(numba_type), list(cls.__annotations__))
