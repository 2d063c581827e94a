"""How a job tells its process of the rows that it has replayed, for the progress of a long day."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_listener = ContextVar[Callable[[int], None] | None]("listener", default=None)


def note_rows(count: int) -> None:
    """Say that the job which is running has replayed `count` rows so far."""
    if listener := _listener.get():
        listener(count)


@contextmanager
def rows_to(listener: Callable[[int], None]) -> Iterator[None]:
    """Pass what is noted inside the block to `listener`."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)
