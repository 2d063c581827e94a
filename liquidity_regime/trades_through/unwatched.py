"""The time within the data in which the book or the trades were missing."""

import datetime as dt
from collections.abc import Sequence
from zoneinfo import ZoneInfo

from liquidity_regime.core.hours import SECOND_NS
from liquidity_regime.feeds.day import MarketDay
from liquidity_regime.trades_through.events import Events


def unwatched_spans(day: MarketDay, events: Events) -> list[tuple[int, int]]:
    """The stretches of a second or more that a day's rows cover and its windows do not."""
    windows = events.windows
    first_ns, last_ns = day.span_ns
    if len(windows):  # the windows are in exchange time
        lag_ns = int(windows["start_known_ns"][0] - windows["start_ns"][0])
        first_ns, last_ns = first_ns - lag_ns, last_ns - lag_ns
        if windows["end_known_ns"][-1] >= day.span_ns[1]:
            last_ns = int(windows["end_ns"][-1])
    starts, ends = [first_ns, *windows["end_ns"].tolist()], [*windows["start_ns"].tolist(), last_ns]
    return [span for span in zip(starts, ends, strict=True) if span[1] - span[0] >= SECOND_NS]


def describe_unwatched(days: Sequence[MarketDay], events: Sequence[Events], outages: int) -> str:
    """A line for the summary, or nothing if all was watched. `outages` are those of the trades."""
    spans = [span for pair in zip(days, events, strict=True) for span in unwatched_spans(*pair)]
    if not spans:
        return ""
    total_ns = sum(end - start for start, end in spans)
    share = total_ns / sum(day.span_ns[1] - day.span_ns[0] for day in days)
    start_ns, end_ns = max(spans, key=lambda span: span[1] - span[0])
    start = dt.datetime.fromtimestamp(start_ns // SECOND_NS, ZoneInfo(days[0].session.hours.tz))
    line = (
        f"Unwatched time, which does not count as calm: {_length(total_ns)} ({share:.1%} of the "
        f"data). Stretches: {len(spans):,}; the longest is {_length(end_ns - start_ns)} from "
        f"{start:%Y-%m-%d %H:%M:%S}."
    )
    if outages:
        line += (
            f" Times that the trades stopped while the book went on: {outages:,}. "
            "Check that the trades are complete."
        )
    return line


def _length(duration_ns: int) -> str:
    seconds = duration_ns / SECOND_NS
    return f"{seconds:.0f} s" if seconds < 120 else f"{seconds / 60:,.0f} minutes"
