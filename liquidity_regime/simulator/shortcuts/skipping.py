"""The algorithm for a backtest: it sends the same orders, and skips the steps that send none."""

from collections.abc import Sequence
from functools import partial

from liquidity_regime.core.hours import NEVER_NS
from liquidity_regime.execution.policy import Market, Policy
from liquidity_regime.nautilus.active_parent import ActiveParent
from liquidity_regime.nautilus.algorithm import RegimeExecutionAlgorithm
from liquidity_regime.nautilus.compat.runtime import native
from liquidity_regime.nautilus.signal_source import PrecomputedSignal, SignalSource
from liquidity_regime.nautilus.timer import Clock
from liquidity_regime.simulator.shortcuts.market_table import MarketTable


class SkippingAlgorithm(RegimeExecutionAlgorithm):
    """Reads the market from a table, and sleeps through the moments at which it would do nothing.

    Most steps send no command, and a timer in Nautilus costs more than the step itself. So once
    the venue has answered all commands, the coming steps are tried on a copy of the working order,
    and the algorithm sleeps until the first that would act. That sets only the alarm. The step
    is then taken at its own time, from its own market, and a fill cuts the sleep short.

    Parameters
    ----------
    news
        The source behind `signal` that wakes the algorithm.
    table
        The markets that go with `signal`.
    may_sleep
        Whether the policy has no memory, so that a trial leaves no trace in it.

    Attributes
    ----------
    idle_until_ns
        No child is live before this time, so the venue need not hear of the market.
    """

    def __init__(
        self,
        config: native.RegimeExecutionAlgorithmConfig,
        policy: Policy,
        *,
        signal: SignalSource,
        clock: Clock | None = None,
        news: PrecomputedSignal,
        table: MarketTable,
        may_sleep: bool,
    ) -> None:
        super().__init__(config, policy, signal=signal, clock=clock)
        self._news = news
        self._table = table
        self._may_sleep = may_sleep
        self._sleeper: ActiveParent | None = None
        self._stepped_ns = 0
        self.idle_until_ns = table.moments.next_start_ns(-NEVER_NS)

    def on_order_filled(self, event: native.OrderFilled) -> None:
        self._wake_up()
        super().on_order_filled(event)

    def on_orders(self, orders: Sequence[native.Order]) -> None:
        self._wake_up()
        super().on_orders(orders)

    def _market(self, active: ActiveParent) -> Market:
        self._news.tell()
        make = partial(super()._market, active)
        return self._table.at(active.working.parent.start_ns, self._stepped_ns, make)

    def _step(self, active: ActiveParent) -> None:
        self._wake_up(steps=True)
        self._stepped_ns = now_ns = self._time.timestamp_ns()
        super()._step(active)
        if not (self._parents or self._arrived):
            self.idle_until_ns = self._table.moments.next_start_ns(now_ns - 1)
            self._news.skip_to(max(self.idle_until_ns, now_ns + 1))
        elif self._may_sleep and len(self._parents) == 1 and active.id in self._parents:
            self._sleep(active, now_ns)

    def _sleep(self, active: ActiveParent, now_ns: int) -> None:
        working = active.working
        parent = active.working.parent
        if working.awaits_venue or working.stopped or active.tally.arrival_mid is None:
            return
        moments = self._table.moments
        start_ns = now_ns if self._arrived else moments.next_start_ns(now_ns)
        bound_ns = min(parent.end_ns, start_ns, moments.next_feed_change_ns(now_ns))
        idle_ns = working.idle_through_ns(self._table.between(parent.start_ns, now_ns, bound_ns))
        if idle_ns is not None:
            self._sleeper, active.next_ns = active, self._next_beat_ns(parent, idle_ns)
            self._news.skip_to(idle_ns + 1)
            self.idle_until_ns = 0 if working.live_children else idle_ns

    def _wake_up(self, *, steps: bool = False) -> None:
        """End any sleep. Unless the sleeper `steps` now, it waits for its next moment again."""
        active = self._sleeper
        self._sleeper = None
        self.idle_until_ns = 0
        now_ns = self._time.timestamp_ns()
        if active or not self._parents:
            self._news.skip_to(now_ns)
        if active is None:
            return
        parent = active.working.parent
        active.working.pass_over(self._table.between(parent.start_ns, self._stepped_ns, now_ns))
        if not steps:
            beat_ns = self._next_beat_ns(parent, max(now_ns - 1, self._stepped_ns))
            active.next_ns = min(active.next_ns, beat_ns)
            self._timer.call_by(active.next_ns)
