"""Events from whatever the user has: market data, or events that were written before."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from liquidity_regime.core.errors import InputError
from liquidity_regime.core.hours import SECOND_NS, Session, TradingHours
from liquidity_regime.core.yaml_config import validate
from liquidity_regime.feeds.calendars import close_of, with_breaks
from liquidity_regime.feeds.decoder import OnProgress
from liquidity_regime.feeds.files.source import Paths, Source, find_sources, path_list
from liquidity_regime.feeds.options import ReadOptions
from liquidity_regime.feeds.pipeline.decoded import DecodedDay
from liquidity_regime.feeds.reading import describe_days, read_days
from liquidity_regime.trades_through import csv_file
from liquidity_regime.trades_through.definition import Definition
from liquidity_regime.trades_through.events import WINDOW, Events, join
from liquidity_regime.trades_through.extraction import extract_with_outages
from liquidity_regime.trades_through.unwatched import describe_unwatched

# In a bare CSV, a silence at the edge of a session means that nobody watched if it outlasts this
# share of the session, this many mean waits between events, and twice the longest such wait.
_EDGE_SHARE = 0.02
_EDGE_WAITS = 20


class ReadMarket(NamedTuple):
    """Market data and its sweeps. `days` is empty if only events were given."""

    days: list[DecodedDay]
    events: Events


def read_events(
    paths: Paths,
    options: ReadOptions | None = None,
    definition: Definition | None = None,
    *,
    progress: OnProgress | None = None,
    on_summary: Callable[[str], None] | None = None,
    **overrides: Any,
) -> Events:
    """Read the sweeps of one instrument, over any number of days.

    Parameters
    ----------
    paths
        Files, folders or zip archives of market data in any supported format, or CSVs of sweeps.
    options
        What the data cannot say for itself.
    definition
        What counts as a sweep. Sweeps that were written under another one are refused.
    progress
        Called with a stage's name, the steps done and their total.
    on_summary
        Called with the text that describes the instrument, its hours and the data's quality.
    **overrides
        Fields of `options`, such as ``symbol="ESH4"`` or ``session="09:30-16:00"``.

    Raises
    ------
    InputError
        If the data cannot be used. The message names the cause and the remedy.
    """
    return read_market(
        paths, options, definition, progress=progress, on_summary=on_summary, **overrides
    ).events


def read_market(
    paths: Paths,
    options: ReadOptions | None = None,
    definition: Definition | None = None,
    *,
    progress: OnProgress | None = None,
    on_summary: Callable[[str], None] | None = None,
    **overrides: Any,
) -> ReadMarket:
    """Like `read_events`, but keeps the days too, for what needs prices."""
    options = options or ReadOptions()
    if overrides:
        given = options.model_dump(include=set(ReadOptions.model_fields))
        options = validate(given | overrides, ReadOptions, "read_events")
    paths = path_list(paths)
    tell = on_summary or (lambda _: None)
    sources = [s for s in find_sources(paths) if not s.name.endswith(csv_file.SIDECAR_SUFFIX)]
    stored = [source for source in sources if csv_file.holds_events(source)]
    if stored and all(source in stored or source.may_be_document for source in sources):
        events = _read_stored(stored, options, definition)
        name = events.symbol or "Events"
        sessions = len(events.sessions)
        tell(f"{name}: hours {events.hours}; sweeps: {len(events):,}; sessions: {sessions}.")
        return ReadMarket([], events)

    days = read_days(paths, options, progress)
    parts = []
    outages = 0
    tell(describe_days(days))
    for done, day in enumerate(days, 1):
        events, count = extract_with_outages(day, definition)
        parts.append(events)
        outages += count
        if progress:
            progress("Finding sweeps", done, len(days))
    if unwatched := describe_unwatched(days, parts, outages):
        tell(unwatched)
    return ReadMarket(days, join(parts))


def _read_stored(
    sources: Sequence[Source], options: ReadOptions, definition: Definition | None
) -> Events:
    parts: list[Events] = []
    bare: dict[Source, NDArray[np.void]] = {}
    for source in sources:
        rows = csv_file.read_rows(source, options.tz or "UTC")
        if (events := csv_file.with_sidecar(source, rows)) is None:
            if any(len(rows) and np.array_equal(rows, other) for other in bare.values()):
                raise InputError(f"{source} repeats another file.", "Pass each day once.")
            bare[source] = rows
        else:
            parts.append(_as_asked(events, source, options, definition))
    if bare:
        like = parts[0] if parts else None
        where = ", ".join(map(str, list(bare)[:3])) + (" and more" if len(bare) > 3 else "")
        hours = options.hours(like.hours if like else TradingHours())
        rules = like.definition if like else definition or Definition()
        rows = _deep_enough(csv_file.in_order(list(bare.values())), rules, where)
        whole = bool(like or options.session or options.tz)
        rows, windows = _watched(rows, hours, where, whole=whole)
        parts.append(
            Events(rows, windows, hours, rules, like.symbol if like else options.symbol or "")
        )
    events = _while_open(join(parts), options.calendar) if options.calendar else join(parts)
    return events.without_breaks()


def _while_open(events: Events, calendar: str) -> Events:
    """Stored events with the calendar's breaks, and without its holidays and early closes."""
    events = replace(events, hours=with_breaks(calendar, events.sessions[0]))
    kept = join([events.between(s.open_ns, close_of(calendar, s)) for s in events.sessions])
    windows = kept.windows[kept.windows["end_ns"] > kept.windows["start_ns"]]
    if not len(windows):
        raise InputError(
            f"The calendar {calendar} has the market closed at all these sweeps.",
            "Check --calendar.",
        )
    if lost := len(events) - len(kept):
        _warn(f"{lost:,} sweeps at which the calendar {calendar} has no trading are left out.")
    return replace(kept, windows=windows)


