"""The fills in the market's data: on its clock, with their prints taken out of it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from liquidity_regime.core.arrays import Records
from liquidity_regime.core.hours import SECOND_NS
from liquidity_regime.core.text import counted
from liquidity_regime.feeds.day import MarketDay
from liquidity_regime.feeds.facts import facts_of
from liquidity_regime.feeds.own_trades import prints_near, with_sizes
from liquidity_regime.feeds.pipeline.decoded import DecodedDay
from liquidity_regime.feeds.tape import TRADE
from liquidity_regime.feeds.touches import Touches
from liquidity_regime.study.exports.fills import ExportedFill
from liquidity_regime.study.review.clock import LONGEST_SHIFT_S, check_clock, clock_caveats
from liquidity_regime.study.review.matching import (
    Evidence,
    find_own_prints,
    reach_ns,
    took_liquidity,
)
from liquidity_regime.study.review.orders import day_of
from liquidity_regime.study.review.placing import Placed, at_print, by_quotes
from liquidity_regime.study.review.record import TradingRecord

_NOTABLE_LAG_NS = SECOND_NS // 4
_PROOF = 0.95
_MARK = (
    "Your orders' mark on the book and on later prices cannot be removed. So a replay queues "
    "behind your resting orders, and meets the prices that you moved."
)


class Located(NamedTuple):
    """The record with each fill's time and liquidity settled, and the days of others' trades.

    `warnings` are doubts about the clock. `findings` are the figures behind the `notes`.
    """

    record: TradingRecord
    days: Sequence[MarketDay]
    warnings: list[str]
    notes: list[str]
    findings: dict[str, Any]


def locate(record: TradingRecord, days: Sequence[MarketDay], shift_s: float | None) -> Located:
    """Check the fills' clock after adding `shift_s` to it, and find them among the days' trades."""
    record = _shifted(record, round((shift_s or 0) * SECOND_NS))
    times_ns = np.array([fill.ts_ns for fill in record.fills], np.int64)
    near = [day for day in days if _is_near(day, record)]
    touches = Touches.of(near)
    is_market = not record.is_simulated and isinstance(days[0], DecodedDay)
    prints = prints_near(days if is_market else (), times_ns, reach_ns(record.resolution_ns))
    lag_ns = _lag_ns(prints, near) if is_market else 0
    clock = check_clock(record, touches, lag_ns)

    inside = [k for k, fill in enumerate(record.fills) if day_of(fill.ts_ns, days)]
    given = [record.fills[k] for k in inside]
    step_ns = record.resolution_ns if record.is_coarse else 1
    placed = [by_quotes(fill, touches, step_ns) for fill in given]
    evidence = Evidence(0.0, 0.0, is_real=False)
    found = np.zeros(len(given), np.bool_)
    if len(prints) and given:
        has_sides = not any(facts_of(day).sides_inferred for day in days)
        crossed = [not each.fill.passive for each in placed]
        matches, evidence = find_own_prints(
            given, crossed, prints, touches, record.resolution_ns, has_sides=has_sides
        )
        found = matches.found
        days = with_sizes(days, prints, matches.sizes)
        for k, at in enumerate(matches.print_of.tolist()):
            if at >= 0:
                placed[k] = _by_print(given[k], placed[k], prints[at], touches)
            elif evidence.is_real:  # so its stamp is the exchange's, like its neighbours'
                arrived = replace(given[k], ts_ns=given[k].ts_ns + lag_ns)
                placed[k] = by_quotes(arrived, touches, step_ns)

    is_trusted = shift_s is not None or record.is_simulated
    # Fills that have their prints prove their clock, even if they ran ahead of a slow book.
    is_proven = len(given) and found.mean() >= _PROOF
    doubts = [] if is_proven else clock_caveats(clock, shift_s, is_trusted=is_trusted)
    has_order_times = record.orders or any(fill.ordered_ns for fill in given)
    if evidence.is_real and has_order_times and abs(lag_ns) > _NOTABLE_LAG_NS:
        doubts.append(
            f"The data's own clock is {abs(lag_ns) / SECOND_NS:.1f} s off the exchange's. Your "
            "fills were moved onto it, but your orders' times were not, so an arrival price may be "
            "off by that long."
        )
    fills = list(record.fills)
    for k, each in zip(inside, placed, strict=True):
        fills[k] = each.fill
    quantities = np.array([fill.quantity for fill in given])
    findings = {
        "fills_in_data": len(given),
        "matched_fills": int(found.sum()),
        "matched_share": float(quantities[found].sum() / quantities.sum()) if given else 0.0,
        "chance_share": evidence.by_chance,
        "clock": clock._asdict(),
    }
    notes = [
        _matching_note(record, findings, evidence),
        *_placing_notes(record, given, placed, int((~found).sum())),
    ]
    if shift_s:
        notes.append(f"The fills' times were shifted by {shift_s:g} s, and a blotter's were not.")
    record = replace(record, fills=sorted(fills, key=lambda fill: fill.ts_ns))
    return Located(record, days, doubts, notes, findings)


def _shifted(record: TradingRecord, shift_ns: int) -> TradingRecord:
    def shifted(fill: ExportedFill) -> ExportedFill:
        ordered_ns = None if fill.ordered_ns is None else fill.ordered_ns + shift_ns
        return replace(fill, ts_ns=fill.ts_ns + shift_ns, ordered_ns=ordered_ns)

    return replace(record, fills=list(map(shifted, record.fills)))


def _is_near(day: MarketDay, record: TradingRecord) -> bool:
    """Whether a fill would lie in the day on some clock that is tried."""
    shift_ns = LONGEST_SHIFT_S * SECOND_NS
    first_ns, last_ns = day.span_ns
    return any(first_ns - shift_ns <= fill.ts_ns <= last_ns + shift_ns for fill in record.fills)


def _lag_ns(prints: Records, days: Sequence[MarketDay]) -> int:
    """How long after the exchange's stamp a trade arrives: near the fills, or else at first."""
    others = (tape[tape["kind"] == TRADE] for day in days for tape in day.tapes())
    for trades in chain([prints], others):
        if len(trades):
            return int(np.median(trades["ts_ns"] - trades["ts_event_ns"]))
    return 0


