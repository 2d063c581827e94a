"""What counts as a sweep."""

from typing import Literal

from pydantic import Field

from liquidity_regime.core.settings import Settings


class Definition(Settings):
    """The rules of extraction. A model records them, and its detector follows them.

    Attributes
    ----------
    source
        ``trades``: orders that empty levels. ``book``: the best levels vanish, by trade or by
        cancellation. ``trades-alone`` needs no book: an order has emptied a level if it traded at
        the next. ``auto`` is ``trades`` where the data has both, and else what it allows.
    depth
        Count the occupied ``levels`` that were emptied, or the ``ticks`` that they span.
    tick_size
        The tick that ``depth: ticks`` counts in. Extraction takes it from the instrument.
    min_depth, max_depth
        A shallower sweep is no event, and a deeper one is recorded at `max_depth`.
    merge_window_ms
        Executions this soon after an order's first one, in exchange time, belong to that order.
    quiet_ms
        An order is complete when no more of it has arrived for this long.
    book_wait_ms
        The longest wait for a book feed that runs behind the trades.
    clock_slack_ms
        How far apart the trades' and the book's stamps of one order can be, as with consolidated
        quotes. If it is set, a level counts as emptied only if the book shows that it went.
    stale_after_s
        After this long without a book message, the feed counts as lost and not as calm. With
        trades alone, it is this long without a trade.

    Where the data needs another `stale_after_s` or a `clock_slack_ms`, extraction takes the value
    from the data, unless it is given here.
    """

    source: Literal["auto", "trades", "book", "trades-alone"] = "auto"
    depth: Literal["levels", "ticks"] = "levels"
    tick_size: float | None = Field(None, gt=0)
    min_depth: int = Field(1, ge=1, le=100)
    max_depth: int = Field(4, ge=1, le=100)
    merge_window_ms: float = Field(0.0, ge=0, le=10_000)
    quiet_ms: float = Field(10.0, gt=0, le=10_000)
    book_wait_ms: float = Field(500.0, ge=0, le=10_000)
    clock_slack_ms: float = Field(0.0, ge=0, le=10_000)
    stale_after_s: float = Field(30.0, gt=0, le=86_400)

    @property
    def reads_book(self) -> bool:
        return self.source != "trades-alone"
