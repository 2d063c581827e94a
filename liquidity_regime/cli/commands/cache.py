"""`liquidity-regime cache`."""

import datetime as dt
from typing import Annotated

import typer

from liquidity_regime.cli import console
from liquidity_regime.core.user_cache import FOLDER_VARIABLE, GB, LIMIT_VARIABLE, UserCache

_MOST_LISTED = 30


def cache(
    clear: Annotated[bool, typer.Option("--clear", help="Remove all that it holds.")] = False,
) -> None:
    """Show or clear the decoded market data that is kept between runs."""
    if (store := UserCache.configured()) is None:
        console.out.print(f"The cache is turned off, by --no-cache or by {FOLDER_VARIABLE}.")
        return
    entries = store.entries()
    held = _size(sum(entry.size for entry in entries))
    if clear:
        store.clear()
        console.out.print(f"Removed {held} from the cache in {store.folder}.")
        return
    console.out.print(
        f"The cache in {store.folder} holds {held} of at most {_size(store.limit_bytes)}. "
        f"{FOLDER_VARIABLE} moves it, and {LIMIT_VARIABLE} sets its limit."
    )
    if entries:
        console.out.print(f"\n{'Last used':16}  {'Size':>9}  Content")
    for entry in entries[:_MOST_LISTED]:
        used = dt.datetime.fromtimestamp(entry.used_s).astimezone()
        console.out.print(f"{used:%Y-%m-%d %H:%M}  {_size(entry.size):>9}  {entry.label}")
    if older := entries[_MOST_LISTED:]:
        console.out.print(f"Older entries: {len(older):,}.")


def _size(count: int) -> str:
    return f"{count / GB:,.1f} GB" if count >= GB else f"{count / 1e6:,.1f} MB"
