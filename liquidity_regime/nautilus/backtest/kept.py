"""What a process keeps of its latest day, since a comparison replays each day many times."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from itertools import accumulate

from liquidity_regime.feeds.day import MarketDay
from liquidity_regime.feeds.facts import facts_of
from liquidity_regime.feeds.held_day import HeldDay
from liquidity_regime.feeds.near_touch import near_touch
from liquidity_regime.nautilus.backtest.messages import batches
from liquidity_regime.nautilus.backtest.thinning import Needs, thinned, without_trades_at
from liquidity_regime.nautilus.compat.runtime import native

# The most rows that are kept as Nautilus's messages: of a whole day, and of each side's thin one.
_MOST_ROWS, _MOST_THIN_ROWS = 1_000_000, 250_000

type Batches = list[list[native.Message]]


class _Latest[T]:
    """A cache of the `size` latest values. The oldest is let go before another is made."""

    def __init__(self, size: int) -> None:
        self._size, self._held = size, dict[Hashable, T]()

    def get(self, day: MarketDay, make: Callable[[], T], *more: Hashable) -> T:
        key = day.digest, day.instrument, day.session, facts_of(day), *more
        if key not in self._held:
            if len(self._held) == self._size:
                del self._held[next(iter(self._held))]
            self._held[key] = make()
        return self._held[key]


_NEAR, _THIN, _SIDES = _Latest[MarketDay](1), _Latest[MarketDay](2), _Latest[MarketDay](2)
_WHOLE_MESSAGES, _THIN_MESSAGES = _Latest[Batches | None](1), _Latest[Batches | None](2)


def near_day(day: MarketDay) -> MarketDay:
    """`near_touch(day)`."""
    return _NEAR.get(day, lambda: near_touch(day))


def thin_day(day: MarketDay, needs: Needs) -> MarketDay:
    """The rows that Nautilus must hear of."""
    thin = _THIN.get(day, lambda: thinned(day, needs), needs._replace(idle_side=None))
    if (idle := needs.idle_side) is None:
        return thin
    return _SIDES.get(thin, lambda: without_trades_at(thin, idle), idle)


def messages_of(
    day: MarketDay, instrument: native.Instrument
) -> Iterator[Sequence[native.Message]]:
    """`batches(day, instrument)`. Those of a large day are made afresh each time."""
    is_thin = isinstance(day, HeldDay)
    cache, most = (_THIN_MESSAGES, _MOST_THIN_ROWS) if is_thin else (_WHOLE_MESSAGES, _MOST_ROWS)

    def if_small() -> Batches | None:
        rows = accumulate(len(tape) for tape in day.tapes())
        return None if any(count > most for count in rows) else list(batches(day, instrument))

    kept = cache.get(day, if_small)
    return batches(day, instrument) if kept is None else iter(kept)
