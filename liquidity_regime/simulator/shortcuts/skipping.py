"""A backtest's pacer: the algorithm sends the same orders, and skips the steps that send none."""

from collections.abc import Callable, Collection

from liquidity_regime.core.hours import NEVER_NS
from liquidity_regime.execution.policy import Market
from liquidity_regime.nautilus.active_parent import ActiveParent
from liquidity_regime.nautilus.pacing import Pacer
from liquidity_regime.simulator.shortcuts.market_table import MarketTable
from liquidity_regime.simulator.signals import PrecomputedSignal


class SkippingPacer(Pacer):
    """Reads the market from a table, and sleeps through the moments at which nothing would be done.

    Most steps send no command, and a timer in Nautilus costs more than the step itself. So once
    the venue has answered all commands, the coming steps are tried on a copy of the working order,
    and the algorithm sleeps until the first that would act. That sets only the alarm. The step
    is then taken at its own time, from its own market, and a fill cuts the sleep short.

    Parameters
    ----------
    news
        The source that wakes the algorithm.
    table
        The markets that go with the algorithm's signal.
    may_sleep
        Whether the policy has no memory, so that a trial leaves no trace in it.

    Attributes
    ----------
    idle_until_ns
        No child is live before this time, so the venue need not hear of the market.
    """

    def __init__(self, news: PrecomputedSignal, table: MarketTable, *, may_sleep: bool) -> None:
        self._news = news
        self._table = table
        self._may_sleep = may_sleep
        self._sleeper: ActiveParent | None = None
        self._stepped_ns = 0
        self.idle_until_ns = table.moments.next_start_ns(-NEVER_NS)

    def market(self, active: ActiveParent, now_ns: int, read: Callable[[], Market]) -> Market:
        self._wake_up(now_ns)
        self._stepped_ns = now_ns
        self._news.tell()
        return self._table.at(active.working.parent.start_ns, now_ns, read)

    def after_step(
        self, active: ActiveParent, now_ns: int, parents: Collection[ActiveParent], arrivals: int
    ) -> None:
        moments = self._table.moments
        if not (parents or arrivals):
            self.idle_until_ns = moments.next_start_ns(now_ns - 1)
            self._news.skip_to(max(self.idle_until_ns, now_ns + 1))
        elif self._may_sleep and len(parents) == 1 and active in parents:
            self._sleep(active, now_ns, now_ns if arrivals else moments.next_start_ns(now_ns))

    def interrupt(self, now_ns: int, parents: Collection[ActiveParent]) -> int:
        if not parents:
            self._news.skip_to(now_ns)
        if (sleeper := self._wake_up(now_ns)) is None:
            return NEVER_NS
        beat_ns = sleeper.next_beat_ns(max(now_ns - 1, self._stepped_ns))
        sleeper.next_ns = min(sleeper.next_ns, beat_ns)
        return sleeper.next_ns

    def _sleep(self, active: ActiveParent, now_ns: int, next_start_ns: int) -> None:
        working = active.working
        parent = working.parent
        if working.awaits_venue or working.stopped or active.arrival_mid is None:
            return
        feed_change_ns = self._table.moments.next_feed_change_ns(now_ns)
        bound_ns = min(parent.end_ns, next_start_ns, feed_change_ns)
        idle_ns = working.idle_through_ns(self._table.between(parent.start_ns, now_ns, bound_ns))
        if idle_ns is not None:
            self._sleeper = active
            active.next_ns = active.next_beat_ns(idle_ns)
            self._news.skip_to(idle_ns + 1)
            self.idle_until_ns = 0 if working.children.live else idle_ns

    def _wake_up(self, now_ns: int) -> ActiveParent | None:
        """End any sleep, and return the parent that slept."""
        sleeper = self._sleeper
        self._sleeper = None
        self.idle_until_ns = 0
        if sleeper:
            self._news.skip_to(now_ns)
            start_ns = sleeper.working.parent.start_ns
            sleeper.working.pass_over(self._table.between(start_ns, self._stepped_ns, now_ns))
        return sleeper
