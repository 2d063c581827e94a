"""Samples to copy. They import only Nautilus and the public API of liquidity_regime.

The two Nautilus versions spell their imports and handlers differently, so each has a folder: v1/
for NautilusTrader 1.231, and v2/ for 2.0. Copy from the one that you have. The modules beside
this file run on either, most of them by passing on to their namesake in the right folder.
"""

import sys
from importlib.metadata import version

NAUTILUS_VERSION = version("nautilus_trader")
INSTALLED = "strategies.v1" if NAUTILUS_VERSION.startswith("1.") else "strategies.v2"


def exit_unless_installed(package: str) -> None:
    """Say which samples to use, before one of the others fails on a Nautilus import."""
    if package != INSTALLED:
        sys.exit(
            f"The samples in {package} do not run on NautilusTrader {NAUTILUS_VERSION}, "
            f"which you have. Use the same name in {INSTALLED}."
        )
