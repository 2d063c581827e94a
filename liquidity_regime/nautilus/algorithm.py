"""The execution algorithm: it runs any policy on the parent orders that strategies send it."""

import warnings
from collections import deque
from collections.abc import Sequence
from typing import Any

from liquidity_regime.core.errors import InputError
from liquidity_regime.core.hours import NEVER_NS
from liquidity_regime.execution.policy import Policy
from liquidity_regime.feeds.venues import next_close_ns
from liquidity_regime.nautilus.active_parent import ActiveParent
from liquidity_regime.nautilus.admission import Admission, PolicyChoice
from liquidity_regime.nautilus.compat.runtime import native
from liquidity_regime.nautilus.desks import Desks
from liquidity_regime.nautilus.increments import Increments
from liquidity_regime.nautilus.market_view import STATUS_TOPIC, MarketView
from liquidity_regime.nautilus.pacing import Pacer
from liquidity_regime.nautilus.parent_book import ParentBook
from liquidity_regime.nautilus.parent_command import ParentCommand
from liquidity_regime.nautilus.parent_report import ParentReport
from liquidity_regime.nautilus.polling import POLL_NS, Poller
from liquidity_regime.nautilus.restart.adoption import RESTARTED, Adoption
from liquidity_regime.nautilus.restart.saving import ParentFiles
from liquidity_regime.nautilus.settings import AlgorithmSettings, read_config
from liquidity_regime.nautilus.signal_source import LiveSignal, SignalSource
from liquidity_regime.nautilus.timer import Clock, Timer, is_live
from liquidity_regime.nautilus.worker import Worker
from liquidity_regime.trades_through.extractor import PAUSE, SWEEP, Finding

__all__ = ["ParentReport", "RegimeExecutionAlgorithm"]

_ECHOES = {"OrderInitialized", "OrderSubmitted", "OrderPendingCancel"}  # of our own commands


