"""What a process keeps of its latest day, since a comparison replays each day many times."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

from liquidity_regime.core.hours import SECOND_NS
from liquidity_regime.execution.records import ParentOrder
from liquidity_regime.feeds.day import MarketDay
from liquidity_regime.feeds.facts import facts_of
from liquidity_regime.feeds.near_touch import near_touch
from liquidity_regime.nautilus.backtest.messages import batches
from liquidity_regime.nautilus.backtest.thinning import thinned
from liquidity_regime.nautilus.compat.runtime import native

_MOST_KEPT_ROWS = 1_000_000  # as Nautilus's messages, which take some 500 bytes a row


class Needs(NamedTuple):
    """What the algorithm's children need of a day. The fields are the arguments of `thinned`."""

    spans_ns: tuple[tuple[int, int], ...]
    exposure_ns: int

    @classmethod
    def of(
        cls, parents: Sequence[ParentOrder], interval_ns: int, latency_ns: int, clean_up_ns: int
    ) -> "Needs":
        """The needs of these parents.

        The next step cancels a child that the market has run over, as soon as the throttle lets
        it. That is within a second, unless overlapping parents compete for the throttle.
        """
        exposure_ns = interval_ns + 2 * latency_ns + SECOND_NS
        after_ns = clean_up_ns + exposure_ns
        times_ns = sorted((parent.start_ns, parent.end_ns) for parent in parents)
        if any(start_ns < end_ns for (_, end_ns), (start_ns, _) in pairwise(times_ns)):
            exposure_ns = max(end_ns - start_ns for start_ns, end_ns in times_ns) + after_ns
        return cls(tuple((start, end + after_ns) for start, end in times_ns), exposure_ns)


class _Latest[T]:
    """A cache of one value, which is let go before the next is made."""

    def __init__(self) -> None:
        self._held: dict[Hashable, T] = {}

    def get(self, day: MarketDay, make: Callable[[], T], *more: Hashable) -> T:
        if (
            key := (day.digest, day.instrument, day.session, facts_of(day), *more)
        ) not in self._held:
            self._held.clear()
            self._held[key] = make()
        return self._held[key]


_NEAR, _THIN = _Latest[MarketDay](), _Latest[MarketDay]()
_MESSAGES = _Latest[list[list[native.Message]] | None]()


def near_day(day: MarketDay) -> MarketDay:
    """`near_touch(day)`."""
    return _NEAR.get(day, lambda: near_touch(day))


def thin_day(day: MarketDay, needs: Needs) -> MarketDay:
    """`thinned(day, *needs)`."""
    return _THIN.get(day, lambda: thinned(day, *needs), needs)


def messages_of(
    day: MarketDay, instrument: native.Instrument
) -> Iterator[Sequence[native.Message]]:
    """`batches(day, instrument)`. Those of a large day are made afresh each time."""

    def if_small() -> list[list[native.Message]] | None:
        rows = accumulate(len(tape) for tape in day.tapes())
        return None if any(n > _MOST_KEPT_ROWS for n in rows) else list(batches(day, instrument))

    kept = _MESSAGES.get(day, if_small)
    return batches(day, instrument) if kept is None else iter(kept)
