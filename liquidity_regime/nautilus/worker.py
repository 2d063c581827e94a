"""Steps an algorithm's parents: it shows each the market, and carries out what that decides."""

import re
from collections import deque
from collections.abc import Callable, Sized
from functools import partial
from typing import Any

from liquidity_regime.core.errors import InputError
from liquidity_regime.core.hours import NEVER_NS, SECOND_NS
from liquidity_regime.execution.dispatcher import Cancel, Submit
from liquidity_regime.execution.policies import is_adaptive
from liquidity_regime.execution.policy import Market
from liquidity_regime.forecasting.parameters import SWEEPS_ONLY
from liquidity_regime.nautilus.active_parent import ActiveParent
from liquidity_regime.nautilus.admission import Admission, no_book
from liquidity_regime.nautilus.child_events import hear
from liquidity_regime.nautilus.compat.runtime import native
from liquidity_regime.nautilus.market_view import market_of
from liquidity_regime.nautilus.pacing import Pacer
from liquidity_regime.nautilus.parent_book import ParentBook
from liquidity_regime.nautilus.restart.saving import ParentFiles
from liquidity_regime.nautilus.settings import AlgorithmSettings
from liquidity_regime.nautilus.signal_source import SignalSource
from liquidity_regime.nautilus.timer import Clock, is_live

# How long a parent waits for the first message of a book that has been subscribed to.
_BOOK_WAIT_NS = SECOND_NS
_LIVE_BOOK_WAIT_NS = 5 * SECOND_NS
# Nautilus passes on a venue's reason only as text.
_NO_POST_ONLY = re.compile(r"(?=.*post.?only).*(unsupported|not supported)", re.IGNORECASE)