class RegimeExecutionAlgorithm(native.Algorithm):
    """Works market and limit orders over ``exec_algorithm_params={"horizon_secs": "300"}``.

    A horizon of ``"auto"`` is the duration that the indicator's `estimate` recommends.

    The parent itself never goes to the venue. Its children do, and their events reach the strategy
    that sent it. The parent's quantity is what no child holds or has filled, and when the work
    ends the parent is cancelled with that remainder, which is zero if all was filled. A
    `ParentReport` follows on `ParentReport.TOPIC`. Cancelling the parent stops the work, and a
    `ParentCommand` amends or pauses it. A parent with an instruction that cannot be honoured is
    denied.

    The cache must keep the instrument's book or its quotes, which a `RegimeActor` sees to. Without
    that actor the regime is always normal.

    Parameters
    ----------
    config : RegimeExecutionAlgorithmConfig
        Its id, its policy and its limits.
    policy
        A `Policy` of your own, in place of the built-in one.
    signal
        Where the signal comes from. By default it is the `RegimeActor` beside the algorithm.
    clock
        A clock in place of the node's own, for a replay that keeps the data's time.
    pacer
        What spares a backtest its idle steps. It is not meant for your own use.
    """

    def __init__(
        self,
        config: native.RegimeExecutionAlgorithmConfig,
        policy: Policy | None = None,
        *,
        signal: SignalSource | None = None,
        clock: Clock | None = None,
        pacer: Pacer | None = None,
    ) -> None:
        super().__init__(config)
        self._settings = read_config(config, AlgorithmSettings)
        self._policies = PolicyChoice(config.policy, policy, self._settings)
        self._files = ParentFiles(self._settings.state_dir, str(self.id))
        self._signal = signal or LiveSignal()
        self._pacer = pacer or Pacer()
        self.data_clock = clock
        for sentence in self._policies.ignored:
            warnings.warn(sentence, stacklevel=2)
        self._forget()

    @property
    def working_orders(self) -> int:
        """How many children the venue may still fill."""
        return sum(len(each.working.children.unconfirmed) for each in self._parents.values())

    def mid(self, instrument_id: native.InstrumentId) -> float | None:
        """The mid as a parent would find it now, or None unless the book has two sides."""
        increments = Increments(self.cache.instrument(instrument_id))
        bid, ask, _, _ = MarketView(self, increments, self._desks.feeds).touch()
        return None if bid is None or ask is None or bid > ask else increments.mid(bid, ask)

    def end_ns(self, client_order_id: native.ClientOrderId) -> int | None:
        """When a parent's time is up, as with an automatic horizon. None unless it is at work."""
        active = self._parents.get(client_order_id)
        return active.working.parent.end_ns if active else None

    def obey(self, command: ParentCommand) -> None:
        """Carry out a command as soon as the caller has returned. A refusal is a warning."""
        self._receive([command])

    def wind_down(self) -> None:
        """Stop every parent, and cancel its children. Their last fills may still come."""
        self._take_inbox()
        for active in list(self._parents.values()):
            active.working.abandon("stopped")
            self._worker.step(active)
        if self._parents or self._book.has_reports:
            self._timer.call_by(self._time.timestamp_ns())

    def on_start(self) -> None:
        # Nautilus 2 refuses to hand these out while it is telling us of our own command.
        self._time = self.data_clock or self.clock
        self._logger = self.log
        self._timer = Timer(self._time, self.on_timer)
        self._is_live = is_live(self._time)
        is_first_start = not self._is_set_up
        if is_first_start:
            self._set_up()
        self._is_running = True
        self._desks.start(self)
        self.hear_orders(self.on_any_order_event)
        self.subscribe_topic(ParentCommand.TOPIC, self._on_command)
        self.subscribe_topic(STATUS_TOPIC, self._on_status)
        self._signal.start(self, self._time, self._on_news)
        if is_first_start and (self._is_live or self._settings.state_dir):
            self._adopt()
        if self._parents:
            self._timer.call_by(self._time.timestamp_ns())

    def on_resume(self) -> None:
        self.on_start()

    def on_stop(self) -> None:
        if not self._is_running:
            return
        self._signal.stop(self)
        self._desks.stop(self)
        self.unsubscribe_topic(ParentCommand.TOPIC, self._on_command)
        self.unsubscribe_topic(STATUS_TOPIC, self._on_status)
        for active in self._parents.values():
            active.is_blind = self._is_live
        self.wind_down()
        self._is_running = False
        for active in list(self._parents.values()):
            self._book.conclude(active)
        self._book.publish()
        if self._is_live:  # a node goes on for a few seconds, in which the venue can answer
            for active in self._parents.values():
                self._poller.watch(active)
            self._timer = Timer(self.clock_after_stop(), self.on_timer)
            self._timer.call_by(self._time.timestamp_ns())

    def on_degrade(self) -> None:
        self.on_stop()

    def on_fault(self) -> None:
        self.on_stop()

    def on_reset(self) -> None:
        for active in self._parents.values() if self._is_live else ():
            self._book.name_unconfirmed(active)
        self._forget()

    def on_dispose(self) -> None:
        self.on_reset()
        self._files.close()

    def on_order(self, order: native.Order) -> None:
        self.on_orders([order])

    def on_orders(self, orders: Sequence[native.Order]) -> None:
        self._receive(orders)

    def on_any_order_event(self, event: Any) -> None:
        kind = type(event).__name__
        if not (self._is_running or self._poller.is_watching):
            return
        if kind in _ECHOES:
            if kind == "OrderInitialized" and "MARKET_EXIT" in (event.tags or ()):
                self._on_market_exit(event.strategy_id.value)
        elif child := self._book.children.get(event.client_order_id):
            self._worker.on_child_event(*child, event)
        elif (active := self._parents.get(event.client_order_id)) and not active.last_report:
            if kind in ("OrderCanceled", "OrderExpired"):
                active.on_cancelled()
                self._worker.step_soon(active)
            elif kind == "OrderModifyRejected":
                self._warn("modify_order does not reach a parent. Publish a ParentCommand.")

    def on_timer(self) -> None:
        if not (self._is_running or self._poller.is_watching):
            return
        now_ns = self._time.timestamp_ns()
        if self._poller.is_watching:
            self._timer.call_by(now_ns + POLL_NS)
            for event in self._poller.events(self.cache, now_ns):
                self.on_any_order_event(event)
        self._take_inbox()
        due = [active for active in self._parents.values() if active.next_ns <= now_ns]
        if len(due) > 1 and any(active.working.retry_ns < NEVER_NS for active in due):
            due.sort(key=lambda active: active.served_ns)  # the throttle holds some back
        for active in due:
            if active.id in self._parents:
                self._worker.step_or_stop(active)
        self._book.publish()
        if self._parents:
            self._timer.call_by(min(active.next_ns for active in self._parents.values()))

    def _forget(self) -> None:
        self._is_set_up = False
        self._is_running = False
        self._is_live = False
        self._parents: dict[native.ClientOrderId, ActiveParent] = {}
        self._inbox: deque[tuple[native.Order | ParentCommand, int]] = deque()
        self._poller = Poller()

    def _set_up(self) -> None:
        settings = self._settings.for_live_node() if self._is_live else self._settings
        self._is_set_up = True
        self._desks = Desks(settings)
        self._book = ParentBook(self, self._files, self._logger)
        self._parents = self._book.working
        self._admission = Admission(
            self, settings, self._policies, self._desks, self._wake, self._warn
        )
        self._worker = Worker(
            self,
            settings,
            book=self._book,
            admission=self._admission,
            files=self._files,
            signal=self._signal,
            pacer=self._pacer,
            clock=self._time,
            inbox=self._inbox,
            call_by=self._call_by,
            warn=self._warn,
        )
        for sentence in self._policies.ignored:
            self._logger.warning(sentence)
        if self._is_live:
            self._files.use_cache(self.cache)
            for venue in {str(each.venue) for each in self.cache.instrument_ids()}:
                next_close_ns(venue, self._time.timestamp_ns())  # its calendar takes long to load

    def _adopt(self) -> None:
        adoption = Adoption(self, self._admission, self._files, self._logger.error)
        for active in adoption.parents(known=self._parents.keys()):
            if self._settings.on_restart == "cancel":
                active.working.stop(RESTARTED)
            active.is_adopted = True
            self._book.add(active)
            self._book.add_children(active, active.child_ids)
            self._poller.watch(active)
            self._logger.warning(f"Taking up {active.id}, which an earlier process left.")
        adoption.name_orphans(adopted=self._book.children.keys())

    def _receive(self, items: Sequence[native.Order | ParentCommand]) -> None:
        """They are dealt with from a timer, because a strategy is still inside its own call."""
        now_ns = self._time.timestamp_ns()
        self._timer.call_by(self._pacer.interrupt(now_ns, self._parents.values()))
        self._inbox.extend((item, now_ns) for item in items)
        self._timer.call_by(now_ns)

    def _take_inbox(self) -> None:
        while self._inbox:
            item, now_ns = self._inbox.popleft()
            if isinstance(item, ParentCommand):
                self._carry_out(item, now_ns)
                continue
            try:
                active = self._admission.take_on(item, now_ns, self._signal)
                self._files.save(active)
            except InputError as error:
                self._book.deny(item, str(error))
                continue
            if self.cache.is_order_closed(active.id):
                active.on_cancelled()
            self._book.add(active)

    def _carry_out(self, command: ParentCommand, now_ns: int) -> None:
        wanted = command.client_order_id
        releases = command.action == "release"
        at_work = [each for each in self._parents.values() if releases or not each.working.stopped]
        chosen = [each for each in at_work if wanted is None or each.id == wanted]
        if wanted is not None and not chosen:
            order = self.cache.order(wanted)
            if order is None or order.exec_algorithm_id in (None, self.id):
                self._warn(f"Cannot {command.action} {wanted}, which is no parent at work.")
        for active in chosen:
            try:
                if command.action == "amend":
                    self._admission.amend(active, command, now_ns)
                elif releases:
                    active.working.release(now_ns)
                elif command.action == "stop":
                    active.working.stop("stopped")
                else:
                    active.working.mandate.paused = command.action == "pause"
            except InputError as error:
                self._warn(f"Cannot amend {wanted}, which goes on as it was. {error}")
            self._worker.save(active)
            self._worker.step_soon(active)

    def _on_market_exit(self, strategy_id: str) -> None:
        for active in self._parents.values():
            if active.ticket.strategy_id == strategy_id:
                active.working.stop("cancelled")
                self._worker.step_soon(active)

    def _on_command(self, command: object) -> None:
        if not isinstance(command, ParentCommand):
            raise InputError(f"{command!r} is no command.", "Publish a ParentCommand there.")
        self.obey(command)

    def _on_status(self, instrument_id: object) -> None:
        for active in self._parents.values():
            if active.instrument_id == instrument_id:
                self._worker.step_soon(active)

    def _on_news(self, instrument_id: native.InstrumentId, findings: Sequence[Finding]) -> None:
        kinds = {finding.kind for finding in findings}
        if self._settings.wake_on_sweeps or kinds - {SWEEP}:
            for active in self._parents.values():
                if active.instrument_id == instrument_id:
                    if PAUSE in kinds:  # even if the feed is already back, the queue is unknown
                        active.working.withdraw()
                    self._worker.step_soon(active)

    def _call_by(self, ts_ns: int) -> None:
        self._timer.call_by(ts_ns)  # a start and a stop each make a new timer

    def _wake(self, parent_id: native.ClientOrderId) -> None:
        if active := self._parents.get(parent_id):
            self._worker.step_soon(active)

    def _warn(self, text: str) -> None:
        self._logger.warning(text)
        warnings.warn(text, stacklevel=1)
