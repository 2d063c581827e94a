"""The files of one format to decoded days, by way of the user's cache."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from copy import deepcopy
from dataclasses import replace
from functools import partial

from liquidity_regime.core.errors import InputError
from liquidity_regime.core.hours import NEVER_NS
from liquidity_regime.core.user_cache import UserCache
from liquidity_regime.feeds.files.source import Source
from liquidity_regime.feeds.formats import READERS
from liquidity_regime.feeds.options import ReadOptions
from liquidity_regime.feeds.pipeline.clocks import mend_stray_times
from liquidity_regime.feeds.pipeline.context import ReadContext, listing
from liquidity_regime.feeds.pipeline.dates import by_date, read_apart
from liquidity_regime.feeds.pipeline.decoded import DecodedDay
from liquidity_regime.feeds.pipeline.kept_readings import KeptReadings, Reading
from liquidity_regime.feeds.pipeline.quality import Quality
from liquidity_regime.feeds.pipeline.sessions import SessionCutter

type OnProgress = Callable[[str, int, int], None]

LONG_DAY_ROWS = 1_000_000  # progress through a day of more rows is shown in rows

_DAILY_FORMATS = "tardis", "binance-archive", "lobster", "mat"  # no file draws on another date's
_NAMED_BY_FOLDER = "lean", "catalog"


class Decoder:
    """Decodes `sources`, which are all in the format that `READERS` knows by `name`."""

    def __init__(
        self, name: str, sources: Sequence[Source], report: OnProgress, cache: UserCache | None
    ) -> None:
        self._name = name
        self._sources = sources
        self._report = report
        self._kept = KeptReadings(cache)
        self._done = set[Source]()

    def days(self, context: ReadContext) -> list[DecodedDay]:
        """The days, as read from a `context` that stays as it is."""
        total = len(self._sources)
        self._done.clear()
        self._report("Reading files", 0, total)
        days = self._date_by_date(context) or self._reading(self._sources, context).days
        self._report("Reading files", total, total)
        return days

    def _date_by_date(self, context: ReadContext) -> list[DecodedDay] | None:
        """None if the files must be read together."""
        if self._name not in _DAILY_FORMATS or not (groups := by_date(self._sources)):
            return None
        alone = replace(context, left_aside={})
        days = None
        with suppress(InputError):  # the files may be sound together, or else say it better
            days = read_apart(groups, partial(self._reading, context=alone))
        notes = Quality(notes=tuple(context.notes_on_files()))
        return days and [replace(day, quality=day.quality + notes) for day in days]

    def _reading(self, sources: Sequence[Source], context: ReadContext) -> Reading[DecodedDay]:
        # A config's options come with its paths, which are no part of the reading.
        options = context.options.model_dump(mode="json", include=set(ReadOptions.model_fields))
        inputs: list[object] = [self._name, options, context.flips_sides, context.notes]
        inputs += [(reason, sorted(names)) for reason, names in context.left_aside.items()]
        if self._name in _NAMED_BY_FOLDER:
            paths = [path for each in sources for path in (each.path, each.path.resolve())]
            inputs += [path.parts[-3:] for path in paths]
        decode = partial(self._decode, sources, deepcopy(context))
        reading = self._kept.find_or_read(sources, inputs, decode)
        for source in sources:
            self._on_file(source)
        return reading

    def _decode(self, sources: Sequence[Source], context: ReadContext) -> Reading[DecodedDay]:
        context.on_file = self._on_file
        cutter = SessionCutter(context, _describe(sources))
        first_ns = NEVER_NS
        last_ns = 0
        for tape in mend_stray_times(context, READERS[self._name].read(sources, context)):
            first_ns = min(first_ns, int(tape["ts_ns"][0]))
            last_ns = int(tape["ts_ns"][-1])
            cutter.add(tape)
            if (day := cutter.latest_day) and day.rows >= LONG_DAY_ROWS:
                self._report(f"Reading {day.session.day}, rows", day.rows, day.expected_rows)
        for remark, names in context.listings.items():
            context.note(remark.replace("{}", listing(names)))
        days = cutter.finish()
        for read in days:
            if read.rows >= LONG_DAY_ROWS:
                self._report(f"Reading {read.session.day}, rows", read.rows, read.rows)
        return Reading(days, (first_ns, last_ns), cutter.opens_afresh)

    def _on_file(self, source: Source) -> None:
        if source not in self._done:
            self._done.add(source)
            if len(self._done) < len(self._sources):
                self._report("Reading files", len(self._done), len(self._sources))


def _describe(sources: Sequence[Source]) -> str:
    return str(sources[0]) + (f" (with {len(sources) - 1} more)" if sources[1:] else "")
