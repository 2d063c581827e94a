"""A parent order as plain values, which outlive the process that it was sent in."""

import hashlib
import re
import uuid
from dataclasses import dataclass
from typing import Any, Self

from liquidity_regime.nautilus.compat.runtime import native

_UUID = re.compile(r"[0-9a-f]{8}(-?[0-9a-f]{4}){3}-?[0-9a-f]{12}")


@dataclass(frozen=True)
class Ticket:
    """What a parent's children inherit, and where they go.

    Attributes
    ----------
    quantity
        The whole, as last amended, in the parent's own unit.
    overrides
        The keys of the policy that the parent sets.
    """

    id: str
    strategy_id: str
    instrument_id: str
    client_id: str | None
    position_id: str | None
    quantity: str
    for_the_day: bool
    reduce_only: bool
    params: dict[str, Any] | None
    tags: list[str]
    overrides: dict[str, Any]

    @classmethod
    def of(
        cls, order: native.Order, quantity: native.Quantity, cache: Any, overrides: dict[str, Any]
    ) -> Self:
        client_id = cache.client_id(order.client_order_id)
        position_id = cache.position_id(order.client_order_id)
        return cls(
            id=(order.exec_spawn_id or order.client_order_id).value,
            strategy_id=order.strategy_id.value,
            instrument_id=str(order.instrument_id),
            client_id=client_id and client_id.value,
            position_id=position_id and position_id.value,
            quantity=str(quantity),
            for_the_day=order.time_in_force == native.TimeInForce.DAY,
            reduce_only=order.is_reduce_only,
            params=order.exec_algorithm_params,
            tags=list(order.tags or ()),
            overrides=overrides,
        )


def child_id(parent_id: str, number: int) -> native.ClientOrderId:
    """An id in the style of the parent's, which the strategy chose to suit its venue.

    It follows from the number, so that a restart can look for a child that was never saved.
    """
    hyphen = "-" if "-" in parent_id else ""
    name = f"{parent_id}{hyphen}E{number}"
    if _UUID.fullmatch(parent_id):  # a suffix would make it too long, and no UUID
        derived = uuid.UUID(bytes=hashlib.sha256(name.encode()).digest()[:16], version=4)
        name = str(derived) if hyphen else derived.hex
    return native.ClientOrderId(name)
