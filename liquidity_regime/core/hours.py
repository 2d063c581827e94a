"""Trading hours, and the sessions that they cut time into."""

import datetime as dt
import re
from dataclasses import dataclass
from typing import Self
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
from numpy.typing import NDArray

from liquidity_regime.core.errors import InputError

SECOND_NS = 1_000_000_000
NEVER_NS = 2**63 - 1
_DAY_S = 86_400
_CLOCK = r"(\d{1,2}):([0-5]\d)(?::([0-5]\d))?"


@dataclass(frozen=True)
class TradingHours:
    """Daily trading hours on the exchange's wall clock.

    `close_s` passes 86,400 when the session runs over midnight.
    """

    open_s: int = 0
    close_s: int = _DAY_S
    tz: str = "UTC"

    @classmethod
    def parse(cls, session: str, tz: str = "UTC") -> Self:
        """Read hours such as ``09:30-16:00``, ``17:00-16:00`` or ``00:00-24:00``."""
        match = re.fullmatch(rf"\s*{_CLOCK}\s*[-\u2013]\s*{_CLOCK}\s*", session)
        parts = [int(part or 0) for part in match.groups()] if match else []
        times = [h * 3600 + m * 60 + s for h, m, s in (parts[:3], parts[3:])] if parts else []
        if not times or times[0] >= _DAY_S or times[1] > _DAY_S:
            raise InputError(f"Cannot read the session {session!r}.", "Write it like 09:30-16:00.")
        try:
            ZoneInfo(tz)
        except (ZoneInfoNotFoundError, ValueError, OSError):
            raise InputError(
                f"Unknown time zone {tz!r}.", "Use an IANA name such as America/New_York or UTC."
            ) from None
        open_s, close_s = times
        return cls(open_s, close_s if close_s > open_s else close_s + _DAY_S, tz)

    @property
    def length_s(self) -> int:
        """The session's length on a day when the clocks do not change."""
        return self.close_s - self.open_s

    @property
    def span(self) -> str:
        """The hours as `parse` reads them."""
        close_s = self.close_s - _DAY_S if self.close_s > _DAY_S else self.close_s
        return f"{_clock(self.open_s)}-{_clock(close_s)}"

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

    def wall_ns(self, day: dt.date, after_open_s: float) -> int:
        """UTC time when the exchange's clock shows the open of `day` plus `after_open_s`."""
        whole_s, fraction_ns = divmod(round(after_open_s * SECOND_NS), SECOND_NS)
        offset_s = self.open_s + whole_s - (_DAY_S if self.close_s > _DAY_S else 0)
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

    def bin_edges_ns(self, bins: int) -> NDArray[np.int64]:
        """Edges of `bins` equal steps of the exchange's clock.

        When the clocks change, a skipped hour's bins are empty and a repeated hour's is longer.
        """
        step_s = self.hours.length_s / bins
        edges = np.array([self.hours.wall_ns(self.day, k * step_s) for k in range(bins + 1)])
        return np.minimum.accumulate(edges[::-1])[::-1].astype(np.int64)


def _clock(seconds: int) -> str:
    text = f"{seconds // 3600:02}:{seconds // 60 % 60:02}"
    return f"{text}:{seconds % 60:02}" if seconds % 60 else text
