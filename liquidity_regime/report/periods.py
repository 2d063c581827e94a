"""Regimes as periods of time, and on a synthetic day, beside the truth."""

import datetime as dt
from typing import NamedTuple
from zoneinfo import ZoneInfo

from liquidity_regime.core.hours import SECOND_NS
from liquidity_regime.costs.tables import PreparedDay
from liquidity_regime.feeds.synthetic import SyntheticDay


class Period(NamedTuple):
    """A stretch of time in one regime."""

    start_ns: int
    end_ns: int
    regime: str


def detected_periods(prepared: PreparedDay) -> list[Period]:
    """The start, end and name of each surge and calm of both sides together."""
    both = prepared.signals[prepared.signals["scope"] == "both"]
    ends = [*both["ts_ns"].iloc[1:], prepared.day.span_ns[1]]
    periods = zip(both["ts_ns"], ends, both["regime"], strict=False)
    return [Period(start, end, regime) for start, end, regime in periods if regime != "normal"]


def planted_periods(prepared: PreparedDay) -> list[Period]:
    """The true regimes, which only a synthetic day has."""
    planted = prepared.day.planted if isinstance(prepared.day, SyntheticDay) else []
    return [Period(each.start_ns, each.end_ns, each.regime) for each in planted]


def planted_and_detected(prepared: PreparedDay) -> list[dict[str, str]]:
    """A row of text per planted regime, with what was found in it, and one per false alarm."""
    zone = ZoneInfo(prepared.day.session.hours.tz)

    def span(period: Period) -> str:
        start, end = (
            dt.datetime.fromtimestamp(ts_ns // SECOND_NS, zone)
            for ts_ns in (period.start_ns, period.end_ns)
        )
        return f"{start:%H:%M}-{end:%H:%M}"

    rows = []
    unmatched = detected_periods(prepared)
    for truth in planted_periods(prepared):
        found = [
            s
            for s in unmatched
            if s.regime == truth.regime and s.start_ns < truth.end_ns and s.end_ns > truth.start_ns
        ]
        unmatched = [period for period in unmatched if period not in found]
        delay = f"{(found[0].start_ns - truth.start_ns) / SECOND_NS:.0f} s" if found else "missed"
        rows.append((truth.start_ns, truth.regime, span(truth), ", ".join(map(span, found)), delay))
    rows += [
        (period.start_ns, period.regime, "", span(period), "false alarm") for period in unmatched
    ]
    columns = ("regime", "planted", "detected", "delay")
    day = {"day": prepared.day.session.day.isoformat()}
    return [day | dict(zip(columns, row[1:], strict=True)) for row in sorted(rows)]
