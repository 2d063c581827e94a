"""What a process keeps of its latest day, since a comparison replays each day many times."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from itertools import accumulate

from liquidity_regime.feeds.day import MarketDay
from liquidity_regime.feeds.facts import facts_of
from liquidity_regime.feeds.near_touch import near_touch
from liquidity_regime.feeds.pipeline.decoded import DecodedDay
from liquidity_regime.nautilus.compat.runtime import native
from liquidity_regime.simulator.fills.replay import Bookmark
from liquidity_regime.simulator.messages import batches
from liquidity_regime.simulator.shortcuts.thin_messages import ThinMessages
from liquidity_regime.simulator.shortcuts.thinning import Needs, thinned, without_trades_at

_MOST_ROWS = 1_000_000  # of a whole day that is kept as Nautilus's messages

type Batches = list[list[native.Message]]


class Latest[T]:
    """A cache of the `size` latest values. The oldest is let go before another is made."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._held = dict[Hashable, T]()

    def get(self, day: MarketDay, make: Callable[[], T], *more: Hashable) -> T:
        """The value for a day, and for whatever `more` it depends on."""
        key = day.digest, day.instrument, day.session, facts_of(day), *more
        if key not in self._held:
            if len(self._held) == self._size:
                del self._held[next(iter(self._held))]
            self._held[key] = make()
        return self._held[key]


_NEAR = Latest[MarketDay](1)
_THIN = Latest[MarketDay](2)
_BOOKMARKS = Latest[list[Bookmark]](1)
_WHOLE_MESSAGES = Latest[Batches | None](1)
_THIN_MESSAGES = Latest[ThinMessages](2)


def near_day(day: MarketDay) -> MarketDay:
    """`near_touch(day)`."""
    return _NEAR.get(day, lambda: near_touch(day))


def bookmarks_of(day: MarketDay) -> list[Bookmark] | None:
    """Those that the day's replays have left. Only a decoded book of levels can have any."""
    if not isinstance(day, DecodedDay) or day.by_order:
        return None
    return _BOOKMARKS.get(day, list, day.scratch.folder)  # they count the pieces of that file


def thin_messages(day: MarketDay, instrument: native.Instrument, needs: Needs) -> ThinMessages:
    """The messages that Nautilus must hear."""

    def make() -> ThinMessages:
        thin = _THIN.get(day, lambda: thinned(day, needs), needs._replace(idle_side=None))
        idle = needs.idle_side
        return ThinMessages(thin if idle is None else without_trades_at(thin, idle), instrument)

    return _THIN_MESSAGES.get(day, make, needs)


def whole_messages(
    day: MarketDay, instrument: native.Instrument
) -> Iterator[Sequence[native.Message]]:
    """`batches(day, instrument)`. Those of a large day are made afresh each time."""

    def if_small() -> Batches | None:
        rows = accumulate(len(tape) for tape in day.tapes())
        return None if any(count > _MOST_ROWS for count in rows) else list(batches(day, instrument))

    kept = _WHOLE_MESSAGES.get(day, if_small)
    return batches(day, instrument) if kept is None else iter(kept)
