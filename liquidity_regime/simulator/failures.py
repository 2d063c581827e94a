"""Exceptions in handlers, which Nautilus 2 only logs."""

from collections.abc import Callable
from functools import partial
from typing import Any


def note_errors(component: Any, errors: list[Exception], *more: str) -> None:
    """Have a component's own `on_*` methods, and `more`, add what they raise to `errors`."""

    def noting(handler: Callable[..., Any], *arguments: Any) -> Any:
        try:
            return handler(*arguments)
        except Exception as error:
            errors.append(error)
            raise

    own = (kind for kind in type(component).__mro__ if not kind.__module__.startswith("nautilus_"))
    for name in {name for kind in own for name in vars(kind) if name.startswith("on_")} | {*more}:
        if callable(handler := getattr(component, name)):
            setattr(component, name, partial(noting, handler))
