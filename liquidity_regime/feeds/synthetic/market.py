"""A seeded market with a full book, Hawkes-driven sweeps, and planted regimes and disorders."""

import datetime as dt
import hashlib
import math
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property, lru_cache
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from liquidity_regime.core.errors import InputError
from liquidity_regime.core.hours import SECOND_NS, Session, TradingHours
from liquidity_regime.core.settings import Settings
from liquidity_regime.feeds.day import Instrument
from liquidity_regime.feeds.tape import (
    ASK,
    BID,
    CLEAR,
    LAST,
    LEVEL,
    NO_SIDE,
    ROW,
    SNAPSHOT,
    TRADE,
    Tape,
)

_FIRST_DAY = np.datetime64("2024-01-02")
SYNTHETIC = Instrument("SYNTH", "SIM", Decimal("0.01"), Decimal(1))
SYNTHETIC_CAVEAT = "The market is synthetic. Its costs say nothing about a real one."
_TICKS_PER_UNIT = 100
_START_TICKS = 10_000
_HALF_SPREAD_TICKS = 1.0
_DEPTH_ODDS = (0.80, 0.15, 0.04, 0.01)
_SAME_SIDE_ODDS = 0.85
_TAPE_ROWS = 100_000
_DISORDER_NS = 60 * SECOND_NS
_DISORDER_WIDENING = 3.0
_QUOTE, _SMALL_TRADE, _SWEEP = range(3)


class SyntheticMarket(Settings):
    """The market's parameters.

    Attributes
    ----------
    days, plain_days
        How many weekdays there are, and how many of the first have no planted regime.
    sweeps_per_s, branching, decay_per_s
        Background sweeps of both sides together, each sweep's mean offspring, and their decay.
    surge, calm
        What a planted regime multiplies the background by. Each lasts a fifth of the session.
    disorder
        What a planted disorder multiplies the background by, for a minute and on one side. The
        spread is then three times as wide. At 1, none is planted.
    impact_ticks, impact_s
        How far, and how slowly, the price follows each sweep. With no impact, no branching and
        no planted regime, past sweeps say nothing about the future.
    volume_impact_ticks, volume_half_life_s
        How far 1,000 traded lots move the price at once, and how fast that move fades.
    """

    seed: int = Field(0, ge=0)
    days: int = Field(5, ge=1, le=1000)
    plain_days: int = Field(3, ge=0)
    session: str = "09:30-11:30"
    tz: str = "America/New_York"
    levels: int = Field(10, ge=5, le=10_000)
    quotes_per_s: float = Field(2.0, gt=0, le=10_000)
    trades_per_s: float = Field(0.5, ge=0, le=1000)
    sweeps_per_s: float = Field(0.12, gt=0, le=100)
    branching: float = Field(0.5, ge=0, le=0.95)
    decay_per_s: float = Field(5.0, gt=0)
    surge: float = Field(2.5, ge=1, le=100)
    calm: float = Field(0.3, ge=0, le=1)
    volatility_ticks: float = Field(0.3, ge=0, le=10)
    impact_ticks: float = Field(0.5, ge=0, le=10)
    impact_s: float = Field(3.0, gt=0)
    volume_impact_ticks: float = Field(0.0, ge=0, le=100)
    volume_half_life_s: float = Field(60.0, gt=0)
    disorder: float = Field(1.0, ge=1, le=1000)

    def generate(self) -> list["SyntheticDay"]:
        """The days, in order."""
        hours = TradingHours.parse(self.session, self.tz)
        if hours.breaks_s:
            raise InputError(
                "A synthetic market has no breaks.",
                f"Use the session {hours.unbroken.span}, and give the parts when reading it.",
            )
        dates: list[dt.date] = np.busday_offset(_FIRST_DAY, np.arange(self.days)).tolist()
        return [SyntheticDay(self, k, hours.session_on(date)) for k, date in enumerate(dates)]


class PlantedRegime(NamedTuple):
    """The truth that a detector should find."""

    start_ns: int
    end_ns: int
    regime: Literal["surge", "calm"]


class PlantedDisorder(NamedTuple):
    """The truth that the disorder alarm should find. `side` is that of the book which is hit."""

    start_ns: int
    end_ns: int
    side: int


