"""What a user traded, as a review is given it."""

from collections.abc import Sequence
from dataclasses import dataclass

from liquidity_regime.core.hours import SECOND_NS
from liquidity_regime.execution.records import OwnParent
from liquidity_regime.study.exports.fills import ExportedFill

ACTUAL = "actual"
_FINE_NS = SECOND_NS // 1000


@dataclass(frozen=True)
class TradingRecord:
    """One instrument's fills in order of time, and the orders behind them if those are known.

    Attributes
    ----------
    resolution_ns
        The step of the fills' clock.
    orders
        A blotter's or a journal's parents, in order of their starts.
    notes, caveats
        Sentences on how it was read, and on what it cannot show.
    is_simulated
        The fills are known to be a backtest's or a paper run's, so they are in no market's data.
    worked_by
        The name of the strategy that worked the orders, if the record says.
    unreplayable
        The orders that a replay cannot repeat, each with the reason.
    """

    fills: Sequence[ExportedFill]
    resolution_ns: int = 1
    orders: Sequence[OwnParent] = ()
    notes: Sequence[str] = ()
    caveats: Sequence[str] = ()
    is_simulated: bool = False
    worked_by: str = ""
    unreplayable: Sequence[tuple[OwnParent, str]] = ()

    @property
    def is_coarse(self) -> bool:
        """Whether the quotes can well have changed within one step of the fills' clock."""
        return self.resolution_ns > _FINE_NS
