"""What a process keeps of its latest day, since a comparison replays each day many times."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from functools import cached_property
from itertools import accumulate

from liquidity_regime.feeds.day import MarketDay
from liquidity_regime.feeds.facts import facts_of
from liquidity_regime.feeds.near_touch import near_touch
from liquidity_regime.feeds.outline import for_quotes
from liquidity_regime.feeds.pipeline.decoded import DecodedDay
from liquidity_regime.forecasting.forecaster import Expectations
from liquidity_regime.nautilus.compat.runtime import native
from liquidity_regime.simulator.fills.pieces import EveryPiece, Pieces
from liquidity_regime.simulator.messages import batches, make_instrument
from liquidity_regime.simulator.shortcuts.market_table import MarketTable
from liquidity_regime.simulator.shortcuts.needed_pieces import Bookmark, NeededPieces
from liquidity_regime.simulator.shortcuts.thin_messages import ThinMessages
from liquidity_regime.simulator.shortcuts.thinning import ThinningPlan, thinned, without_trades_at
from liquidity_regime.trades_through.findings import Finding

_MOST_ROWS = 1_000_000  # of a whole day that is kept as Nautilus's messages


class RecentValues[T]:
    """Holds the `size` latest values. The oldest is let go before another is made."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._held = dict[Hashable, T]()

    def get(self, key: Hashable, make: Callable[[], T]) -> T:
        if key not in self._held:
            if len(self._held) == self._size:
                del self._held[next(iter(self._held))]
            self._held[key] = make()
        return self._held[key]


class DayCache:
    """All that the jobs of one day share. Each part is made when a job first asks for it.

    Attributes
    ----------
    findings, tables, expectations
        What depends on the signal too, under a key of the caller's. A subject and its twin, or a
        buy and a sell, take turns, so most parts are kept twice.
    """

    def __init__(self, day: MarketDay) -> None:
        self._day = day
        self._instrument = make_instrument(day.instrument)
        self._bookmarks: list[Bookmark] = []
        self._thin_days = RecentValues[MarketDay](2)
        self._thin_messages = RecentValues[ThinMessages](2)
        self.findings = RecentValues[list[Finding]](1)
        self.tables = RecentValues[MarketTable](2)
        self.expectations = RecentValues[Expectations](2)

    @cached_property
    def near(self) -> MarketDay:
        """The day without the levels far from the touch."""
        day = self._day
        return for_quotes(day) if isinstance(day, DecodedDay) else near_touch(day)

    def pieces(self, on_rows: Callable[[int], None]) -> Pieces:
        """The rows for the fill rules. Only of a decoded book of levels can some be left out."""
        if isinstance(self._day, DecodedDay) and not self._day.by_order:
            return NeededPieces(self._day, self._bookmarks, on_rows)
        return EveryPiece(self._day, on_rows)

    def thin_messages(self, plan: ThinningPlan) -> ThinMessages:
        """The messages that Nautilus must hear."""

        def make() -> ThinMessages:
            either_side = plan._replace(idle_side=None)
            thin = self._thin_days.get(either_side, lambda: thinned(self._day, plan))
            if plan.idle_side is not None:
                thin = without_trades_at(thin, plan.idle_side)
            return ThinMessages(thin, self._instrument)

        return self._thin_messages.get(plan, make)

    def whole_messages(self) -> Iterator[Sequence[native.Message]]:
        """Every message. Those of a large day are made afresh each time."""
        kept = self._messages_if_few
        return batches(self._day, self._instrument) if kept is None else iter(kept)

    @cached_property
    def _messages_if_few(self) -> list[list[native.Message]] | None:
        rows = accumulate(len(tape) for tape in self._day.tapes())
        if any(count > _MOST_ROWS for count in rows):
            return None
        return list(batches(self._day, self._instrument))


_LATEST_DAY = RecentValues[DayCache](1)


def cache_of(day: MarketDay) -> DayCache:
    """This process's cache of a day, which replaces that of any other."""
    file = day.scratch.folder if isinstance(day, DecodedDay) else None  # bookmarks count its pieces
    key = day.digest, day.instrument, day.session, facts_of(day), file
    return _LATEST_DAY.get(key, lambda: DayCache(day))
