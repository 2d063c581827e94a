"""Which folder serves which NautilusTrader. No other code asks what version runs."""

import re

_FOLDERS = {(1, 231): "v1", (2, 0): "v2"}
_TOO_EARLY = re.compile(r"2\.0\.0(?:\.dev|a|b|rc[1-6](?!\d))")


def folder_for(version: str) -> str:
    """The folder for a version of nautilus_trader, or an `ImportError` that says what to do."""
    folder = _FOLDERS.get(tuple(map(int, re.findall(r"\d+", version)[:2])))  # type: ignore[arg-type]
    if folder is None or _TOO_EARLY.match(version):
        raise ImportError(
            f"liquidity-regime does not support nautilus_trader {version}. It works with 1.231 "
            "and with 2.0 from 2.0.0rc7: run `pip install nautilus_trader==1.231.0` or "
            "`pip install nautilus_trader==2.0.0rc7`."
        )
    return folder
