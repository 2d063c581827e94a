"""What a policy is shown at each moment that it is asked, worked out once for a day's jobs."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterator, Sequence
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from liquidity_regime.core.hours import NEVER_NS
from liquidity_regime.execution.policy import Market
from liquidity_regime.execution.records import ParentOrder
from liquidity_regime.feeds.day import MarketDay
from liquidity_regime.nautilus.compat.runtime import native
from liquidity_regime.nautilus.market_view import market_of
from liquidity_regime.nautilus.signal_source import SignalSource
from liquidity_regime.simulator.shortcuts.tape_view import TapeView
from liquidity_regime.trades_through.findings import SWEEP, Finding

_MOST_MARKETS = 300_000  # at up to 700 bytes each
_now_ns = attrgetter("now_ns")


class Moments(NamedTuple):
    """When the algorithm steps of its own accord, and not because of an order's event.

    Attributes
    ----------
    starts_ns, ends_ns
        Each parent's start, in order, and its end. It steps every `interval_ns` in between.
    sweeps_ns
        The sweeps that wake it.
    feed_changes_ns
        When the feed stops or returns.
    """

    starts_ns: tuple[int, ...]
    ends_ns: tuple[int, ...]
    interval_ns: int
    sweeps_ns: tuple[int, ...]
    feed_changes_ns: tuple[int, ...]

    @classmethod
    def of(
        cls,
        parents: Sequence[ParentOrder],
        findings: Sequence[Finding],
        interval_ns: int,
        *,
        wake_on_sweeps: bool,
    ) -> "Moments":
        spans_ns = sorted({(parent.start_ns, parent.end_ns) for parent in parents})
        sweeps_ns = {each.known_ns for each in findings if wake_on_sweeps and each.kind == SWEEP}
        return cls(
            starts_ns=tuple(start_ns for start_ns, _ in spans_ns),
            ends_ns=tuple(end_ns for _, end_ns in spans_ns),
            interval_ns=interval_ns,
            sweeps_ns=tuple(sorted(sweeps_ns)),
            feed_changes_ns=tuple(sorted(f.known_ns for f in findings if f.kind != SWEEP)),
        )

    def next_start_ns(self, after_ns: int) -> int:
        return _first_after(self.starts_ns, after_ns)

    def next_feed_change_ns(self, after_ns: int) -> int:
        return _first_after(self.feed_changes_ns, after_ns)

    def size(self) -> int:
        """About how many steps there are, if every parent takes all its time."""
        return sum(
            (end_ns - start_ns) // self.interval_ns + len(self._sweeps_ns(start_ns, end_ns))
            for start_ns, end_ns in zip(self.starts_ns, self.ends_ns, strict=True)
        )

    def in_order(self) -> list[list[int]]:
        """Each step's time and its parent's start."""
        steps = [np.zeros((0, 2), np.int64)]
        for start_ns, end_ns in zip(self.starts_ns, self.ends_ns, strict=True):
            beats_ns = range(start_ns, end_ns, self.interval_ns)
            times_ns = np.array([*beats_ns, *self._sweeps_ns(start_ns, end_ns)], np.int64)
            steps.append(np.column_stack([times_ns, np.full_like(times_ns, start_ns)]))
        return np.unique(np.concatenate(steps), axis=0).tolist()  # type: ignore[no-any-return]

    def _sweeps_ns(self, start_ns: int, end_ns: int) -> tuple[int, ...]:
        sweeps_ns = self.sweeps_ns
        return sweeps_ns[bisect_left(sweeps_ns, start_ns) : bisect_left(sweeps_ns, end_ns)]


class MarketTable:
    """The `Market` at each of `moments`, for every strategy that hears the same `signal`.

    Each is made in the order of time, from what had arrived by then. A parent is named by its
    start, which is all that its markets depend on. If there are too many, the table stays empty.
    """

    def __init__(
        self,
        day: MarketDay,
        moments: Moments,
        instrument_id: native.InstrumentId,
        signal: SignalSource,
    ) -> None:
        self.moments = moments
        self._markets: dict[int, list[Market]] = {start_ns: [] for start_ns in moments.starts_ns}
        self._others: dict[tuple[int, int], Market] = {}
        self._room = _MOST_MARKETS - moments.size()
        if self._room < 0:
            return
        now_ns = 0
        lot = float(day.instrument.lot_size)
        first_volumes = dict[int, float]()
        view = TapeView(day, lambda: now_ns)
        for now_ns, start_ns in moments.in_order():
            volume = view.volume()
            told = signal.read(instrument_id, now_ns)
            traded_lots = round((volume - first_volumes.setdefault(start_ns, volume)) / lot)
            market = market_of(now_ns, view.touch(), traded_lots, told, lot)
            self._markets[start_ns].append(market)

    def at(self, start_ns: int, now_ns: int, make: Callable[[], Market]) -> Market:
        """A parent's market. One of another moment is made, and kept for the next job."""
        markets = self._markets.get(start_ns, ())
        index = bisect_left(markets, now_ns, key=_now_ns)
        if index < len(markets) and markets[index].now_ns == now_ns:
            return markets[index]
        if (market := self._others.get((start_ns, now_ns))) is None:
            market = make()
            if len(self._others) < self._room:
                self._others[start_ns, now_ns] = market
        return market

    def between(self, start_ns: int, after_ns: int, before_ns: int) -> Iterator[Market]:
        """A parent's markets at the moments that lie strictly between two times."""
        markets = self._markets.get(start_ns, ())
        for index in range(bisect_right(markets, after_ns, key=_now_ns), len(markets)):
            if markets[index].now_ns >= before_ns:
                return
            yield markets[index]


def _first_after(times_ns: Sequence[int], after_ns: int) -> int:
    index = bisect_right(times_ns, after_ns)
    return times_ns[index] if index < len(times_ns) else NEVER_NS
