"""How a trader changes a parent that is at work."""

import math
from dataclasses import KW_ONLY, dataclass
from typing import Literal, SupportsFloat

from liquidity_regime.core.errors import InputError
from liquidity_regime.nautilus.compat.runtime import native

_ACTIONS = ("amend", "pause", "resume", "stop", "release")
_CHANGES = ("quantity", "limit", "horizon_secs", "urgency")


@dataclass(frozen=True)
class ParentCommand:
    """Publish it on `ParentCommand.TOPIC`, or pass it to the algorithm's `obey`.

    Nautilus's `modify_order` never reaches an algorithm, and its `market_exit` may not.

    Attributes
    ----------
    action
        ``amend``, ``pause``, ``resume``, ``stop`` or ``release``. A pause cancels what rests, and
        does not move the parent's end. A release is your word that the children whose cancels the
        venue never confirmed are gone.
    client_order_id
        The parent. Without one, all parents are paused, resumed or stopped.
    quantity, limit, horizon_secs, urgency
        What to amend. The quantity is the new total, with what has been filled. The horizon counts
        from now. Unless only the limit changes, the remainder gets a new schedule.
    """

    TOPIC = "liquidity_regime.commands"

    action: Literal["amend", "pause", "resume", "stop", "release"]
    client_order_id: native.ClientOrderId | None = None
    _: KW_ONLY
    quantity: SupportsFloat | None = None
    limit: SupportsFloat | None = None
    horizon_secs: float | None = None
    urgency: float | None = None

    def __post_init__(self) -> None:
        if self.action not in _ACTIONS:
            raise InputError(f"Unknown action {self.action!r}.", f"Use {', '.join(_ACTIONS)}.")
        if not isinstance(self.client_order_id, native.ClientOrderId | None):
            raise InputError("A parent is named by its id.", "Pass its client_order_id.")
        changes = {name: value for name in _CHANGES if (value := getattr(self, name)) is not None}
        if self.action != "amend" and changes:
            raise InputError(f"{self.action} takes no {', '.join(changes)}.", "Use amend for that.")
        if self.action == "amend" and not (changes and self.client_order_id):
            remedy = f"Give a client_order_id, and any of {', '.join(_CHANGES)}."
            raise InputError("The amendment names no parent, or no change.", remedy)
        if self.action == "release" and not self.client_order_id:
            raise InputError("The release names no parent.", "Give a client_order_id.")
        for name, value in changes.items():
            _check(name, value)


def _check(name: str, value: SupportsFloat) -> None:
    try:
        number = float(value)
    except (TypeError, ValueError):
        number = math.nan
    is_positive = number > 0 or name == "limit" or (name == "urgency" and number == 0)
    if not (is_positive and abs(number) < (1e9 if name == "horizon_secs" else 1e10)):
        raise InputError(f"A parent's {name} cannot be {value}.", "Give a positive number.")
