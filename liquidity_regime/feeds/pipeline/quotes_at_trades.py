"""Quotes that were recorded with each trade, and show the book just before it.

That is Databento's TBBO once it has become a catalog or two tables. At face value, each quote
would be the result of its trade.
"""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from liquidity_regime.feeds.tape import CLEAR, LEVEL, TRADE, Tape

_NEARLY_ALL = 0.98
_LEAST_QUOTES = 20
_LEAST_SWEEPS = 3


def precede_their_trades(trades: Tape, book: Tape) -> bool:
    """Whether best quotes change only at trades, and not by what they took."""
    trades = trades[trades["kind"] == TRADE]
    if not len(trades) or not np.isin(book["kind"], (LEVEL, CLEAR)).all():
        return False
    times = np.unique(book["ts_event_ns"][book["ts_event_ns"] < trades["ts_event_ns"][-1]])[:-1]
    if len(times) < _LEAST_QUOTES or np.isin(times, trades["ts_event_ns"]).mean() < _NEARLY_ALL:
        return False
    taken: dict[int, dict[float, float]] = defaultdict(lambda: defaultdict(float))
    for ts_ns, price, size in trades[["ts_event_ns", "price", "size"]].tolist():
        taken[ts_ns][price] += size
    levels: dict[float, float] = {}
    before = after = 0
    for ts_ns in times.tolist():
        price, size = next(iter(taken[ts_ns].items()), (np.nan, np.nan))
        was = levels.get(price, 0)
        for kind, level, shown in book[book["ts_event_ns"] == ts_ns][
            ["kind", "price", "size"]
        ].tolist():
            levels = {} if kind == CLEAR else levels | {level: shown}
        if sum(shown > 0 for shown in levels.values()) > 2:
            return False
        before += levels.get(price, 0) == size  # the quote shows the very size that was taken
        after += was > 0 and levels.get(price, 0) == max(was - size, 0)  # or what was left of it
    return before >= _LEAST_SWEEPS and 2 * after < len(times)


def just_before(book: Iterator[Tape]) -> Iterator[Tape]:
    """Move a book's rows a nanosecond earlier, on both clocks."""
    for tape in book:
        tape["ts_ns"] -= 1
        tape["ts_event_ns"] -= 1
        yield tape
