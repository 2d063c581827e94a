"""The price that is charged for a parent's remainder."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from liquidity_regime.core.arrays import Floats
from liquidity_regime.core.hours import NEVER_NS
from liquidity_regime.execution.records import Fill
from liquidity_regime.feeds.book import Book
from liquidity_regime.feeds.day import MarketDay
from liquidity_regime.feeds.quotes import sample_quotes
from liquidity_regime.feeds.tape import ASK, BID

_SAMPLES = 200


class Remainder(NamedTuple):
    """A quantity that a parent gave up on at `ts_ns`, and the fills that it did get."""

    ts_ns: int
    side: int
    quantity: float
    fills: Sequence[Fill]


def remainder_prices(day: MarketDay, remainders: Sequence[Remainder]) -> list[float]:
    """The mean price of each remainder, as if it crossed the book when its parent gave up.

    What the parent has taken at a price is not there again. Beyond the last level shown, the book
    is taken to hold the day's median touch size at every median spread.
    """
    if not remainders:
        return []
    quotes = sample_quotes(day, np.linspace(*day.span_ns, _SAMPLES).astype(np.int64))
    quotes = quotes[quotes["bid"] < quotes["ask"]]
    step = float(day.instrument.tick_size)
    block = float(day.instrument.lot_size)
    if len(quotes):
        step = float(np.median(quotes["ask"] - quotes["bid"]))
        block = float(np.median([quotes["bid_size"], quotes["ask_size"]]))
    ladders = _BookAtTimes(day)
    prices = [np.nan] * len(remainders)
    for k in sorted(range(len(remainders)), key=lambda k: remainders[k].ts_ns):
        remainder = remainders[k]
        levels, sizes = ladders.at(remainder.ts_ns, ASK if remainder.side > 0 else BID)
        for fill in remainder.fills:
            if not fill.passive:
                sizes = np.maximum(sizes - fill.quantity * (levels == fill.price), 0)
        prices[k] = max(
            taking_price(levels, sizes, remainder.quantity, remainder.side * step, block), 0.0
        )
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


class _BookAtTimes:
    """A day's book at times that do not decrease."""

    def __init__(self, day: MarketDay) -> None:
        self._day = day
        self._book = Book()
        self._tapes = day.tapes()
        self._tape = next(self._tapes, None)
        self._latest: dict[int, tuple[Floats, Floats]] = {}

    def at(self, ts_ns: int, side: int) -> tuple[Floats, Floats]:
        """One side's prices and sizes.

        If that side is empty, the next book that has it is used, since the remainder would have
        to wait. Failing that, the last one that was asked for, or else the last mid.
        """
        self._advance(ts_ns)
        while not len((ladder := self._book.levels(side))[0]) and self._tape is not None:
            self._advance(int(self._tape["ts_ns"][0]))
        if len(ladder[0]):
            self._latest[side] = ladder
        return self._latest.get(side) or (sample_quotes(self._day, [NEVER_NS])["mid"], np.zeros(1))

    def _advance(self, until_ns: int) -> None:
        while self._tape is not None:
            cut = int(np.searchsorted(self._tape["ts_ns"], until_ns, side="right"))
            self._book.apply(self._tape[:cut])
            if cut < len(self._tape):
                self._tape = self._tape[cut:]
                return
            self._tape = next(self._tapes, None)
