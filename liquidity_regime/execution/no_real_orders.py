"""The guard that keeps keys and real execution out of a config."""

import re
from typing import Any

from liquidity_regime.core.errors import InputError

_FORBIDDEN = re.compile(r"^exec|api.?key|private.?key|secret|passphrase|password", re.IGNORECASE)


def refuse_real_execution(section: Any) -> Any:
    """Pass a config's section on, unless it asks for real orders or holds credentials."""
    for key, value in section.items() if isinstance(section, dict) else ():
        sandbox = key == "execution" and value == "sandbox"
        if _FORBIDDEN.search(str(key)) and not sandbox:
            raise InputError(
                f"`{key}` asks for real execution, but a paper run can never send a real order"
                " and needs no keys.",
                "Remove it.",
            )
    return section
