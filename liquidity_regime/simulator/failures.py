"""Exceptions in handlers, which Nautilus 2 only logs."""

from collections.abc import Callable
from typing import Any

from liquidity_regime.nautilus.timer import Clock


def noting[**P, R](handler: Callable[P, R], errors: list[Exception]) -> Callable[P, R]:
    """`handler`, which also adds what it raises to `errors`."""

    def handle(*arguments: P.args, **keywords: P.kwargs) -> R:
        try:
            return handler(*arguments, **keywords)
        except Exception as error:
            errors.append(error)
            raise

    return handle


def note_errors(component: Any, errors: list[Exception]) -> None:
    """Have a Nautilus component's own `on_*` methods add what they raise to `errors`.

    The component may be a user's, and Nautilus calls it directly. So nothing can stand in between,
    and the methods are replaced.
    """
    own = (kind for kind in type(component).__mro__ if not kind.__module__.startswith("nautilus_"))
    for name in {name for kind in own for name in vars(kind) if name.startswith("on_")}:
        if callable(handler := getattr(component, name)):
            setattr(component, name, noting(handler, errors))


class NotingClock:
    """A clock whose alerts add what they raise to `errors`."""

    def __init__(self, clock: Clock, errors: list[Exception]) -> None:
        self._clock = clock
        self._errors = errors

    def timestamp_ns(self) -> int:
        return self._clock.timestamp_ns()

    def set_time_alert_ns(self, name: str, alert_time_ns: int, callback: Any) -> None:
        self._clock.set_time_alert_ns(name, alert_time_ns, noting(callback, self._errors))