def _as_asked(
    events: Events, source: Source, options: ReadOptions, definition: Definition | None
) -> Events:
    """Stored events under the caller's hours, if they are what the caller asked for."""
    if options.symbol and events.symbol and options.symbol.upper() != events.symbol.upper():
        raise InputError(
            f"{source} holds {events.symbol}, not {options.symbol}.", "Leave out --symbol."
        )
    asked = definition.model_dump(exclude_unset=True) if definition else {}
    asked.pop("stale_after_s", None)  # a thin market's is found anew by each read
    for name, value in asked.items():
        if value not in ("auto", None, found := getattr(events.definition, name)):
            raise InputError(
                f"{source} was extracted with {name} {found}, but {value} is needed.",
                "Pass the market data, or run `events` again with that setting.",
            )
    hours = options.hours(events.hours)
    if hours == events.hours:
        return events
    sessions = dict.fromkeys(
        hours.session_at(ts_ns)
        for start, end, *_ in events.windows.tolist()
        for ts_ns in (start, end)
    )
    parts = [replace(events.between(s.open_ns, s.close_ns), hours=hours) for s in sessions]
    if not any(len(part.windows) for part in parts):
        raise _nothing_within(str(source), hours)
    kept = join(parts)
    _warn_outside(len(events) - len(kept), str(source), hours)
    return kept


def _deep_enough(rows: NDArray[np.void], definition: Definition, where: str) -> NDArray[np.void]:
    if not len(rows):
        raise InputError(f"{where} holds no sweeps.", "Export it again.")
    shallow = rows["depth"] < definition.min_depth
    deep = rows["depth"] > definition.max_depth
    if shallow.any():
        _warn(f"{where}: {shallow.sum():,} sweeps below depth {definition.min_depth} are left out.")
    if deep.any():
        _warn(f"{where}: {deep.sum():,} deeper sweeps count as depth {definition.max_depth}.")
        rows["depth"][deep] = definition.max_depth
    if shallow.all():
        raise InputError(
            f"{where} has no sweep of depth {definition.min_depth}.", "Lower --min-depth."
        )
    return rows[~shallow]


def _watched(
    rows: NDArray[np.void], hours: TradingHours, where: str, *, whole: bool
) -> tuple[NDArray[np.void], NDArray[np.void]]:
    """The rows within `hours`, and the windows in which they were presumably watched for."""
    times = rows["ts_ns"]
    inside = np.zeros(len(rows), np.bool_)
    windows = []
    at = 0
    while at < len(rows):
        session = hours.session_at(int(times[at]))
        start, at = np.searchsorted(times, [session.open_ns, session.close_ns]).tolist()
        if at > start:
            inside[start:at] = True
            windows.append(_window(times[start:at], session) * 2)
            if whole and windows[-1][:2] != (session.open_ns, session.close_ns):
                _warn(
                    f"{where} covers only part of {session.day}. The silence at its start or end "
                    "counts as unwatched, not as calm."
                )
    if not windows:
        raise _nothing_within(where, hours)
    _warn_outside(int(np.count_nonzero(~inside)), where, hours)
    watched = np.array(windows, WINDOW)
    if not whole:
        watched["start_ns"][0] = watched["start_known_ns"][0] = times[0]
        watched["end_ns"][-1] = watched["end_known_ns"][-1] = times[-1]
        _warn(
            f"{where} does not state its trading hours, so they are taken as {hours}, watched "
            "from the first sweep to the last. Give --session and --tz if the market closes."
        )
    return rows[inside], watched


def _window(times: NDArray[np.int64], session: Session) -> tuple[int, int]:
    waits = np.diff(times) if len(times) > 1 else np.zeros(1)
    share_ns = _EDGE_SHARE * session.hours.length_s * SECOND_NS
    longest_ns = max(share_ns, _EDGE_WAITS * float(waits.mean()), 2 * float(waits.max()))
    first_ns, last_ns = int(times[0]), int(times[-1])
    return (
        first_ns if first_ns - session.open_ns > longest_ns else session.open_ns,
        last_ns if session.close_ns - last_ns > longest_ns else session.close_ns,
    )


def _nothing_within(where: str, hours: TradingHours) -> InputError:
    return InputError(
        f"{where} has no sweeps within {hours}.", "Set the right hours with --session and --tz."
    )


def _warn_outside(count: int, where: str, hours: TradingHours) -> None:
    if count:
        _warn(f"{where}: {count:,} sweeps outside {hours} are left out.")


def _warn(message: str) -> None:
    warnings.warn(message, stacklevel=2)