@dataclass(frozen=True)
class SyntheticDay:
    """One session of a `SyntheticMarket`. It is a `MarketDay`."""

    market: SyntheticMarket
    index: int
    session: Session
    instrument: Instrument = SYNTHETIC
    by_order: bool = False
    has_trades: bool = True

    @property
    def span_ns(self) -> tuple[int, int]:
        return self.session.open_ns, self.session.close_ns

    @cached_property
    def digest(self) -> str:
        digest = hashlib.sha256()
        for tape in self.tapes():
            for name in ROW.names or ():
                digest.update(tape[name].tobytes())
        return digest.hexdigest()

    @property
    def planted(self) -> list[PlantedRegime]:
        """One surge and one calm, in either order, or nothing on a plain day."""
        if self.index < self.market.plain_days:
            return []
        random = self._random(0)
        open_ns, close_ns = self.span_ns
        shares = np.array([0.1, 0.55]) + random.uniform(0, 0.15, 2)
        starts = (open_ns + (shares * (close_ns - open_ns)).astype(np.int64)).tolist()
        first, second = starts if random.random() < 0.5 else starts[::-1]
        length_ns = (close_ns - open_ns) // 5
        surge = PlantedRegime(first, first + length_ns, "surge")
        return sorted([surge, PlantedRegime(second, second + length_ns, "calm")])

    @property
    def planted_disorder(self) -> PlantedDisorder | None:
        """Between the two regimes, or None on a plain day."""
        if not self.planted or self.market.disorder == 1:
            return None
        random = self._random(3)
        open_ns, close_ns = self.span_ns
        start_ns = open_ns + int(random.uniform(0.47, 0.52) * (close_ns - open_ns))
        end_ns = min(start_ns + _DISORDER_NS, close_ns)
        return PlantedDisorder(start_ns, end_ns, int(random.integers(2)))

    def sweeps(self) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """The true times and sides of the sweeps, drawn a generation at a time."""
        market = self.market
        random = self._random(1)
        times = self._poisson(random, market.sweeps_per_s * market.surge)
        factor = np.ones(len(times))
        for start_ns, end_ns, regime in self.planted:
            factor[(times >= start_ns) & (times < end_ns)] = getattr(market, regime)
        times = times[random.random(len(times)) < factor / market.surge]
        generations = [(times, random.integers(2, size=len(times)))]
        if disorder := self.planted_disorder:
            burst = self._poisson(random, market.sweeps_per_s * (market.disorder - 1), disorder[:2])
            times, sides = generations[0]
            generations = [
                (np.append(times, burst), np.append(sides, np.full(len(burst), disorder.side)))
            ]
        while len(generations[-1][0]):
            offspring = random.poisson(market.branching, len(generations[-1][0]))
            times, sides = (np.repeat(column, offspring) for column in generations[-1])
            lags_ns = random.exponential(SECOND_NS / market.decay_per_s, len(times))
            flips = random.random(len(times)) > _SAME_SIDE_ODDS
            generations.append((times + 1 + lags_ns.astype(np.int64), sides ^ flips))
        times, sides = (np.concatenate(column) for column in zip(*generations, strict=True))
        order = np.argsort(times)[: np.count_nonzero(times < self.session.close_ns)]
        return times[order], sides[order]

    def tapes(self) -> Iterator[Tape]:
        small = self.market.quotes_per_s * self.session.hours.length_s <= _TAPE_ROWS
        return iter(_remembered(self)) if small else self.generate_tapes()

    def generate_tapes(self) -> Iterator[Tape]:
        """The rows, made afresh."""
        random = self._random(2)
        quotes = self._poisson(random, self.market.quotes_per_s)
        trades = self._poisson(random, self.market.trades_per_s)
        sweeps, sweep_sides = self.sweeps()
        times = np.concatenate([quotes, trades, sweeps])
        kinds = np.repeat([_QUOTE, _SMALL_TRADE, _SWEEP], [len(quotes), len(trades), len(sweeps)])
        sides = np.append(random.integers(2, size=len(quotes) + len(trades)), sweep_sides)
        order = np.argsort(times)

        venue = _Venue(self.market, random, self.session.open_ns, self.planted_disorder)
        actions = (venue.quote, venue.small_trade, venue.sweep)
        for ts_ns, kind, side in zip(times[order], kinds[order], sides[order], strict=True):
            actions[kind](int(ts_ns), int(side))
            if len(venue.rows) >= _TAPE_ROWS:
                yield venue.take_rows()
        venue.quote(self.session.close_ns - 1, BID)
        yield venue.take_rows()

    def _random(self, stream: int) -> np.random.Generator:
        return np.random.default_rng([self.market.seed, self.index, stream])

    def _poisson(
        self, random: np.random.Generator, rate_per_s: float, span_ns: tuple[int, int] | None = None
    ) -> NDArray[np.int64]:
        open_ns, close_ns = span_ns or self.span_ns
        count = random.poisson(rate_per_s * (close_ns - open_ns) / SECOND_NS)
        return random.integers(open_ns + 1, close_ns - 1, count)


