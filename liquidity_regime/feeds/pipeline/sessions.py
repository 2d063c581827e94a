"""A stream of raw tapes, cut into days."""

from collections import Counter
from dataclasses import replace

import numpy as np

from liquidity_regime.core.arrays import Ints
from liquidity_regime.core.errors import InputError
from liquidity_regime.core.hours import SECOND_NS, Session, TradingHours
from liquidity_regime.feeds.book import Book
from liquidity_regime.feeds.breaks import BreakGate
from liquidity_regime.feeds.calendars import close_of, with_breaks
from liquidity_regime.feeds.closures import Closures
from liquidity_regime.feeds.day import UNNAMED, Instrument
from liquidity_regime.feeds.facts import DayFacts
from liquidity_regime.feeds.pipeline import raw
from liquidity_regime.feeds.pipeline.cleaning import SideRule, clean
from liquidity_regime.feeds.pipeline.context import ReadContext, listing
from liquidity_regime.feeds.pipeline.decoded import DayWriter, DecodedDay
from liquidity_regime.feeds.pipeline.grids import GridEvidence, Grids
from liquidity_regime.feeds.pipeline.quality import Quality
from liquidity_regime.feeds.pipeline.scratch import ScratchFolder
from liquidity_regime.feeds.pipeline.steps import StepFinder
from liquidity_regime.feeds.tape import CLEAR, GAP, LAST, LEVEL, ORDER, SNAPSHOT, TRADE, Tape
from liquidity_regime.feeds.venues import calendar_of

OUTSIDE_HOURS = "outside trading hours"
CLOSED = "on a holiday or after an early close"
IN_BREAK = "trades in a break"
NO_BOOK = "in a session without a book"
NO_TRADES = "in a session without trades"

_STALE_BOOK_NS = 6 * 3600 * SECOND_NS
_NO_TIMES: Ints = np.zeros(0, np.int64)
_SNAPSHOT = "snapshot"
_DOUBTFUL = "doubtful"
_PARTIAL = "partial"


def _opening_of(tape: Tape) -> str:
    """How a raw tape's book begins, if it has one.

    Orders, or levels of both sides, may build a book that was empty. One side's levels cannot.
    """
    book = tape[np.isin(tape["kind"], (LEVEL, ORDER, CLEAR, raw.ADD))]
    if not len(book):
        return ""
    if book["kind"][0] == CLEAR or book["flags"][0] & SNAPSHOT:
        return _SNAPSHOT
    sides = set(book["side"][book["ts_ns"] == book["ts_ns"][0]].tolist())
    return _DOUBTFUL if len(sides) > 1 or book["kind"][0] != LEVEL else _PARTIAL


