"""Numbered depth messages: apply those that continue a snapshot, and mark where one was lost."""

from collections import deque
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from liquidity_regime.feeds.files.columns import Columns
from liquidity_regime.feeds.files.json_lines import levels
from liquidity_regime.feeds.pipeline import raw
from liquidity_regime.feeds.tape import ASK, BID, CLEAR, GAP, LAST, LEVEL, SNAPSHOT, Tape

_MAX_WAITING = 2_000


@dataclass(slots=True)
class Depth:
    """A message that takes the book from update `after` to update `until`, or restates it."""

    line: int
    ts_ns: int
    after: int
    until: int
    is_snapshot: bool
    rows: Tape


def depth_rows(
    messages: Columns,
    fields: tuple[str, str],
    times: tuple[NDArray[np.int64], NDArray[np.int64]],
    is_snapshot: NDArray[np.bool_],
) -> list[Tape]:
    """The rows of each message, given its fields of bids and asks and its two times."""
    keys = [np.flatnonzero(is_snapshot)]
    parts = [raw.rows(keys[0], CLEAR)]
    for side, name in zip((BID, ASK), fields, strict=True):
        message, price, size = levels(messages, name)
        keys.append(message)
        parts.append(raw.rows(message, LEVEL, side=side, price=price, size=size))
    rows = raw.interleave(parts, keys)
    message = np.sort(np.concatenate(keys))
    rows["ts_ns"] = times[0][message]
    rows["ts_event_ns"] = times[1][message]
    rows["flags"] = is_snapshot[message] * SNAPSHOT + (np.diff(message, append=-1) != 0) * LAST
    edges = np.searchsorted(message, np.arange(len(messages) + 1)).tolist()
    return [rows[edges[k] : edges[k + 1]] for k in range(len(messages))]


class Sequencer:
    """Follows one book's update numbers, from file to file.

    Snapshots that are `fetched` beside the stream may be older than updates that came before them.
    """

    def __init__(self, *, fetched: bool) -> None:
        self._fetched = fetched
        self._at: int | None = None
        self._waiting: deque[Depth] = deque(maxlen=_MAX_WAITING if fetched else 0)

    def follow(self, messages: list[Depth]) -> tuple[Tape, NDArray[np.int64]]:
        """The rows that messages amount to, and the line at which each takes effect."""
        parts = [(m.line, rows) for m in messages for rows in self._step(m)]
        lines = np.repeat([line for line, _ in parts], [len(rows) for _, rows in parts])
        return raw.concatenate([rows for _, rows in parts]), lines.astype(np.int64)

    def _step(self, message: Depth) -> list[Tape]:
        if message.is_snapshot:
            if self._fetched and self._at is not None and message.until < self._at:
                return [_set_aside(message, raw.REPEATED)]
            return self._restart(message)
        if self._at is not None and message.until <= self._at:
            return [_set_aside(message, raw.REPEATED)]
        if self._at is not None and message.after <= self._at:
            self._at = message.until
            return [message.rows]
        gap = [] if self._at is None else [_gap(message)]
        self._at = None
        self._waiting.append(message)
        return [*gap, _set_aside(message, raw.NO_SNAPSHOT)]

    def _restart(self, snapshot: Depth) -> list[Tape]:
        self._at = snapshot.until
        parts = [snapshot.rows]
        newer = [message for message in self._waiting if message.until > snapshot.until]
        self._waiting.clear()
        for message in newer:
            message.rows["ts_ns"] = message.ts_ns = snapshot.ts_ns
            parts += self._step(message)
        return parts


def _gap(message: Depth) -> Tape:
    ts_event_ns = message.rows["ts_event_ns"][0] if len(message.rows) else message.ts_ns
    return raw.rows([message.ts_ns], GAP, ts_event_ns=ts_event_ns)


def _set_aside(message: Depth, reason: int) -> Tape:
    return raw.rows(message.rows["ts_ns"], reason)
