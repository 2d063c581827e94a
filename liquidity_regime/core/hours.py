"""Trading hours, and the sessions that they cut time into."""

import datetime as dt
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import batched, chain
from typing import Self
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
from numpy.typing import NDArray

from liquidity_regime.core.errors import InputError

SECOND_NS = 1_000_000_000
NEVER_NS = 2**63 - 1
DAY_S = 86_400
_CLOCK = r"(\d{1,2}):([0-5]\d)(?::([0-5]\d))?"


@dataclass(frozen=True, slots=True)
class OpenClock:
    """Counts only open time: it stands still from the start of each break to its end."""

    breaks_ns: tuple[tuple[int, int], ...] = ()

    def reading_ns(self, ts_ns: int) -> int:
        """A time, less all the time of breaks before it."""
        return ts_ns - sum(max(min(ts_ns, end) - start, 0) for start, end in self.breaks_ns)

    def lengths_ns(self, edges_ns: NDArray[np.int64]) -> NDArray[np.int64]:
        """The open time between each two neighbouring edges."""
        return np.diff([self.reading_ns(edge_ns) for edge_ns in edges_ns.tolist()])

    def between_ns(self, start_ns: int, end_ns: int) -> int:
        """The open time from the one to the other."""
        return self.reading_ns(end_ns) - self.reading_ns(start_ns)

    def after_ns(self, ts_ns: int, open_ns: int) -> int:
        """When so much open time has passed since `ts_ns`. It is never in a break."""
        later_ns = self.reading_ns(ts_ns) + open_ns
        for start_ns, end_ns in self.breaks_ns:
            if later_ns >= start_ns:
                later_ns += end_ns - start_ns
        return later_ns

    def open_parts_ns(self, spans_ns: Iterable[tuple[int, int]]) -> list[tuple[int, int]]:
        """Stretches of time, with the breaks cut out of them."""
        parts = []
        for first_ns, last_ns in spans_ns:
            for start_ns, end_ns in self.breaks_ns:
                parts.append((first_ns, min(start_ns, last_ns)))
                first_ns = max(first_ns, end_ns)
            parts.append((first_ns, last_ns))
        return [(first_ns, last_ns) for first_ns, last_ns in parts if last_ns > first_ns]

    def is_stopped(self, ts_ns: int) -> bool:
        return any(start_ns <= ts_ns < end_ns for start_ns, end_ns in self.breaks_ns)


