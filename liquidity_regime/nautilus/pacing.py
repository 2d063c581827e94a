"""Where a backtest can save the algorithm work, without changing any of its orders."""

from collections.abc import Callable, Collection

from liquidity_regime.core.hours import NEVER_NS
from liquidity_regime.execution.policy import Market
from liquidity_regime.nautilus.active_parent import ActiveParent


class Pacer:
    """Is told of each step. This one saves nothing: every step is taken, and reads the market."""

    def market(self, active: ActiveParent, now_ns: int, read: Callable[[], Market]) -> Market:
        """The market for a step that begins now. `read` takes it from Nautilus."""
        return read()

    def after_step(
        self, active: ActiveParent, now_ns: int, parents: Collection[ActiveParent], arrivals: int
    ) -> None:
        """It may put off the parent's next step. `arrivals` more wait to join the `parents`."""

    def interrupt(self, now_ns: int, parents: Collection[ActiveParent]) -> int:
        """A fill or an order has come. Returns when a step that was put off is due after all."""
        return NEVER_NS
