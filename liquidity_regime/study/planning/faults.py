"""Why a parent cannot be traded and priced. It is then left out for every strategy, and counted."""

import math
from collections.abc import Sequence

from liquidity_regime.core.hours import NEVER_NS, SECOND_NS
from liquidity_regime.execution.child_rules import CLEAN_UP_NS
from liquidity_regime.execution.records import ParentOrder
from liquidity_regime.feeds.closures import Cause
from liquidity_regime.feeds.day import MarketDay
from liquidity_regime.feeds.facts import facts_of
from liquidity_regime.feeds.outline import for_quotes
from liquidity_regime.feeds.quotes import sample_quotes
from liquidity_regime.trades_through.events import Events

_AT_THE_START = {
    Cause.BREAK: "in a break at the start",
    Cause.HALT: "with the feed lost or the market halted at the start",
    Cause.AUCTION: "in an auction at the start",
    Cause.LIMIT: "with no two-sided book at the start",
}


def faults_of(parents: Sequence[ParentOrder], day: MarketDay, events: Events) -> list[str]:
    """The reason for each parent, or nothing if it has none."""
    quotes = sample_quotes(for_quotes(day), [parent.start_ns for parent in parents])
    return [
        _in_time(parent, day) or _at_the_start(parent, events, bid, ask)
        for parent, bid, ask in zip(parents, quotes["bid"], quotes["ask"], strict=True)
    ]


def _in_time(parent: ParentOrder, day: MarketDay) -> str:
    facts = facts_of(day)
    first_ns, last_ns = day.span_ns
    end_ns = parent.end_ns + CLEAN_UP_NS
    if parent.start_ns < first_ns:
        return "before the data begins"
    if end_ns > last_ns:
        return "after an early close or the data's end"
    if facts.has_roll(parent.start_ns, end_ns):
        return "across a contract's roll"
    if stop := facts.closures.stop_at(parent.start_ns):
        return _AT_THE_START[stop.cause]
    if facts.closures.next_open_ns(parent.end_ns) == NEVER_NS:
        return "cut short by a halt or an auction from which trading does not resume"
    return ""


def _at_the_start(parent: ParentOrder, events: Events, bid: float, ask: float) -> str:
    far, near = (ask, bid) if parent.side > 0 else (bid, ask)
    if far > 0 and math.isnan(near):  # a price limit, into which this side can trade
        return ""
    if near > 0 and math.isnan(far):
        return _AT_THE_START[Cause.LIMIT]
    if _feed_is_lost(events, parent.start_ns):
        return _AT_THE_START[Cause.HALT]
    return "" if 0 < bid <= ask else _AT_THE_START[Cause.LIMIT]


def _feed_is_lost(events: Events, ts_ns: int) -> bool:
    """Whether it was known by `ts_ns` that the feed had stopped, and not that it was back.

    After a break it has `stale_after_s` to show that.
    """
    grace_ns = events.definition.stale_after_s * SECOND_NS
    breaks_ns = events.hours.session_at(ts_ns).clock.breaks_ns
    if any(0 <= ts_ns - end_ns < grace_ns for _, end_ns in breaks_ns):
        return False
    begun = events.windows[events.windows["start_known_ns"] <= ts_ns]
    return bool(len(begun) and begun["end_known_ns"][-1] <= ts_ns)
