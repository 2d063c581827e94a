"""What a parent order cost. Every figure is in basis points, and positive is worse."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from liquidity_regime.core.arrays import Floats
from liquidity_regime.core.hours import SECOND_NS
from liquidity_regime.execution.records import Fill

PARTS = ("spread_bps", "depth_bps", "drift_bps", "fees_bps", "unfilled_bps")
IMPACT_HALF_LIFE_S = 60.0


@dataclass(frozen=True)
class Fills:
    """A parent's fills in order of time, with the mid and the far touch that each one met."""

    ts_ns: NDArray[np.int64]
    price: Floats
    quantity: Floats
    fee: Floats
    passive: NDArray[np.bool_]
    mid: Floats
    far_touch: Floats

    @classmethod
    def of(cls, fills: Sequence[Fill], mid: ArrayLike, far_touch: ArrayLike) -> Self:
        """From the fills' records, and a mid and a far touch for each."""
        return cls(
            ts_ns=np.array([fill.ts_ns for fill in fills], np.int64),
            price=np.array([fill.price for fill in fills], np.float64),
            quantity=np.array([fill.quantity for fill in fills], np.float64),
            fee=np.array([fill.fee for fill in fills], np.float64),
            passive=np.array([fill.passive for fill in fills], np.bool_),
            mid=np.asarray(mid, np.float64),
            far_touch=np.asarray(far_touch, np.float64),
        )


def shortfall(
    side: int, quantity: float, arrival_mid: float, fills: Fills, remainder_price: float
) -> dict[str, float]:
    """Implementation shortfall against the arrival mid, and the `PARTS` that sum to it.

    Drift is the mid's move up to each fill. Spread is from that mid to the far touch, or to the
    price of a passive fill, which earns it. Depth is what was paid beyond the touch. A remainder
    is charged at `remainder_price`.
    """
    to_bps = 1e4 / (quantity * arrival_mid)
    touch = np.where(fills.passive | np.isnan(fills.far_touch), fills.price, fills.far_touch)
    remainder = round(quantity - float(fills.quantity.sum()), 9)
    money: tuple[Any, ...] = (
        side * fills.quantity @ (touch - fills.mid),
        side * fills.quantity @ (fills.price - touch),
        side * fills.quantity @ (fills.mid - arrival_mid),
        fills.fee.sum(),
        side * remainder * (remainder_price - arrival_mid) if remainder else 0.0,
    )
    parts = {name: float(amount) * to_bps for name, amount in zip(PARTS, money, strict=True)}
    return {"shortfall_bps": sum(parts.values()), **parts}


class RunningCost:
    """The `shortfall` of the fills so far, weighted by their value, for a run that is under way."""

    def __init__(self) -> None:
        self.fills = 0
        self._value = 0.0
        self._weighted_bps = 0.0

    def add(self, fill: Fill, arrival_mid: float) -> None:
        """Count a fill of a parent that arrived at `arrival_mid`."""
        # The mid and the touch that a fill met only divide its cost into parts.
        alone = Fills.of([fill], mid=[arrival_mid], far_touch=[fill.price])
        cost = shortfall(fill.side, fill.quantity, arrival_mid, alone, arrival_mid)
        self.fills += 1
        self._value += fill.quantity * arrival_mid
        self._weighted_bps += fill.quantity * arrival_mid * cost["shortfall_bps"]

    @property
    def shortfall_bps(self) -> float | None:
        """None until there is a fill."""
        return self._weighted_bps / self._value if self._value else None


def slippage_bps(side: int, fills: Fills, benchmark: Floats | float) -> float:
    """What the fills paid over a benchmark price, per fill or common, before fees."""
    if not len(fills.price):
        return np.nan
    return 1e4 * side * float(np.average(fills.price / benchmark - 1, weights=fills.quantity))


def impact_per_bp(quantity: float, depth: float, fills: Fills) -> float:
    """The extra cost if trading `depth` moved the price by one basis point.

    The move is linear in size and fades with `IMPACT_HALF_LIFE_S`. A fill pays for the earlier
    ones and for half of its own.
    """
    moves = fills.quantity / depth
    return paid_for_impact(fills.ts_ns, fills.quantity, moves, IMPACT_HALF_LIFE_S) / quantity


def paid_for_impact(ts_ns: ArrayLike, sizes: Floats, moves: Floats, half_life_s: float) -> float:
    """The sum of each fill's size times the earlier fills' faded moves and half of its own."""
    times_ns = np.asarray(ts_ns, np.int64)
    moved = 0.0
    paid = 0.0
    gaps_s = np.diff(times_ns, prepend=times_ns[:1]) / SECOND_NS
    for gap_s, size, move in zip(gaps_s.tolist(), sizes.tolist(), moves.tolist(), strict=True):
        moved *= 0.5 ** (gap_s / half_life_s)
        paid += size * (moved + move / 2)
        moved += move
    return paid
