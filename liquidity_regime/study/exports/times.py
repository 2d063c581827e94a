"""The instants that an export's times mean, given the market's sessions."""

import datetime as dt
import re
from collections.abc import Callable, Collection, Sequence
from typing import NamedTuple
from zoneinfo import ZoneInfo

import pyarrow as pa

from liquidity_regime.core.errors import InputError
from liquidity_regime.core.hours import SECOND_NS, Session
from liquidity_regime.feeds.files.times import TimeError, to_ns
from liquidity_regime.study.exports.stamps import SHORT_DATE, Stamp, parse_date, parse_stamp
from liquidity_regime.study.exports.table import CellError, Export, Row
from liquidity_regime.study.exports.zones import (
    SEVERAL_MEANINGS,
    abbreviations,
    find_zone,
    split_title,
)

_DAY = dt.timedelta(days=1)
_HALF_DAY_NS = 43_200 * SECOND_NS
_DATES = ("date", "trade_date")
_NANOSECONDS = re.compile(r"[1-3][0-9]{18}")


class Instant(NamedTuple):
    """A time, with the name of the zone that it was read in."""

    ts_ns: int
    zone: str


class TimeReader:
    """Reads a table's column `time`, with its `date`, `trade_date` and `tz` if it has them.

    `others` names its other columns of times. `notes` says what was assumed.
    """

    def __init__(self, table: Export, sessions: Sequence[Session], others: Sequence[str]) -> None:
        self._table = table
        self._yours = f"your {table.layout.noun}s"
        self._sessions = {session.day: session for session in sessions}
        self._hours = sessions[0].hours
        self._year = sessions[0].day.year
        names = ("time", *_DATES, *others)
        self._title_zones = {name: split_title(table.titles.get(name, "")).zone for name in names}
        cells = [cell for name in names for cell in table.column(name)]
        self._day_first = _is_day_first(table.source, cells, _calendar_dates(sessions))
        self._notes: dict[str, None] = {}

    @property
    def notes(self) -> list[str]:
        return list(self._notes)

    def time(self, row: Row) -> Instant:
        """A time of day is on its row's date, in its trade date's session, or in the only one."""

        def parse(cell: str) -> Instant:
            stamp = parse_stamp(cell)
            if stamp is None:
                return Instant(self._epoch_ns(cell, "time"), self._hours.tz)
            zone = self._zone_name(row, "time", stamp)
            date = self._date(stamp.date) if stamp.date else self._date_of_row(row, stamp, zone)
            return Instant(self._instant_ns(date, stamp, zone), zone)

        return self._table.parse(row, "time", parse)

    def later_ns(self, row: Row, name: str, start: Instant) -> int:
        """The time in another column. A time of day is the first such from `start` on."""

        def place(date: dt.date, stamp: Stamp, zone: str) -> int:
            ts_ns = self._instant_ns(date, stamp, zone)
            if ts_ns >= start.ts_ns:
                return ts_ns
            ts_ns = self._instant_ns(date + _DAY, stamp, zone)
            close_ns = self._hours.session_at(start.ts_ns).close_ns
            if ts_ns > max(close_ns, start.ts_ns + _HALF_DAY_NS):  # likelier a slip than a night
                raise CellError("is before the start", "Correct it, or write it with its date.")
            return ts_ns

        return self._other_ns(row, name, start, place)

    def nearby_ns(self, row: Row, name: str, near: Instant) -> int:
        """The time in another column. A time of day is the nearest such to `near`."""

        def place(date: dt.date, stamp: Stamp, zone: str) -> int:
            days_off = round((self._instant_ns(date, stamp, zone) - near.ts_ns) / _HALF_DAY_NS / 2)
            return self._instant_ns(date - days_off * _DAY, stamp, zone)

        return self._other_ns(row, name, near, place)

    def _other_ns(
        self, row: Row, name: str, time: Instant, place: Callable[[dt.date, Stamp, str], int]
    ) -> int:
        """`place` finds the instant of a time of day, given the date and zone of the row's time."""

        def parse(cell: str) -> int:
            stamp = parse_stamp(cell)
            if stamp is None:
                return self._epoch_ns(cell, name)
            if stamp.date:
                zone = self._zone_name(row, name, stamp)
                return self._instant_ns(self._date(stamp.date), stamp, zone)
            zone = stamp.zone or self._title_zones[name] or time.zone
            return place(_wall(time.ts_ns, self._zone(zone, self._year)).date(), stamp, zone)

        return self._table.parse(row, name, parse)

    def _epoch_ns(self, cell: str, name: str) -> int:
        if _NANOSECONDS.fullmatch(cell):  # Arrow is slow at one cell a time
            return int(cell)
        problem = "is not a time"
        if re.fullmatch(r"[\d.,eE+]+", cell):
            try:
                return int(to_ns(pa.array([cell]), "UTC")[0])
            except TimeError as error:
                problem = error.problem
        raise CellError(
            problem,
            "Write it like 2024-11-03 14:30:00. If another column holds the time, name it with "
            f'{self._table.layout.column_option} {name}="TITLE".',
        )

    def _zone_name(self, row: Row, name: str, stamp: Stamp) -> str:
        stated = [stamp.zone, row.cells.get("tz"), self._title_zones[name]]
        if zone := next(filter(None, [*stated, *self._title_zones.values()]), ""):
            return zone
        if zone := self._table.layout.zone:
            why = "as is usual in such an export"
        else:
            zone = "UTC" if stamp.is_fix else self._hours.tz
            why = "as in FIX" if stamp.is_fix else "the market's zone"
        self._note(
            f"The times of {self._yours} name no zone, and were read as {zone}, {why}. If they are "
            "on another clock, add it to their column's title, as in: time (Europe/London)."
        )
        return zone

    def _zone(self, name: str, year: int) -> dt.tzinfo:
        if name == self._hours.tz:
            return ZoneInfo(name)
        if zone := find_zone(name, self._hours.tz, year):
            if name.isalpha() and str(zone) != "UTC":
                self._note(f"{name} in the times of {self._yours} was read as {zone}.")
            return zone
        meanings = SEVERAL_MEANINGS.get(name.upper())
        raise CellError(
            f"is in {name}, and that may be {meanings}" if meanings else "has an unknown zone",
            "Write the zone's name, like America/Chicago, or its offset, like -06:00.",
        )

    def _date(self, text: str) -> dt.date:
        return parse_date(text, day_first=self._day_first)

    def _date_of_row(self, row: Row, stamp: Stamp, zone: str) -> dt.date:
        def parse(cell: str) -> dt.date:
            midnight = parse_stamp(cell)
            return self._date(midnight.date if midnight and not midnight.clock_ns else cell)

        if "date" in self._table:
            if self._hours.close_s > 86_400:
                self._note(
                    f"The dates of {self._yours} were read as calendar dates. If they name the "
                    "session, which opens the evening before, title their column trade_date."
                )
            return self._table.parse(row, "date", parse)
        if "trade_date" in self._table:
            day = self._table.parse(row, "trade_date", parse)
        elif len(self._sessions) == 1:
            (day,) = self._sessions
        else:
            raise CellError(
                f"is not a time on one day, since the data has {len(self._sessions)} sessions",
                "Add a column date for the calendar date, or trade_date for the session's.",
            )
        session = self._sessions.get(day) or self._hours.session_on(day)
        return _date_in(session, stamp, self._zone(zone, day.year))

    def _instant_ns(self, date: dt.date, stamp: Stamp, name: str) -> int:
        zone = self._zone(name, date.year)
        wall = _on(date, stamp)
        readings = [wall.replace(tzinfo=zone, fold=fold) for fold in (0, 1)]
        if name.upper() in abbreviations(zone, date.year):
            in_use = readings[0].tzname()
            readings = [each for each in readings if each.tzname() == name.upper()]
            if not readings:
                raise CellError(
                    f"is in {name} on a day when {zone} keeps {in_use}, so it may be an hour off",
                    f"Write {zone} if you mean the clocks there, or else the offset from UTC.",
                )
        instants_s = {int(each.timestamp()) for each in readings}
        if len(instants_s) > 1:
            raise CellError(
                f"is skipped or repeated when clocks change in {zone}",
                "Add its offset from UTC, like -05:00.",
            )
        return instants_s.pop() * SECOND_NS + stamp.clock_ns % SECOND_NS

    def _note(self, sentence: str) -> None:
        self._notes[sentence] = None


