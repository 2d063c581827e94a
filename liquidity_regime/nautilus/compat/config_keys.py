"""Nautilus 2's configs swallow unknown keys, and version 1's name no near one."""

import difflib
from collections.abc import Collection, Iterable

from liquidity_regime.core.errors import InputError


class UnknownKeyError(InputError, TypeError):
    """Also a `TypeError`, which is what Python and Nautilus 1 raise for an unknown keyword."""


def refuse_unknown_keys(config: str, given: Iterable[str], known: Collection[str]) -> None:
    """Raise for the first of the `given` keys that the config does not have."""
    for key in given:
        if key not in known:
            near = difflib.get_close_matches(key.lower(), known, n=1)
            hint = f"Did you mean {near[0]}?" if near else f"The keys are {', '.join(known)}."
            raise UnknownKeyError(f"{config}: Unknown key {key}.", hint)
