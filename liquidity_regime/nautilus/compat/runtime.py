"""`native`: the installed NautilusTrader, under the same names in every version."""

from importlib import import_module
from typing import TYPE_CHECKING

import nautilus_trader

from liquidity_regime.nautilus.compat.versions import folder_for

if TYPE_CHECKING:
    from liquidity_regime.nautilus.compat import v2 as native
else:
    native = import_module(f"{__package__}.{folder_for(nautilus_trader.__version__)}")

__all__ = ["native"]
