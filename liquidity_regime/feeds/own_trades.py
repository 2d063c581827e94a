"""A day's trades as a table, and the day without some of their size."""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from liquidity_regime.core.arrays import Floats, Ints, Records
from liquidity_regime.feeds.day import MarketDay
from liquidity_regime.feeds.pipeline.decoded import DecodedDay
from liquidity_regime.feeds.tape import TRADE, Tape

_COPIED = ("ts_ns", "ts_event_ns", "price", "size", "side")
# `day`, `piece` and `row` say where a trade lies: in which of the days, of its tapes, and of their
# rows.
PRINT = np.dtype(
    [
        *((name, "<i8") for name in ("ts_ns", "ts_event_ns")),
        *((name, "<f8") for name in ("price", "size")),
        *((name, "<i4") for name in ("side", "day", "piece", "row")),
    ]
)


@dataclass(frozen=True)
class DayOfOthers(DecodedDay):
    """A day whose trades at `places` have only these `sizes` left. Its book is as it was."""

    places: Records = field(compare=False, repr=False)
    sizes: Floats = field(compare=False, repr=False)

    def tapes(self) -> Iterator[Tape]:
        return filter(len, super().tapes())  # only the last piece can hold nothing else

    def piece(self, index: int) -> Tape:
        here = self.places["piece"] == index
        rows = self.places["row"][here]
        tape = super().piece(index)
        tape["size"][rows] = self.sizes[here]
        return np.delete(tape, rows[self.sizes[here] == 0])


def prints_near(days: Sequence[MarketDay], times_ns: Ints, reach_ns: int) -> Records:
    """The `PRINT` of each trade within reach of one of the ascending times, by exchange time."""
    parts = [np.zeros(0, PRINT)]
    for index, day in enumerate(days):
        if not _are_near(np.array([day.span_ns[0]]), np.array([day.span_ns[1]]), times_ns)[0]:
            continue
        for piece, tape in enumerate(day.tapes()):
            rows = np.flatnonzero(tape["kind"] == TRADE)
            traded_ns = tape["ts_event_ns"][rows]
            rows = rows[_are_near(traded_ns - reach_ns, traded_ns + reach_ns, times_ns)]
            part = np.zeros(len(rows), PRINT)
            for name in _COPIED:
                part[name] = tape[name][rows]
            part["day"] = index
            part["piece"] = piece
            part["row"] = rows
            parts.append(part)
    prints = np.concatenate(parts)
    return prints[np.argsort(prints["ts_event_ns"], kind="stable")]


def with_sizes(days: Sequence[MarketDay], prints: Records, sizes: Floats) -> list[MarketDay]:
    """The days in which these `prints` have the `sizes` instead. A size of 0 removes one."""
    changed = list(days)
    for index in np.unique(prints["day"][sizes != prints["size"]]).tolist():
        day = days[index]
        assert isinstance(day, DecodedDay)
        own = (prints["day"] == index) & (sizes != prints["size"])
        content = day.digest.encode() + prints[own].tobytes() + sizes[own].tobytes()
        kept: dict[str, Any] = {each.name: getattr(day, each.name) for each in fields(day)}
        kept["digest"] = hashlib.sha256(content).hexdigest()
        changed[index] = DayOfOthers(**kept, places=prints[own], sizes=sizes[own])
    return changed


def _are_near(first_ns: Ints, last_ns: Ints, times_ns: Ints) -> NDArray[np.bool_]:
    """Whether one of the times lies from each first to its last."""
    return np.searchsorted(times_ns, last_ns, "right") > np.searchsorted(times_ns, first_ns)
