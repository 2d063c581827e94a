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


def _with_disorders(prepared: PreparedDay) -> tuple[list[Period], list[Period]]:
    """The planted periods and the detected ones. Disorders count where an alarm was watching."""
    planted = planted_periods(prepared)
    detected = detected_periods(prepared)
    day = prepared.day
    if prepared.disorders is not None:
        detected += [
            Period(start_ns, end_ns, "disorder") for start_ns, end_ns in prepared.disorders
        ]
        if isinstance(day, SyntheticDay) and (truth := day.planted_disorder):
            planted.append(Period(truth.start_ns, truth.end_ns, "disorder"))
    return planted, detected


def planted_and_detected(prepared: PreparedDay) -> list[dict[str, str]]:
    """A row of text per planted period, with what was found in it, and one per false alarm."""
    zone = ZoneInfo(prepared.day.session.hours.tz)

    def span(period: Period) -> str:
        start, end = (
            dt.datetime.fromtimestamp(ts_ns // SECOND_NS, zone)
            for ts_ns in (period.start_ns, period.end_ns)
        )
        return f"{start:%H:%M}-{end:%H:%M}"

    rows = []
    planted, unmatched = _with_disorders(prepared)
    for truth in planted:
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
