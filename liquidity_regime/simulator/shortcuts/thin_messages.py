"""A thinned day as Nautilus's messages, without the stretches in which no child is live."""

from collections.abc import Callable, Iterator, Sequence
from itertools import chain, pairwise

import numpy as np

from liquidity_regime.feeds.day import MarketDay
from liquidity_regime.feeds.tape import CLEAR, ROW, Tape
from liquidity_regime.nautilus.compat.runtime import native
from liquidity_regime.simulator.messages import MessageMaker

_MOST_KEPT_ROWS = 100_000


class ThinMessages:
    """Makes a stretch's messages when a job first needs them, and keeps the first so many."""

    def __init__(self, thin: MarketDay, instrument: native.Instrument) -> None:
        self._thin = thin
        self._maker = MessageMaker(instrument)
        self._kept: dict[int, list[native.Message]] = {}
        self._kept_rows = 0

    def batches(self, idle_until_ns: Callable[[], int]) -> Iterator[Sequence[native.Message]]:
        """A list for each stretch. One is left out if the next begins while all is still idle.

        The first and the last are always given, because they start and stop the engine's clock.
        """
        for index, (rows, following) in enumerate(pairwise(chain(self._stretches(), [None]))):
            assert rows is not None
            if index and following is not None and following["ts_ns"][0] < idle_until_ns():
                continue
            if (messages := self._kept.get(index)) is None:
                messages = self._maker.convert(rows)
                if self._kept_rows < _MOST_KEPT_ROWS:
                    self._kept[index] = messages
                    self._kept_rows += len(rows)
            if messages:
                yield messages

    def _stretches(self) -> Iterator[Tape]:
        """The rows, cut before each restatement of the book."""
        held = np.zeros(0, ROW)
        for tape in self._thin.tapes():
            *whole, last = np.split(tape, np.flatnonzero(tape["kind"] == CLEAR))
            for rows in whole:
                if len(stretch := np.concatenate([held, rows], dtype=ROW) if len(held) else rows):
                    yield stretch
                held = held[:0]
            held = np.concatenate([held, last], dtype=ROW)
        if len(held):
            yield held