@lru_cache(8)
def _remembered(day: SyntheticDay) -> tuple[Tape, ...]:
    return tuple(day.generate_tapes())


class _Venue:
    """Makers quote around a fair price, which wanders and slowly follows the sweeps."""

    def __init__(
        self,
        market: SyntheticMarket,
        random: np.random.Generator,
        open_ns: int,
        disorder: PlantedDisorder | None,
    ) -> None:
        self._market = market
        self._disorder = disorder
        self._random = random
        self._priced_ns = open_ns
        self._fair = float(_START_TICKS)
        self._impact_to_come = 0.0
        self._pushed = 0.0  # how far recent volume holds the price from the fair one
        self._book: tuple[dict[int, int], dict[int, int]] = ({}, {})
        self._touches = (0, 0)
        self.rows = [(open_ns, open_ns, 0.0, 0, 0, CLEAR, NO_SIDE, SNAPSHOT)]
        self._send(open_ns, self._requote(), SNAPSHOT)

    def take_rows(self) -> Tape:
        tape = np.array(self.rows, ROW)
        self.rows = []
        return tape

    def quote(self, ts_ns: int, side: int) -> None:
        elapsed_s = (ts_ns - self._priced_ns) / SECOND_NS
        self._priced_ns = ts_ns
        impact = -self._impact_to_come * math.expm1(-elapsed_s / self._market.impact_s)
        noise = self._random.normal(0, self._market.volatility_ticks * math.sqrt(elapsed_s))
        self._impact_to_come -= impact
        self._fair = max(self._fair + impact + noise, 2.0 * self._market.levels)
        self._pushed *= 0.5 ** (elapsed_s / self._market.volume_half_life_s)
        changes = self._requote()
        behind = int(self._random.random() ** 2 * self._market.levels)
        price = self._touches[side] + (behind if side == ASK else -behind)
        self._send(ts_ns, changes | {(side, price): self._size()})

    def small_trade(self, ts_ns: int, side: int) -> None:
        price = self._best(side)
        if size := min(self._size() // 4, self._book[side][price] - 1):
            self._trade(ts_ns, side, price, size)

    def sweep(self, ts_ns: int, side: int) -> None:
        depth = 1 + int(np.searchsorted(np.cumsum(_DEPTH_ODDS[:-1]), self._random.random()))
        if len(self._book[side]) <= depth:
            self.quote(ts_ns - 1, side)
        for _ in range(depth):
            price = self._best(side)
            self._trade(ts_ns, side, price, self._book[side][price])
        self._impact_to_come += self._market.impact_ticks * (1 if side == ASK else -1)
        self._touches = (0, 0)

    def _size(self) -> int:
        return 40 + int(self._random.exponential(200))

    def _best(self, side: int) -> int:
        return max(self._book[BID]) if side == BID else min(self._book[ASK])

    def _requote(self) -> dict[tuple[int, int], int]:
        """The removals and additions that centre the book on the fair price."""
        centre = max(self._fair + self._pushed, 2.0 * self._market.levels)
        half_spread = _HALF_SPREAD_TICKS
        if self._disorder and self._disorder.start_ns <= self._priced_ns < self._disorder.end_ns:
            half_spread *= _DISORDER_WIDENING
        bid, ask = math.floor(centre - half_spread), math.ceil(centre + half_spread)
        if (bid, ask) == self._touches:
            return {}
        self._touches = (bid, ask)
        levels = self._market.levels
        wanted = range(bid - levels + 1, bid + 1), range(ask, ask + levels)
        gone = {(s, p): 0 for s in (BID, ASK) for p in self._book[s] if p not in wanted[s]}
        new = [(s, p) for s in (BID, ASK) for p in wanted[s] if p not in self._book[s]]
        return gone | {level: self._size() for level in new}

    def _trade(self, ts_ns: int, side: int, price: int, size: int) -> None:
        self._pushed += self._market.volume_impact_ticks * (size if side == ASK else -size) / 1000
        self.rows.append((ts_ns, ts_ns, price / _TICKS_PER_UNIT, size, 0, TRADE, side, LAST))
        self._send(ts_ns, {(side, price): self._book[side][price] - size})

    def _send(self, ts_ns: int, changes: dict[tuple[int, int], int], flags: int = 0) -> None:
        for count, ((side, price), size) in enumerate(changes.items(), 1):
            if size:
                self._book[side][price] = size
            else:
                del self._book[side][price]
            marks = flags | (LAST if count == len(changes) else 0)
            self.rows.append((ts_ns, ts_ns, price / _TICKS_PER_UNIT, size, 0, LEVEL, side, marks))
