"""A parent's cost with the market's drift left out: each fill against the mid a little later."""

from collections.abc import Sequence

from liquidity_regime.core.arrays import Floats
from liquidity_regime.core.hours import SECOND_NS
from liquidity_regime.costs.shortfall import Fills
from liquidity_regime.execution.records import ParentOrder
from liquidity_regime.feeds.day import MarketDay
from liquidity_regime.feeds.facts import facts_of
from liquidity_regime.feeds.outline import for_quotes
from liquidity_regime.feeds.quotes import mid_changes

# What a fill foretells has mostly come about after this many changes of the mid. Fewer left a bias
# on thin stocks, and more only add noise.
_MID_LIVES = 3
_ENOUGH_CHANGES = 300
_LONGEST_S = 1800


def fit_mark_s(days: Sequence[MarketDay], until_ns: int) -> int:
    """How long after a fill to read the mid, from the latest of `days` before `until_ns`."""
    open_ns = 0
    changes = 0
    for day in reversed(days):
        start_ns = day.span_ns[0]
        end_ns = max(min(day.span_ns[1], until_ns), start_ns)
        open_ns += facts_of(day).closures.open_time_ns(start_ns, end_ns)
        changes += mid_changes(for_quotes(day), start_ns, end_ns)
        if changes >= _ENOUGH_CHANGES:
            break
    mid_life_s = open_ns / SECOND_NS / max(changes, 1)
    return min(max(round(_MID_LIVES * mid_life_s), _MID_LIVES), _LONGEST_S)


def drift_until_marks(
    parent: ParentOrder, arrival_mid: float, fills: Fills, marks: Floats, remainder_mark: float
) -> float:
    """What the marked cost drops of a shortfall: the mid's move up to each mark, times quantity."""
    moved = float(fills.quantity @ (marks - arrival_mid))
    if remainder := round(float(parent.quantity) - float(fills.quantity.sum()), 9):
        moved += remainder * float(remainder_mark - arrival_mid)
    return parent.side * moved
