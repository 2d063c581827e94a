"""Small markets written out message by message, with times in seconds after the open."""

import datetime as dt
import hashlib
from dataclasses import dataclass, field
from decimal import Decimal
from unittest import mock

import numpy as np

from liquidity_regime.core.hours import TradingHours
from liquidity_regime.feeds import read_days
from liquidity_regime.feeds.day import Instrument
from liquidity_regime.feeds.facts import DayFacts
from liquidity_regime.feeds.pipeline import decoded
from liquidity_regime.feeds.recording import Recorder
from liquidity_regime.feeds.tape import (
    CLEAR,
    GAP,
    LAST,
    LEVEL,
    NO_SIDE,
    ORDER,
    ROW,
    SNAPSHOT,
    TRADE,
)
from liquidity_regime.model import Model

HOURS = TradingHours.parse("10:00-11:00")
INSTRUMENT = Instrument("TEST", "SIM", Decimal("0.01"), Decimal(1))
SESSION = HOURS.session_on(dt.date(2024, 1, 2))


def at(seconds):
    return SESSION.open_ns + round(seconds * 1e9)


def _message(seconds, arrives, rows, flags=0):
    times = at(seconds if arrives is None else arrives), at(seconds)
    return [
        (*times, *row, flags | (LAST if k == len(rows) else 0)) for k, row in enumerate(rows, 1)
    ]


def book(seconds, *levels, arrives=None, flags=0):
    """Levels as (side, price, size), or orders as (side, price, size, id)."""
    rows = [(p, q, i[0] if i else 0, ORDER if i else LEVEL, side) for side, p, q, *i in levels]
    return _message(seconds, arrives, rows, flags)


def snapshot(seconds, *levels):
    return [
        (at(seconds), at(seconds), 0, 0, 0, CLEAR, NO_SIDE, SNAPSHOT),
        *book(seconds, *levels, flags=SNAPSHOT),
    ]


def trade(seconds, side, price, size, arrives=None):
    return _message(seconds, arrives, [(price, size, 0, TRADE, side)])


def gap(seconds):
    return _message(seconds, None, [(0, 0, 0, GAP, NO_SIDE)])


@dataclass
class ScriptedDay:
    rows: np.ndarray
    instrument: Instrument = INSTRUMENT
    facts: DayFacts = field(default_factory=DayFacts)
    session = SESSION

    @property
    def by_order(self):
        return bool((self.rows["kind"] == ORDER).any())

    @property
    def has_trades(self):
        return bool((self.rows["kind"] == TRADE).any())

    @property
    def span_ns(self):
        return int(self.rows["ts_ns"][0]), int(self.rows["ts_ns"][-1])

    @property
    def digest(self):
        return hashlib.sha256(repr(self.rows.tolist()).encode()).hexdigest()

    def tapes(self):
        yield self.rows


def day_of(*messages):
    """The messages in order of arrival, and otherwise as given."""
    ordered = sorted(messages, key=lambda message: message[0][0])
    return ScriptedDay(np.array([row for message in ordered for row in message], ROW))


def decoded_in_pieces(day, folder, rows):
    """The day as it is read from a file, in pieces of about so many rows."""
    with Recorder(folder / "day.tape", day.instrument, day.session.hours) as recorder:
        recorder.write(day.rows)
    with mock.patch.object(decoded, "TAPE_ROWS", rows):
        return read_days(folder / "day.tape")[0]


def poisson_model(rate=0.1, **more):
    """`rate` sweeps a second on each side, each of which adds a little pressure."""
    weights, decays = [[[0.1, 0], [0, 0.1]]], [[[1, 1], [1, 1]]]
    return Model(hours=HOURS, baseline=([rate], [rate]), weights=weights, decays=decays, **more)