def _on(date: dt.date, stamp: Stamp) -> dt.datetime:
    return dt.datetime.combine(date, dt.time()) + dt.timedelta(seconds=stamp.clock_ns // SECOND_NS)


def _wall(ts_ns: int, zone: dt.tzinfo) -> dt.datetime:
    return dt.datetime.fromtimestamp(ts_ns // SECOND_NS, zone).replace(tzinfo=None)


def _date_in(session: Session, stamp: Stamp, zone: dt.tzinfo) -> dt.date:
    """The date that puts a time of day in the session, or else nearest to it."""
    opening = _wall(session.open_ns, zone)
    middle = opening + (_wall(session.close_ns, zone) - opening) / 2
    dates = [middle.date() + k * _DAY for k in (-1, 0, 1)]
    return min(dates, key=lambda date: abs(_on(date, stamp) - middle))


def _calendar_dates(sessions: Sequence[Session]) -> set[dt.date]:
    return {
        _wall(ts_ns, zone).date()
        for session in sessions
        for ts_ns in (session.open_ns, session.close_ns - 1)
        for zone in (ZoneInfo(session.hours.tz), dt.UTC)
    }


def _is_day_first(source: str, cells: Sequence[str], days: Collection[dt.date]) -> bool:
    """The order under which all dates exist, or else the only one that meets the data's days."""
    texts = sorted({found[0] for cell in cells if (found := SHORT_DATE.search(cell))})
    read = {first: [_date_or_none(text, first) for text in texts] for first in (True, False)}
    if read[True] == read[False] or all("." in text for text in texts):
        return True
    orders = [first for first, dates in read.items() if all(dates)]
    if len(orders) > 1:
        orders = [first for first in orders if set(read[first]) & set(days)]
    if len(orders) != 1:
        raise InputError(
            f"{source}: cannot tell the day from the month in dates like {texts[0]}.",
            "Write them like 2024-11-03.",
        )
    return orders[0]


def _date_or_none(text: str, day_first: bool) -> dt.date | None:
    try:
        return parse_date(text, day_first=day_first)
    except CellError:
        return None