@dataclass(frozen=True)
class TradingHours:
    """Daily trading hours on the exchange's wall clock.

    `close_s` passes 86,400 when the session runs over midnight. `breaks_s` holds the start and the
    end of each break, in seconds after the open.
    """

    open_s: int = 0
    close_s: int = DAY_S
    tz: str = "UTC"
    breaks_s: tuple[tuple[int, int], ...] = ()

    @classmethod
    def parse(cls, session: str, tz: str = "UTC") -> Self:
        """Read hours such as ``09:30-16:00``, ``17:00-16:00`` or ``09:30-11:30,13:00-15:00``."""
        open_s, *inner_s, close_s = _edges_s(session)
        try:
            ZoneInfo(tz)
        except (ZoneInfoNotFoundError, ValueError, OSError):
            raise InputError(
                f"Unknown time zone {tz!r}.", "Use an IANA name such as America/New_York or UTC."
            ) from None
        breaks_s = zip(inner_s[::2], inner_s[1::2], strict=True)
        after_open_s = ((start - open_s, end - open_s) for start, end in breaks_s if end > start)
        return cls(open_s, close_s, tz, tuple(after_open_s))

    @property
    def length_s(self) -> int:
        """The session's length on a day when the clocks do not change."""
        return self.close_s - self.open_s

    @property
    def trading_s(self) -> int:
        """That length without the breaks."""
        return self.length_s - sum(end_s - start_s for start_s, end_s in self.breaks_s)

    @property
    def unbroken(self) -> Self:
        """The same open and close without the breaks. A model suits any hours that share these."""
        return replace(self, breaks_s=())

    @property
    def span(self) -> str:
        """The hours as `parse` reads them."""
        edges_s = [self.open_s + each for each in (0, *chain(*self.breaks_s), self.length_s)]
        return ",".join(
            f"{_clock(start_s % DAY_S)}-{_clock((end_s - 1) % DAY_S + 1)}"
            for start_s, end_s in batched(edges_s, 2)
        )

    def __str__(self) -> str:
        return f"{self.span} {self.tz}"

    def session_on(self, day: dt.date) -> "Session":
        """The session of `day`. One that runs over midnight belongs to the day when it ends."""
        return Session(self, day, self.wall_ns(day, 0), self.wall_ns(day, self.length_s))

    def session_at(self, ts_ns: int) -> "Session":
        """The session that holds `ts_ns`, or the next to open if the market is closed."""
        day = dt.datetime.fromtimestamp(ts_ns // SECOND_NS, ZoneInfo(self.tz)).date()
        session = self.session_on(day)
        return session if ts_ns < session.close_ns else self.session_on(day + dt.timedelta(1))

    def next_break_ns(self, ts_ns: int) -> tuple[int, int]:
        """The start and the end of the first break that is not over by `ts_ns`. There is one."""
        session = self.session_at(ts_ns)
        breaks_ns = *session.clock.breaks_ns, *self.session_at(session.close_ns).clock.breaks_ns
        return next(each for each in breaks_ns if each[1] > ts_ns)

    def wall_ns(self, day: dt.date, after_open_s: float) -> int:
        """UTC time when the exchange's clock shows the open of `day` plus `after_open_s`."""
        whole_s, fraction_ns = divmod(round(after_open_s * SECOND_NS), SECOND_NS)
        offset_s = self.open_s + whole_s - (DAY_S if self.close_s > DAY_S else 0)
        midnight = dt.datetime.combine(day, dt.time(), ZoneInfo(self.tz))
        return (
            int((midnight + dt.timedelta(seconds=offset_s)).timestamp()) * SECOND_NS + fraction_ns
        )


@dataclass(frozen=True)
class Session:
    """One day's trading hours as the UTC interval [open_ns, close_ns)."""

    hours: TradingHours
    day: dt.date
    open_ns: int
    close_ns: int

    @cached_property
    def clock(self) -> OpenClock:
        """The clock that stands still in this session's breaks."""
        wall_ns = partial(self.hours.wall_ns, self.day)
        return OpenClock(tuple((wall_ns(a), wall_ns(b)) for a, b in self.hours.breaks_s))

    @property
    def parts_ns(self) -> list[tuple[int, int]]:
        """The start and the end of each stretch between the open, the breaks and the close."""
        return self.clock.open_parts_ns([(self.open_ns, self.close_ns)])

    def bin_edges_ns(self, bins: int) -> NDArray[np.int64]:
        """Edges of `bins` equal steps of the exchange's clock.

        When the clocks change, a skipped hour's bins are empty and a repeated hour's is longer.
        """
        step_s = self.hours.length_s / bins
        edges = np.array([self.hours.wall_ns(self.day, k * step_s) for k in range(bins + 1)])
        return np.minimum.accumulate(edges[::-1])[::-1].astype(np.int64)


def describe_spans(spans_ns: Sequence[tuple[int, int]], tz: str) -> str:
    """A sentence on how many stretches of time there are, and which is the longest."""
    start_ns, end_ns = max(spans_ns, key=lambda span: span[1] - span[0])
    start = dt.datetime.fromtimestamp(start_ns // SECOND_NS, ZoneInfo(tz))
    return (
        f"Stretches: {len(spans_ns):,}; the longest is {length_text(end_ns - start_ns)} from "
        f"{start:%Y-%m-%d %H:%M:%S}."
    )


def length_text(duration_ns: int) -> str:
    seconds = duration_ns / SECOND_NS
    return f"{seconds:.0f} s" if seconds < 120 else f"{seconds / 60:,.0f} minutes"


def _edges_s(session: str) -> list[int]:
    """The start and the end of each part, in seconds from the midnight before the open."""
    remedy = "Write it like 09:30-16:00, or with a break like 09:30-11:30,13:00-15:00."
    edges_s: list[int] = []
    for part in re.split("[,;]", session):
        match = re.fullmatch(rf"\s*{_CLOCK}\s*[-\u2013]\s*{_CLOCK}\s*", part)
        numbers = [int(number or 0) for number in match.groups()] if match else []
        times_s = [h * 3600 + m * 60 + s for h, m, s in batched(numbers, 3)]
        if not times_s or times_s[0] >= DAY_S or times_s[1] > DAY_S:
            raise InputError(f"Cannot read the session {session!r}.", remedy)
        latest_s = edges_s[-1] if edges_s else 0
        start_s = latest_s + (times_s[0] - latest_s) % DAY_S
        edges_s += start_s, start_s + ((times_s[1] - start_s) % DAY_S or DAY_S)
    if edges_s[-1] - edges_s[0] > DAY_S:
        raise InputError(f"The parts of the session {session!r} overlap.", remedy)
    return edges_s


def _clock(seconds: int) -> str:
    text = f"{seconds // 3600:02}:{seconds // 60 % 60:02}"
    return f"{text}:{seconds % 60:02}" if seconds % 60 else text
