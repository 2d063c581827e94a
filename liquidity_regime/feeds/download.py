"""Tardis's free days: the first of each month."""

import asyncio
import datetime as dt
import logging
import re
import time
from collections.abc import Callable, Coroutine
from contextlib import suppress
from pathlib import Path
from typing import Any, Self
from urllib.error import HTTPError

from liquidity_regime.core.errors import InputError
from liquidity_regime.core.text import one_line

DATA_TYPES = "trades", "incremental_book_L2"
SILENCE_S = 60.0

_TOO_MANY_REQUESTS = 429


def free_days(first_month: str, last_month: str) -> list[dt.date]:
    """The first of each month in a range such as ``2024-01`` to ``2024-03``, ends included."""
    first, last = _month_number(first_month), _month_number(last_month)
    days = [dt.date(number // 12, number % 12 + 1, 1) for number in range(first, last + 1)]
    if not days or days[-1] >= dt.datetime.now(dt.UTC).date():
        raise InputError(
            f"The months {first_month} to {last_month} are in the wrong order or not yet past.",
            "Correct --from and --to.",
        )
    return days


def download_day(
    exchange: str,
    symbol: str,
    day: dt.date,
    folder: Path,
    endpoint: str | None = None,
    on_wait: Callable[[float], None] = lambda _: None,
) -> None:
    """Fetch a day's trades and book into `folder`. Files that are there already are kept.

    `on_wait` is told how many seconds the download pauses for, whenever Tardis limits its rate.
    """
    try:
        from tardis_dev import download_datasets_async
    except ImportError:
        raise InputError(
            "Downloading needs tardis-dev.", "Install it: pip install 'liquidity-regime[tardis]'."
        ) from None
    if not re.fullmatch(r"[a-z0-9-]+", exchange):
        raise InputError(f"{exchange!r} is no Tardis exchange.", "Write it like binance-futures.")
    what = f"{symbol} on {exchange} for {day}"
    dates = (str(day), str(day + dt.timedelta(1)))
    where: dict[str, Any] = {"download_dir": str(folder)} | (
        {"endpoint": endpoint} if endpoint else {}
    )
    try:
        folder.mkdir(parents=True, exist_ok=True)
        work = download_datasets_async(exchange, DATA_TYPES, [symbol], *dates, **where)
        with _RateLimits(on_wait) as limits:
            asyncio.run(_while_growing(work, lambda: _size(folder), limits))
    except HTTPError as error:
        reason = one_line(error.reason)
        if error.code == _TOO_MANY_REQUESTS:
            raise InputError(
                f"Tardis's rate limit stops the download of {what} ({reason}).",
                "Run this again later; finished files are kept.",
            ) from None
        raise InputError(
            f"Tardis refused {what} ({error.code}: {reason}).",
            "Check the exchange, the symbol and the month against Tardis's list of what it has.",
        ) from None
    except TimeoutError:
        raise InputError(
            f"Nothing of {what} has arrived for {SILENCE_S:g} s.",
            f"Check the network and the free space in {folder}, then run this again; finished "
            "files are kept.",
        ) from None
    except OSError as error:
        raise InputError(
            f"Cannot download {what} to {folder}: {error}.", "Check the folder."
        ) from None


class _RateLimits(logging.Filter):
    """Learns when tardis-dev waits out a rate limit, which it discloses only in its debug log."""

    def __init__(self, on_wait: Callable[[float], None]) -> None:
        super().__init__()
        self.until = 0.0
        self._on_wait = on_wait
        self._logger = logging.getLogger("tardis_dev._http")
        self._own_level = self._logger.level
        self._shown_level = self._logger.getEffectiveLevel()

    def __enter__(self) -> Self:
        self._logger.addFilter(self)
        self._logger.setLevel(logging.DEBUG)
        return self

    def __exit__(self, *_: object) -> None:
        self._logger.removeFilter(self)
        self._logger.setLevel(self._own_level)

    def filter(self, record: logging.LogRecord) -> bool:
        match record.args:
            case (_, float(wait_s), HTTPError() as error) if error.code == _TOO_MANY_REQUESTS:
                self.until = time.monotonic() + wait_s
                self._on_wait(wait_s)
        return record.levelno >= self._shown_level


async def _while_growing(
    work: Coroutine[Any, Any, None], size: Callable[[], int], limits: _RateLimits
) -> None:
    """Give up on a stalled download, which tardis-dev would retry for most of an hour."""
    task = asyncio.create_task(work)
    seen = size()
    since = time.monotonic()
    while not task.done():
        await asyncio.wait([task], timeout=SILENCE_S / 60)
        if (now := size()) != seen:
            seen = now
            since = time.monotonic()
        elif time.monotonic() - max(since, limits.until) > SILENCE_S:
            raise TimeoutError
    task.result()


def _size(folder: Path) -> int:
    total = 0
    for file in folder.iterdir():
        with suppress(FileNotFoundError):  # renamed on completion
            total += file.stat().st_size
    return total


def _month_number(text: str) -> int:
    month = re.fullmatch(r"(20\d\d)-(0?[1-9]|1[0-2])(-01)?", text.strip())
    if not month:
        raise InputError(
            f"Cannot use the month {text!r}.", "Only first days are free: write it like 2024-03."
        )
    return int(month[1]) * 12 + int(month[2]) - 1
