"""The price that is charged for a parent's remainder."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from liquidity_regime.core.arrays import Floats, Records
from liquidity_regime.core.hours import NEVER_NS, SECOND_NS
from liquidity_regime.execution.records import Fill
from liquidity_regime.feeds.book import Book
from liquidity_regime.feeds.day import MarketDay
from liquidity_regime.feeds.facts import facts_of
from liquidity_regime.feeds.outline import for_quotes
from liquidity_regime.feeds.quotes import sample_prices, sample_quotes
from liquidity_regime.feeds.tape import ASK, BID

_SAMPLE_NS = 10 * SECOND_NS
_SAMPLES = 180


class Remainder(NamedTuple):
    """A quantity that a parent gave up on at `ts_ns`, and the fills that it did get.

    Prices after `last_ns` are another contract's.
    """

    ts_ns: int
    side: int
    quantity: float
    fills: Sequence[Fill]
    last_ns: int = NEVER_NS


def remainder_prices(day: MarketDay, remainders: Sequence[Remainder]) -> list[float]:
    """The mean price of each remainder, as if it crossed the first book that it could have.

    What the parent has taken at a price is not there again, unless the market was closed since.
    Beyond the last level shown, the book is taken to hold the median touch size at every median
    spread, of the last half hour. If the far side never returns, the price is that of the limit.
    """
    if not remainders:
        return []
    closures = facts_of(day).closures
    sampled_ns = np.arange(day.span_ns[0], max(each.ts_ns for each in remainders) + 1, _SAMPLE_NS)
    quotes = sample_quotes(for_quotes(day), sampled_ns)
    books = {1: _WaitingBook(day, ASK), -1: _WaitingBook(day, BID)}
    prices = [np.nan] * len(remainders)
    for k in sorted(range(len(remainders)), key=lambda k: remainders[k].ts_ns):
        ts_ns, side, quantity, fills, last_ns = remainders[k]
        open_ns = min(closures.nearest_open_ns(ts_ns), last_ns)
        if (ladder := books[side].first_from(open_ns, last_ns)) is None:
            prices[k] = _limit_price(day, side, ts_ns, last_ns)
            continue
        levels, sizes = ladder
        for fill in fills if open_ns <= ts_ns else ():
            if not fill.passive:
                sizes = np.maximum(sizes - fill.quantity * (levels == fill.price), 0)
        spread, block = _usual_touch(day, quotes[sampled_ns <= ts_ns])
        prices[k] = max(taking_price(levels, sizes, quantity, side * spread, block), 0.0)
    return prices


def taking_price(
    prices: Floats, sizes: Floats, quantity: float, step: float, block: float
) -> float:
    """The mean price of taking `quantity` from levels given best first.

    After them come levels of size `block`, each `step` beyond the one before.
    """
    taken = np.diff(np.minimum(np.cumsum(sizes), quantity), prepend=0.0)
    excess = quantity - float(taken.sum())
    whole, part = divmod(excess, block)
    steps = block * whole * (whole + 1) / 2 + part * (whole + 1)
    return float((taken @ prices + excess * prices[-1] + steps * step) / quantity)


def _usual_touch(day: MarketDay, quotes: Records) -> tuple[float, float]:
    """The median spread, and the median size at the touch."""
    quotes = quotes[quotes["bid"] < quotes["ask"]][-_SAMPLES:]
    if not len(quotes):
        return float(day.instrument.tick_size), float(day.instrument.lot_size)
    spread = np.median(quotes["ask"] - quotes["bid"])
    return float(spread), float(np.median([quotes["bid_size"], quotes["ask_size"]]))


def _limit_price(day: MarketDay, side: int, ts_ns: int, last_ns: int) -> float:
    """The worst of the far side's last price, and the mids at `ts_ns` and at the end."""
    begun_ns = [each.start_ns for each in facts_of(day).closures.limits if each.start_ns <= ts_ns]
    quotes = sample_prices(for_quotes(day), [max(begun_ns, default=ts_ns) - 1, ts_ns, last_ns])
    known = [quotes["ask" if side > 0 else "bid"][0], *quotes["mid"][1:]]
    return side * float(np.nanmax(side * np.array(known)))


class _WaitingBook:
    """One side of a day's book, at times that do not decrease."""

    def __init__(self, day: MarketDay, side: int) -> None:
        self._side = side
        self._closures = facts_of(day).closures
        self._book = Book()
        self._tapes = day.tapes()
        self._tape = next(self._tapes, None)

    def first_from(self, ts_ns: int, last_ns: int) -> tuple[Floats, Floats] | None:
        """Its prices and sizes when it can first be traded on, or None if not by `last_ns`."""
        self._advance(ts_ns)
        while not self._can_be_traded_on():
            if self._tape is None:
                return None
            ts_ns = self._closures.next_open_ns(int(self._tape["ts_ns"][0]))
            if ts_ns >= last_ns:
                return None
            self._advance(ts_ns)
        return self._book.levels(self._side)

    def _can_be_traded_on(self) -> bool:
        bid, ask = self._book.best_prices()
        return not (np.isnan(ask if self._side == ASK else bid) or bid > ask)

    def _advance(self, until_ns: int) -> None:
        while self._tape is not None:
            cut = int(np.searchsorted(self._tape["ts_ns"], until_ns, side="right"))
            self._book.apply(self._tape[:cut])
            if cut < len(self._tape):
                self._tape = self._tape[cut:]
                return
            self._tape = next(self._tapes, None)
