"""Work on a second core, for steps that release the GIL."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import islice


def one_ahead[T](items: Iterator[T]) -> Iterator[T]:
    """The same items and errors in the same order, each made while the one before is in use.

    The first two are made here, since many callers want only a look, and many files hold no more.
    """
    yield from islice(items, 2)
    thread = ThreadPoolExecutor(1)
    try:
        coming = thread.submit(list, islice(items, 1))
        while made := coming.result():
            coming = thread.submit(list, islice(items, 1))
            yield made.pop()
    finally:
        thread.shutdown(wait=False)  # the garbage collector may close this from that very thread
