"""What the trader has asked of one parent, as it stands after any amendments."""

from dataclasses import dataclass, replace

from liquidity_regime.execution.child_rules import ChildRules
from liquidity_regime.execution.children import Child
from liquidity_regime.execution.policy import Market, Parent, Progress

TOO_SMALL = "below the minimum size"


@dataclass(frozen=True, slots=True)
class FreshStart:
    """A moment from which the schedule begins again, and what had traded by then."""

    start_ns: int
    filled_lots: int
    traded_lots: int

    def rebased(self, progress: Progress, market: Market) -> tuple[Progress, Market]:
        """What a policy is shown: the remainder of that moment, as a parent of its own."""
        done = min(self.filled_lots, progress.filled_lots)
        parent = replace(progress.parent, lots=progress.parent.lots - done, start_ns=self.start_ns)
        last_fill_ns = max(progress.last_fill_ns, self.start_ns)
        filled_lots = progress.filled_lots - done
        return (
            replace(progress, parent=parent, filled_lots=filled_lots, last_fill_ns=last_fill_ns),
            replace(market, traded_lots=max(market.traded_lots - self.traded_lots, 0)),
        )


@dataclass(slots=True)
class Mandate:
    """All of a parent but its children.

    Attributes
    ----------
    parent
        With a budget, its size follows the price.
    most_lots
        The largest size that it has had, since a fill may cross an amendment.
    stop_reason
        Why it sends no more children, if it does not.
    traded_lots
        Other traders' volume from its start to its latest step, or to its end if that has come.
    """

    parent: Parent
    rules: ChildRules
    most_lots: int
    stop_reason: str = ""
    paused: bool = False
    fresh_start: FreshStart | None = None
    traded_lots: int = 0

    @property
    def give_up_ns(self) -> int:
        return min(self.parent.end_ns + self.rules.clean_up_ns, self.rules.expire_ns)

    def stop(self, reason: str) -> None:
        """The first reason stands."""
        self.stop_reason = self.stop_reason or reason


@dataclass(frozen=True)
class SavedWork:
    """What another process needs to go on. A child that closed without a fill is left out."""

    mandate: Mandate
    children: dict[int, Child]
    sent: int