class SessionCutter:
    """Stores the rows inside trading hours. Those outside only keep the book up to date."""

    def __init__(self, context: ReadContext, where: str) -> None:
        self._context = context
        self._where = where
        self._book = Book()
        self._scratch = ScratchFolder()
        self._prices = StepFinder()
        self._trade_prices = StepFinder()
        self._gate = BreakGate(TradingHours())
        self._hours: dict[TradingHours, TradingHours] = {}  # with their calendar's breaks
        self._days: list[DayWriter] = []
        self._set_aside: Counter[str] = Counter()  # until a day can take the count
        self._opened = False
        self._stopped = False
        self._book_ns = 0
        self._opening = ""
        self._closes_ns: dict[Session, int] = {}
        self._closed_days: set[str] = set()

    @property
    def latest_day(self) -> DayWriter | None:
        return self._days[-1] if self._days else None

    @property
    def opens_afresh(self) -> bool:
        """Whether the book began with a snapshot, or there is none."""
        return self._opening in (_SNAPSHOT, "")

    def add(self, tape: Tape) -> None:
        self._opening = self._opening or _opening_of(tape)
        while len(tape):
            session = self._session_at(int(tape["ts_ns"][0]))
            edges_ns = session.open_ns, self._close_ns(session), session.close_ns
            start, close, end = np.searchsorted(tape["ts_ns"], edges_ns)
            self._pass_over(tape[:start], OUTSIDE_HOURS)
            if close > start:
                self._write(session, tape[start:close])
            self._pass_over(tape[close:end], CLOSED)
            if end > close:
                self._closed_days.add(str(session.day))
            tape = tape[end:]

    def _session_at(self, ts_ns: int) -> Session:
        hours = self._context.options.hours(self._context.hours)
        if hours not in self._hours:
            self._hours[hours] = with_breaks(self._calendar(), hours.session_at(ts_ns))
        return self._hours[hours].session_at(ts_ns)

    def _close_ns(self, session: Session) -> int:
        if session not in self._closes_ns:
            self._closes_ns[session] = close_of(self._calendar(), session)
        return self._closes_ns[session]

    def _calendar(self) -> str:
        context = self._context
        return context.options.calendar or calendar_of(context.venue or context.options.venue or "")

    def _pass_over(self, tape: Tape, reason: str) -> None:
        if len(tape):
            rows, quality = self._clean(tape)
            self._set_aside += quality.set_aside + Counter({reason: len(rows)})

    def finish(self) -> list[DecodedDay]:
        context = self._context
        days = self._usable_days()
        if not days:
            raise self._why_empty()
        days[-1].quality += Quality(set_aside=self._set_aside)
        symbol = context.symbol or context.options.symbol or UNNAMED
        venue = context.venue or context.options.venue or "SIM"
        has_book = days[0].quality.book_updates > 0
        grids = self._grids(days, has_book=has_book)
        instruments = [Instrument(symbol, venue, each.tick_size, each.lot_size) for each in grids]
        self._snap_strays(days, instruments)
        self._note_what_was_left_out(days)
        # Only the first day is asked, so that no day's events depend on a later one.
        stale_after_s = days[0].silences.stale_after_s()
        if not has_book:
            stale_after_s = days[0].trade_silences.stale_without_trades_s()
        shared = replace(
            context.facts,
            has_book=has_book,
            calendar=self._calendar(),
            stale_after_s=stale_after_s,
            terms=context.options.terms(context.facts.terms),
        )
        facts = [self._facts(day, shared) for day in days]
        notes = Quality(notes=tuple(context.notes))
        return [
            day.finish(instrument, replace(fact, tick_bands=own.tick_bands), day.quality + notes)
            for day, instrument, fact, own in zip(days, instruments, facts, grids, strict=True)
        ]

    def _grids(self, days: list[DayWriter], *, has_book: bool) -> list[Grids]:
        """Each day's tick and bands, and the lot of all. Only a book can show that ticks vary."""
        context = self._context
        stated = context.tick_sizes if len(context.tick_sizes) == 1 else ()
        tick = context.options.tick_size or next(iter(stated), None)
        if not has_book:
            tick = self._trade_prices.step(tick, "tick", self._where)
        elif tick and not all(day.evidence.ticks.has_few_strays(tick) for day in days):
            self._prices.step(tick, "tick", self._where)
        stated_lot = context.options.lot_size or context.lot_size
        lot_size = days[-1].evidence.sizes.step(stated_lot, "lot", self._where)
        for day in days:
            for evidence in day.earlier, day.evidence:
                evidence.stated_tick = tick
                evidence.stated_lot = stated_lot
        return [day.evidence.grids()._replace(lot_size=lot_size) for day in days]

    def _snap_strays(self, days: list[DayWriter], instruments: list[Instrument]) -> None:
        count = 0
        for day, instrument in zip(days, instruments, strict=True):
            tick = instrument.tick_size
            if not self._prices.fits(tick) and (strays := day.evidence.ticks.strays(tick)):
                day.snap(instrument)
                count += strays
        if count:
            self._context.note(
                f"Stray quotes off the tick grid, moved to the next worse price: {count:,}. If "
                f"they are real, pass --tick-size {self._prices.found:f}."
            )

    def _facts(self, day: DayWriter, shared: DayFacts) -> DayFacts:
        context = self._context
        close_ns = self._close_ns(day.session)
        first_ns, last_ns = day.span_ns or (0, 0)
        closures = day.closures.finish(last_ns, shared.stale_after_s)
        return replace(
            shared,
            closures=closures if shared.has_book else Closures(),
            best_quotes_only=shared.has_book and not day.quality.deep,
            sides_inferred=context.infers_sides and day.quality.sideless_decided > 0,
            positive_prices=not day.quality.not_positive,
            rolls_ns=tuple(ts_ns for ts_ns in context.rolls_ns if first_ns < ts_ns <= last_ns),
            early_close_ns=close_ns if close_ns < day.session.close_ns else None,
        )

    def _note_what_was_left_out(self, days: list[DayWriter]) -> None:
        context = self._context
        for note in context.notes_on_files():
            context.note(note)
        if context.passed_over:
            context.note(f"Other instruments were left out: {context.list_passed_over()}.")
        if context.late_rows:
            context.note(
                f"Rows whose arrival time stepped back, kept in place: {context.late_rows:,}."
            )
        if self._closed_days:
            context.note(
                f"Holidays or early closes in the calendar {self._calendar()}: "
                f"{listing(self._closed_days)}. --calendar none keeps their rows."
            )
        unknown = any(day.quality.set_aside[raw.REASONS[raw.UNKNOWN_ORDER]] for day in days)
        if self._opening == _PARTIAL or (self._opening == _DOUBTFUL and unknown):
            context.note(
                "Warning: the data starts without a snapshot, so the book is incomplete. Orders "
                "from before its start are missing, and so are the sweeps that take only those. "
                "Download it from the start of the day."
            )

    def _usable_days(self) -> list[DayWriter]:
        """Where other days have trades, one without is a holiday or a missing file, not calm."""
        booked = [day for day in self._days if day.quality.book_updates and day.rows]
        usable = [day for day in booked if day.quality.trades] or booked
        if not self._opening and not self._set_aside_a_book():
            usable = [day for day in self._days if day.quality.trades]
        if unusable := [day for day in self._days if day not in usable]:
            dates = listing([str(day.session.day) for day in unusable])
            self._context.note(f"Sessions left out, as they lack the book or the trades: {dates}.")
        for day in unusable:
            rows = Counter({NO_BOOK: day.quality.trades, NO_TRADES: day.quality.book_updates})
            self._set_aside += day.quality.set_aside + rows
        return usable

    def _set_aside_a_book(self) -> bool:
        """Whether the user meant to give a book, which then must not pass for trades alone."""
        reason = raw.REASONS[raw.NO_SNAPSHOT]
        return any(day.quality.set_aside[reason] for day in self._days)

    def _clean(self, tape: Tape) -> tuple[Tape, Quality]:
        slack_ns = round((self._context.facts.clock_slack_ms or 0) * 1e6)
        rule = SideRule(self._context.infers_sides, slack_ns, self._context.flips_sides)
        rows, quality = clean(self._book.state, tape, rule)
        for last in rows[np.flatnonzero(rows["kind"] != TRADE)[-1:]]:
            self._stopped = bool(last["kind"] == GAP)
            self._book_ns = int(last["ts_ns"])
        return rows, quality

    def _write(self, session: Session, tape: Tape) -> None:
        if not self._days or self._days[-1].session != session:
            self._begin_day(session)
        in_book = np.isin(tape["kind"], (TRADE, GAP, *raw.REASONS), invert=True)
        if not self._opened and in_book.any():
            self._open(max(session.open_ns, int(tape["ts_ns"][0]) - 1), tape[np.argmax(in_book)])
        rows, quality = self._clean(tape)
        dropped = self._gate.trades_dropped
        self._store_rows(rows, tape["ts_ns"][tape["kind"] == raw.LOCKING])
        dropped = self._gate.trades_dropped - dropped
        set_aside = quality.set_aside + self._set_aside + Counter({IN_BREAK: dropped})
        trades = quality.trades - dropped
        self._days[-1].quality += replace(quality, trades=trades, set_aside=set_aside)
        self._set_aside = Counter()

    def _begin_day(self, session: Session) -> None:
        evidence = GridEvidence()
        for earlier in self._days[-1:]:
            earlier.flush()
            evidence = earlier.evidence.next_day()
        self._days.append(DayWriter(self._scratch, session, evidence))
        self._gate = BreakGate(session.hours)
        self._opened = False

    def _open(self, ts_ns: int, first: np.void) -> None:
        """Carry the book into a session, unless its `first` book row begins a snapshot."""
        self._opened = True
        snapshot = self._book.snapshot(ts_ns, ts_ns)
        if len(snapshot) == 1 or first["kind"] == CLEAR or first["flags"] & SNAPSHOT:
            return
        self._store_rows(snapshot)
        self._store_rows(raw.rows([ts_ns] * self._stopped, GAP, flags=LAST))
        if ts_ns - self._book_ns > _STALE_BOOK_NS:
            self._context.note(
                "A session starts from a book that is over 6 hours old, with no snapshot. "
                "If the book was emptied in between, add a snapshot or a clear."
            )

    def _store_rows(self, rows: Tape, held_ns: Ints = _NO_TIMES) -> None:
        """`held_ns` are the times of the quotes that were held back among these rows."""
        if len(rows):
            rows = self._gate.admit(rows, int(rows["ts_ns"][-1]))
        self._prices.add(rows["price"][(rows["kind"] <= ORDER) & (rows["size"] > 0)])
        if not self._opening:
            self._trade_prices.add(rows["price"][rows["kind"] == TRADE])
        self._days[-1].closures.add(rows, held_ns)
        self._days[-1].write(rows)

    def _why_empty(self) -> InputError:
        context = self._context
        where = self._where
        if context.passed_over and not context.symbol:
            wanted = " on ".join(filter(None, [context.options.symbol, context.options.venue]))
            return InputError(
                f"{where} has no data for {wanted}. It holds {context.list_passed_over()}.",
                "Pick one of those with --symbol.",
            )
        if self._set_aside[NO_BOOK] and not self._set_aside[raw.REASONS[raw.NO_SNAPSHOT]]:
            return InputError(
                f"{where} has no session with both the book and trades.",
                "Pass the book of the same days, or the trades alone.",
            )
        if self._closed_days and not self._days:
            return InputError(
                f"{where} has data only where the calendar {self._calendar()} has the market "
                f"closed ({listing(self._closed_days)}).",
                "To read it anyway, pass --calendar none.",
            )
        if context.left_aside and not self._set_aside:
            reason, names = next(iter(context.left_aside.items()))
            return InputError(
                f"{where} holds no order book. Left aside ({reason}): {listing(names, 5)}.",
                "Pass the instrument's book or best quotes, with its trades.",
            )
        if self._set_aside[OUTSIDE_HOURS] and not self._days:
            return InputError(
                f"{where} has no data within the hours {context.options.hours(context.hours)}.",
                "Set the right hours with --session and --tz.",
            )
        reasons = "; ".join(f"{why}: {count:,}" for why, count in self._set_aside.items())
        return InputError(
            f"{where} holds no usable book updates{f' (set aside: {reasons})' if reasons else ''}.",
            "Check that the download or export is complete.",
        )
