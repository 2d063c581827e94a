"""The regular trading hours and the calendars of well-known venues."""

from liquidity_regime.core.hours import TradingHours
from liquidity_regime.feeds.calendars import NO_CALENDAR, calendar_named, close_of, regular_hours

US_EQUITY_HOURS = TradingHours.parse("09:30-16:00", "America/New_York")
CME_HOURS = TradingHours.parse("17:00-16:00", "America/Chicago")

CONSOLIDATED_US = "USA"  # all the American venues together

_US_EQUITIES = (
    "ARCX BATS BATY DBEQ EDGA EDGX EPRL EQUS IEXG MEMX XASE XBOS XCHI XCIS XNAS XNYS XPSX USA"
)
_CME = "GLBX XCBT XCEC XCME XNYM"
_HOURS = dict.fromkeys(_US_EQUITIES.split(), US_EQUITY_HOURS) | dict.fromkeys(
    _CME.split(), CME_HOURS
)
# Interactive Brokers names venues in words.
_CODES = dict.fromkeys(["NASDAQ", "ISLAND", "NYSE", "ARCA", "AMEX", "IEX"], "XNYS")
_CODES |= dict.fromkeys(["CME", "GLOBEX", "CBOT", "NYMEX", "COMEX"], "GLBX")
_CODES |= {"LSE": "XLON", "IBIS": "XETR", "SBF": "XPAR", "AEB": "XAMS", "EBS": "XSWX"}
_CODES |= {"SEHK": "XHKG", "TSEJ": "XTKS", "TSE": "XTSE", "ASX": "XASX"}


def hours_of(venue: str) -> TradingHours:
    """The hours of a market identifier code. An unknown venue trades all day, UTC."""
    return _HOURS.get(venue.upper(), TradingHours())


def calendar_of(venue: str) -> str:
    """The name of a venue's calendar, or that of none."""
    if hours := _HOURS.get(venue.upper()):
        return "XNYS" if hours == US_EQUITY_HOURS else "CMES"
    is_code = len(venue) == 4 and venue.upper().startswith("X")
    return (is_code and calendar_named(venue)) or NO_CALENDAR


def next_close_ns(venue: str, now_ns: int) -> int:
    """When the venue's trading day ends, with its early closes and holidays.

    An unknown venue's day ends at midnight, UTC.
    """
    code = _CODES.get(venue.upper(), venue.upper())
    calendar = calendar_of(code)
    is_stated = code in _HOURS or calendar == NO_CALENDAR
    hours = hours_of(code) if is_stated else regular_hours(calendar)
    session = hours.session_at(now_ns)
    while (close_ns := close_of(calendar, session)) <= max(now_ns, session.open_ns):
        session = hours.session_at(session.close_ns)
    return close_ns