def _by_print(given: ExportedFill, guessed: Placed, own: np.void, touches: Touches) -> Placed:
    passive = guessed.fill.passive
    if given.passive is None and (crossed := took_liquidity(given, own)) is not None:
        passive = not crossed
    return Placed(at_print(replace(given, passive=passive), int(own["ts_ns"]), touches))


def _matching_note(record: TradingRecord, findings: dict[str, Any], evidence: Evidence) -> str:
    if record.is_simulated:
        return "These fills were simulated, so no trade was taken out of the data."
    if not evidence.is_real:
        return (
            f"No trade was taken out of the data. {evidence.found:.0%} of your fills have a print "
            f"that could be theirs, and chance gives {evidence.by_chance:.0%}, which does not show "
            "that they are in it. They may be simulated, or of another venue. If they are in it, "
            f"they count in the VWAP and the volume, and can fill a replay. {_MARK}"
        )
    matched = findings["matched_fills"]
    others = findings["fills_in_data"] - matched
    rest = f" The other {others:,} were not found: they may be hidden, or of another venue."
    return (
        f"{counted(matched, 'fill')}, with {findings['matched_share']:.0%} of your quantity, had a "
        "print of the same time, price and side. Their size was taken out of the data's trades, "
        f"for the replays, the VWAP and the participation.{rest * bool(others)} {_MARK}"
    )


def _placing_notes(
    record: TradingRecord, given: Sequence[ExportedFill], placed: Sequence[Placed], unmatched: int
) -> Iterator[str]:
    if unsaid := sum(fill.passive is None for fill in given):
        yield (
            f"The export does not say whether {counted(unsaid, 'fill')} rested or crossed. That "
            "was taken from the side of each one's print, or else from the quotes that it met, "
            "which can mislead where they moved at about that time."
        )
    if record.is_coarse and unmatched:
        doubt_bps = sum(each.doubt_bps for each in placed) / unmatched
        yield (
            f"The export's times are only good to {record.resolution_ns / SECOND_NS:g} s, so "
            f"{counted(unmatched, 'fill')} without a print went to the first time in that step at "
            f"which the quotes agree. The mid that one met may be off by {doubt_bps:.2f} bps on "
            "average. So may its mark-outs, and an arrival price that comes from a first fill."
        )
