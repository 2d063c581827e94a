"""The regular trading hours of well-known venues."""

from liquidity_regime.core.hours import TradingHours

US_EQUITY_HOURS = TradingHours.parse("09:30-16:00", "America/New_York")
CME_HOURS = TradingHours.parse("17:00-16:00", "America/Chicago")

_US_EQUITIES = (
    "ARCX BATS BATY DBEQ EDGA EDGX EPRL EQUS IEXG MEMX XASE XBOS XCHI XCIS XNAS XNYS XPSX"
)
_CME = "GLBX XCBT XCEC XCME XNYM"
_HOURS = dict.fromkeys(_US_EQUITIES.split(), US_EQUITY_HOURS) | dict.fromkeys(
    _CME.split(), CME_HOURS
)


def hours_of(venue: str) -> TradingHours:
    """The hours of a market identifier code. An unknown venue trades all day, UTC."""
    return _HOURS.get(venue.upper(), TradingHours())