class Worker:
    """`call_by` asks for the algorithm's timer, and `inbox` holds what it has yet to take on."""

    def __init__(
        self,
        algorithm: native.Algorithm,
        settings: AlgorithmSettings,
        *,
        book: ParentBook,
        admission: Admission,
        files: ParentFiles,
        signal: SignalSource,
        pacer: Pacer,
        clock: Clock,
        inbox: Sized,
        call_by: Callable[[int], None],
        warn: Callable[[str], None],
    ) -> None:
        self._cache = algorithm.cache
        self._log = algorithm.log
        self._settings = settings
        self._book = book
        self._admission = admission
        self._files = files
        self._signal = signal
        self._pacer = pacer
        self._clock = clock
        self._inbox = inbox
        self._call_by = call_by
        self._warn = warn
        self._is_live = is_live(clock)
        self._lack_post_only: set[native.Venue] = set()
        self._told_sweeps_only = False

    def save(self, active: ActiveParent) -> bool:
        """A parent that cannot be saved is stopped, since a restart could double its children."""
        try:
            self._files.save(active)
        except InputError as error:
            active.working.stop(f"failed: {error.cause}")
            self._log.error(f"Stopping {active.id}. {error}")
            self.step_soon(active)
            return False
        return True

    def step_soon(self, active: ActiveParent) -> None:
        # From a timer, not from here: the venue may be part-way through a message.
        active.next_ns = self._clock.timestamp_ns()
        self._call_by(active.next_ns)

    def step_or_stop(self, active: ActiveParent) -> None:
        """A live node outlives an error in a policy, so the parent must still be wound up."""
        try:
            self.step(active)
        except Exception as error:
            now_ns = self._clock.timestamp_ns()
            active.next_ns = active.next_beat_ns(now_ns) if active.is_blind else now_ns
            active.is_blind = True
            active.working.stop(f"failed: {error!r}")
            self._call_by(now_ns)
            raise

    def step(self, active: ActiveParent) -> None:
        """Look at the market, send what is due, and report a parent that has ended."""
        now_ns = self._clock.timestamp_ns()
        if active.is_blind:
            self._act(active, Market(now_ns, None, None, stale=True))
            return
        market = self._pacer.market(active, now_ns, partial(self._market, active, now_ns))
        try:
            self._admit(active, market)
        except InputError as error:
            self._refuse(active, error)
        if active.id in self._book.working:
            self._act(active, market)
        self._pacer.after_step(active, now_ns, self._book.working.values(), len(self._inbox))

    def on_child_event(self, active: ActiveParent, number: int, event: Any) -> None:
        """Take Nautilus's word about a child, and step its parent if that cannot wait."""
        now_ns = self._clock.timestamp_ns()
        working = active.working
        child = working.children.all[number]
        was_live = number in working.children.live
        filled_lots = working.filled_lots
        if isinstance(event, native.OrderFilled):
            self._call_by(self._pacer.interrupt(now_ns, self._book.working.values()))
        hear(active, number, event, now_ns)
        if type(event).__name__ in ("OrderRejected", "OrderDenied"):
            self._check_post_only(active, event.reason)
        change = working.filled_lots - filled_lots
        is_surprise = change < 0 or (change > 0 and (not was_live or bool(active.last_report)))
        if is_surprise:
            how = "voided a fill" if change < 0 else "told late of a fill"
            self._warn(
                f"The venue {how} of {event.client_order_id}. {active.report().filled} stand."
            )
        if active.id in self._book.finished and not (change or working.children.live):
            return
        self._book.add(active)
        if change:
            self.save(active)
        # A resting child is replaced at once. A crossing one is not, or it could retry without end.
        has_closed = was_live and number not in working.children.live
        was_rejected = child.rejected and not working.stopped
        if (
            working.stopped
            or working.outcome
            or is_surprise
            or (has_closed and child.rests and not was_rejected)
        ):
            self.step_soon(active)
        elif working.due_ns < active.next_ns:
            active.next_ns = working.due_ns
            self._call_by(active.next_ns)

    def _admit(self, active: ActiveParent, market: Market) -> None:
        """The checks that need a book, which may come a little after the parent."""
        working = active.working
        if active.arrival_mid is None and market.bid is not None and market.ask is not None:
            active.arrival_mid = active.increments.mid(market.bid, market.ask)
        if active.is_admitted or working.stopped:
            return
        if (price := market.bid if market.ask is None else market.ask) is not None:
            self._admission.check_size(active, working.parent.lots, working.rules.budget, price)
            active.is_admitted = True
        elif not active.view.has_data and market.now_ns >= self._book_due_ns(active):
            raise no_book(active.instrument_id)

    def _refuse(self, active: ActiveParent, error: InputError) -> None:
        if active.primary is None or active.child_ids:
            active.working.stop(str(error))
        else:
            self._book.deny(active.primary, str(error))

    def _book_due_ns(self, active: ActiveParent) -> int:
        """A parent from before a restart waits as long as it has time."""
        wait_ns = _LIVE_BOOK_WAIT_NS if self._is_live else _BOOK_WAIT_NS
        if active.is_admitted or active.is_adopted:
            return NEVER_NS
        return min(active.working.parent.start_ns + wait_ns, active.working.give_up_ns)

    def _act(self, active: ActiveParent, market: Market) -> None:
        working = active.working
        now_ns = market.now_ns
        active.next_ns = active.next_beat_ns(now_ns)
        for due_ns in (working.give_up_ns, self._book_due_ns(active)):
            if now_ns < due_ns < active.next_ns:
                active.next_ns = due_ns
        halted = not active.is_blind and active.view.is_halted()
        if commands := working.step(market, active.reducible_lots(), halted=halted):
            self._send(active, commands, now_ns)
        if working.stopped and not active.is_saved_as_stopped:
            active.is_saved_as_stopped = True
            self.save(active)
        active.next_ns = min(active.next_ns, working.due_ns)
        active.resize_primary()
        if working.outcome or active.last_report:
            self._book.conclude(active)

    def _send(self, active: ActiveParent, commands: list[Submit | Cancel], now_ns: int) -> None:
        """Cancels go first, and a child is saved before it is sent."""
        submits = deque(command for command in commands if isinstance(command, Submit))
        self._book.add_children(active, [command.child for command in submits])
        post_only = (
            self._settings.post_only and active.instrument_id.venue not in self._lack_post_only
        )
        try:
            for command in commands:
                if isinstance(command, Cancel):
                    active.cancel_child(command.child)
            if submits and self.save(active):
                active.served_ns = now_ns
                while submits:
                    active.submit(submits[0], post_only=post_only)
                    submits.popleft()
        finally:
            for command in submits:
                if not self._cache.order_exists(active.child_ids[command.child]):
                    active.working.children.on_rejected(command.child, now_ns)

    def _market(self, active: ActiveParent, now_ns: int) -> Market:
        told = self._signal.read(active.instrument_id, now_ns)
        is_news = told.outlook and not told.outlook.learned and not self._told_sweeps_only
        if is_news and is_adaptive(active.working.adviser.policy):
            self._told_sweeps_only = True
            self._warn(SWEEPS_ONLY)
        view = active.view
        return market_of(
            now_ns, view.others_touch(now_ns), view.traded_lots(), told, active.increments.lot
        )

    def _check_post_only(self, active: ActiveParent, reason: str) -> None:
        venue = active.instrument_id.venue
        if not _NO_POST_ONLY.match(reason):
            return
        if active.working.rules.post_only:
            active.working.stop(f"rejected: {reason}")
        elif venue not in self._lack_post_only:
            self._lack_post_only.add(venue)
            self._log.warning(f"{venue} has no post-only orders. Children rest without.")
