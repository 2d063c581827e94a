"""A Nautilus parent order, read into what a `WorkingOrder` needs, or refused with the reason."""

import difflib
import math
from dataclasses import dataclass
from typing import Any

from liquidity_regime.core.errors import InputError
from liquidity_regime.core.hours import NEVER_NS, SECOND_NS
from liquidity_regime.core.yaml_config import validate
from liquidity_regime.execution.settings import PolicySettings
from liquidity_regime.feeds.venues import next_close_ns
from liquidity_regime.nautilus.compat.runtime import native
from liquidity_regime.nautilus.increments import Increments

_HORIZON = "horizon_secs"
_OVERRIDES = ("urgency", "schedule", "participation", "max_participation")


@dataclass(frozen=True)
class Instructions:
    """What a parent asks for. It has either a size in `lots` or a `budget` in ticks times lots.

    `horizon_ns` is None if the algorithm is to choose it.
    """

    side: int
    lots: int | None
    budget: float | None
    horizon_ns: int | None
    limit_ticks: int | None
    post_only: bool
    expire_ns: int
    display_lots: int | None
    overrides: dict[str, Any]


def read_instructions(
    order: native.Order, quantity: native.Quantity, increments: Increments, now_ns: int
) -> Instructions:
    """Raises an `InputError` if the order holds an instruction that cannot be honoured.

    `quantity` is the one that the order was sent with.
    """
    params = dict(order.exec_algorithm_params or {})
    overrides = _overrides(params)
    duration_ns = horizon_ns(params)
    if order.order_type.name not in ("MARKET", "LIMIT"):
        raise InputError(
            f"A {order.order_type.name} order cannot be worked.", "Send a market or a limit order."
        )
    if order.linked_order_ids or order.parent_order_id is not None:
        raise InputError(
            "A parent cannot be linked to other orders, since it never reaches the venue.",
            "Send it alone, and send the others when its ParentReport comes.",
        )
    side = 1 if order.is_buy else -1
    limit = order if isinstance(order, native.LimitOrder) else None
    shown = None if limit is None else limit.display_qty
    if shown is not None and (order.is_quote_quantity or not increments.lots(shown)):
        raise InputError(
            "Children are not hidden, and a display quantity is in the base currency.",
            "Leave it out, or give it and the quantity as lots.",
        )
    return Instructions(
        side=side,
        lots=None if order.is_quote_quantity else whole_lots(quantity, increments),
        budget=increments.budget(quantity) if order.is_quote_quantity else None,
        horizon_ns=duration_ns,
        limit_ticks=None if limit is None else increments.limit_ticks(limit.price, side),
        post_only=limit is not None and limit.is_post_only,
        expire_ns=_expire_ns(order, now_ns),
        display_lots=None if shown is None else increments.lots(shown),
        overrides=overrides,
    )


def overridden(settings: PolicySettings, overrides: dict[str, Any]) -> PolicySettings:
    """The policy's settings with a parent's own. An urgency bends a plain TWAP."""
    keys = settings.model_dump(exclude_unset=True)
    if "urgency" in overrides and settings.schedule == "twap" and settings.tactic != "adaptive":
        keys["schedule"] = "almgren_chriss"
    if "schedule" in overrides:
        keys["plan_from"] = None
    return validate(keys | overrides, PolicySettings, "exec_algorithm_params")


def _overrides(params: dict[str, Any]) -> dict[str, Any]:
    # Other keys pass, since a strategy may be written for other algorithms too.
    known = _HORIZON, *_OVERRIDES
    for key in params.keys() - known:
        for near in difflib.get_close_matches(str(key).lower(), known, 1, 0.8):
            raise InputError(
                f"Unknown key {key} in exec_algorithm_params.", f"Did you mean {near}?"
            )
    return {key: params[key] for key in _OVERRIDES if key in params}


def horizon_ns(params: dict[str, Any]) -> int | None:
    """The horizon that a parent's `exec_algorithm_params` ask for, or None for ``auto``."""
    if str(params.get(_HORIZON)).strip().lower() == "auto":
        return None
    try:
        horizon_s = float(params[_HORIZON])
    except (KeyError, TypeError, ValueError):
        horizon_s = math.nan
    if not 0 < horizon_s < 1e9:
        raise InputError(
            "The order has no usable horizon.",
            'Pass a positive horizon, as exec_algorithm_params={"horizon_secs": "300"}, or "auto".',
        )
    return max(round(horizon_s * SECOND_NS), 1)


def whole_lots(quantity: native.Quantity, increments: Increments) -> int:
    lots = increments.lots(quantity)
    if increments.quantity(lots) != quantity:
        raise InputError(f"The quantity {quantity} is off the lot grid.", "Round it to lots.")
    return lots


def _expire_ns(order: native.Order, now_ns: int) -> int:
    name = order.time_in_force.name
    if name == "GTC":
        return NEVER_NS
    if name == "DAY":
        return next_close_ns(str(order.instrument_id.venue), now_ns)
    if name == "GTD" and isinstance(order, native.LimitOrder):
        if (expire_ns := order.expire_time_ns or 0) <= now_ns:
            raise InputError("The order has already expired.", "Give it a later expire_time.")
        return expire_ns
    raise InputError(
        f"A time in force of {name} cannot be worked over a horizon.",
        "Use GTC, GTD or DAY, or send the order without an algorithm.",
    )
