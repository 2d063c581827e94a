"""Holidays, early closes and breaks, from the package exchange_calendars."""

import datetime as dt
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from liquidity_regime.core.errors import InputError
from liquidity_regime.core.hours import DAY_S, SECOND_NS, Session, TradingHours
from liquidity_regime.core.text import excerpt

NO_CALENDAR = "none"
_LAST_CLOSE_ON_GOOD_FRIDAY = dt.time(10, 15)  # of rates and currencies. Equity futures end at 08:15


def calendar_named(name: str) -> str | None:
    """The calendar's own spelling of a name in any letter case, or None if there is none."""
    import exchange_calendars

    names = {known.upper(): known for known in exchange_calendars.get_calendar_names()}
    return names.get(name.strip().upper())


def checked_name(name: str) -> str:
    """A user's choice of calendar, as `close_of` takes it."""
    if name.strip().lower() == NO_CALENDAR:
        return NO_CALENDAR
    if known := calendar_named(name):
        return known
    raise InputError(
        f"Unknown calendar {excerpt(name)}.",
        f"Use a name from exchange_calendars, such as XNYS, XLON or CMES, or {NO_CALENDAR}.",
    )


def regular_hours(name: str) -> TradingHours:
    """The calendar's present trading hours."""
    calendar = _calendar(name, dt.date.today().year) or _calendar(name, None)
    opens, closes = calendar.open_times[-1][1], calendar.close_times[-1][1]
    return TradingHours.parse(f"{opens:%H:%M}-{closes:%H:%M}", str(calendar.tz))


def with_breaks(name: str, session: Session) -> TradingHours:
    """The session's hours, with the calendar's break of that time unless they state their own."""
    hours = session.hours
    calendar = None if name == NO_CALENDAR or hours.breaks_s else _calendar(name, session.day.year)
    if calendar is None or calendar.break_start_times is None:
        return hours
    # A holiday or a half day has no break, so the nearest day with one stands in for it.
    starts_ns = calendar.break_starts_nanos
    nearest = np.argmin(np.abs(starts_ns.astype(float) - session.open_ns))
    start_s = int(starts_ns[nearest] - session.open_ns) // SECOND_NS % DAY_S
    end_s = start_s + int(calendar.break_ends_nanos[nearest] - starts_ns[nearest]) // SECOND_NS
    is_inside = 0 < start_s < end_s < hours.length_s
    return replace(hours, breaks_s=((start_s, end_s),)) if is_inside else hours


def close_of(name: str, session: Session) -> int:
    """When trading ends in a session: at its close, earlier, or on a holiday at its open.

    Hours that run on past the exchange's close, as for after-hours trading, do so after an early
    close too. A year that the calendar does not know has no holidays.
    """
    calendar = None if name == NO_CALENDAR else _calendar(name, session.day.year)
    if calendar is None or session.day > calendar.last_session.date():
        return session.close_ns
    day = session.day.isoformat()
    if name == "CMES" and _is_good_friday_with_jobs_report(session.day):
        close = dt.datetime.combine(session.day, _LAST_CLOSE_ON_GOOD_FRIDAY, calendar.tz)
        return min(max(int(close.timestamp()) * SECOND_NS, session.open_ns), session.close_ns)
    if not calendar.is_session(day):
        overlap = (calendar.opens_nanos < session.close_ns) & (
            calendar.closes_nanos > session.open_ns
        )
        return session.close_ns if overlap.any() else session.open_ns
    if day not in calendar.early_closes:
        return session.close_ns
    close = calendar.session_close(day).tz_convert(calendar.tz)
    usual = dt.datetime.combine(close.date(), calendar.close_times[-1][1], calendar.tz)
    after_hours_ns = max(session.close_ns - int(usual.timestamp()) * SECOND_NS, 0)
    return min(max(int(close.value) + after_hours_ns, session.open_ns), session.close_ns)


def _is_good_friday_with_jobs_report(day: dt.date) -> bool:
    """CME opens for the report of a month's first Friday, which its calendar does not know."""
    from pandas.tseries.holiday import GoodFriday

    return day.day <= 7 and GoodFriday.dates(day, day).size > 0


@lru_cache(maxsize=8)
def _calendar(name: str, year: int | None) -> Any:
    """The calendar for one year and the days around it, which is far quicker to build than all."""
    import exchange_calendars

    if year is None:
        return exchange_calendars.get_calendar(name)
    for start, end in (f"{year - 1}-12-15", f"{year + 1}-01-15"), (f"{year - 1}-12-15", None):
        try:
            calendar = exchange_calendars.get_calendar(name, start=start, end=end)
        except ValueError:  # some calendars end with the last year whose holidays are announced
            continue
        return calendar if calendar.last_session.year >= year else None
    return None
