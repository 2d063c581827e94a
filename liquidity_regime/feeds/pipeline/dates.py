"""Files that hold a day each, read one date at a time, so that the cache can keep each date alone.

A day then need not be decoded again when it comes with other days. Where one day's files reach
into another's, or the days differ in kind, the answer here is None, and all must be read together.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace

from liquidity_regime.feeds.files.source import Source
from liquidity_regime.feeds.pipeline.context import listing
from liquidity_regime.feeds.pipeline.decoded import DecodedDay, file_name
from liquidity_regime.feeds.pipeline.kept_readings import Reading

_DATE = re.compile(r"(?<!\d)(20\d\d)-?([01]\d)-?([0-3]\d)(?!\d)")
_COUNT = re.compile(r": [\d,]+\.")


def by_date(sources: Sequence[Source]) -> list[list[Source]] | None:
    """The files of each date in turn, if every name holds just one."""
    groups = defaultdict(list)
    for source in sources:
        if len(dates := set(_DATE.findall(source.name))) != 1:
            return None
        groups[dates.pop()].append(source)
    return [groups[date] for date in sorted(groups)]


def read_apart(
    groups: Sequence[Sequence[Source]], read: Callable[[Sequence[Source]], Reading[DecodedDay]]
) -> list[DecodedDay] | None:
    """A day for each group of files, with the grids and the notes of them all."""
    before = read(groups[0])
    if len(groups) == 1:
        return before.days
    if len(before.days) > 1:
        return None
    days = list(before.days)
    for group in groups[1:]:
        reading = read(group)
        if not _follows(before, reading):
            return None
        days.append(_moved(reading.days[0], beside=days[0]))
        before = reading
    regridded = _on_common_grids(days)
    return regridded and _with_common_notes(regridded)


def _follows(before: Reading[DecodedDay], reading: Reading[DecodedDay]) -> bool:
    """Whether a reading is of one later day of the same kind, and neither touches the other."""
    earlier = before.days[0]
    day, *others = reading.days
    ends_first = before.span_ns[1] < min(reading.span_ns[0], day.session.open_ns)
    is_apart = ends_first and earlier.session.close_ns <= reading.span_ns[0]
    return not others and reading.opens_afresh and is_apart and _kind(earlier) == _kind(day)


def _kind(day: DecodedDay) -> object:
    """What days that are read together would have in common."""
    facts = day.facts
    return (
        (day.instrument.symbol, day.instrument.venue, day.session.hours, facts.calendar),
        (day.by_order, day.has_trades, facts.has_book, facts.has_queue, facts.sides_inferred),
        (facts.quotes_between_trades, facts.stale_after_s, facts.clock_slack_ms),
        (facts.terms, facts.is_spot, day.evidence.stated_tick, day.evidence.stated_lot),
    )


def _moved(day: DecodedDay, beside: DecodedDay) -> DecodedDay:
    """Days share one scratch folder, since each such folder holds a file open."""
    day.file.path.rename(beside.scratch.folder / file_name(day.session))
    return replace(day, scratch=beside.scratch)


def _on_common_grids(days: Sequence[DecodedDay]) -> list[DecodedDay] | None:
    """Each day's tick draws on the earlier days, and the lot on all.

    A day's stray quotes were moved onto its own tick, so that one must stand.
    """
    earlier = days[0].earlier
    known = []
    for day in days:
        known.append(replace(day, earlier=earlier, evidence=day.evidence.after(earlier)))
        earlier = known[-1].evidence.next_day()
    lot_size = known[-1].evidence.grids().lot_size
    regridded = []
    for day in known:
        tick_size, bands, _ = day.evidence.grids()
        if tick_size != day.instrument.tick_size:
            return None
        instrument = replace(day.instrument, lot_size=lot_size)
        facts = replace(day.facts, tick_bands=bands)
        regridded.append(replace(day, instrument=instrument, facts=facts))
    return regridded


def _with_common_notes(days: Sequence[DecodedDay]) -> list[DecodedDay]:
    """A note names its days, unless it holds for all and counts nothing."""
    dates = defaultdict(list)
    for day in days:
        for note in day.quality.notes:
            dates[note].append(str(day.session.day))
    notes = tuple(
        note
        if len(own) == len(days) and not _COUNT.search(note)
        else f"{note} That is on {'each of ' * (len(own) > 1)}{listing(own, 5)}."
        for note, own in dates.items()
    )
    return [replace(day, quality=replace(day.quality, notes=notes)) for day in days]
