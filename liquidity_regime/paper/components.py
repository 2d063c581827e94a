"""The Nautilus components that tie a paper run to its journal."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, fields, replace
from pathlib import Path
from typing import Any, Protocol

from liquidity_regime.core.errors import InputError
from liquidity_regime.costs.shortfall import RunningCost
from liquidity_regime.detection import Signal
from liquidity_regime.execution.records import Fill, ParentOrder
from liquidity_regime.execution.venue import VenueSettings
from liquidity_regime.feeds.day import Instrument
from liquidity_regime.model import Model
from liquidity_regime.nautilus.actor import RegimeActor
from liquidity_regime.nautilus.algorithm import ParentReport, RegimeExecutionAlgorithm
from liquidity_regime.nautilus.compat.runtime import native
from liquidity_regime.nautilus.learning.learner import Learner, LearningPlan
from liquidity_regime.nautilus.timer import Clock
from liquidity_regime.paper.journal import Entry, Journal
from liquidity_regime.simulator.engine import fill_of
from liquidity_regime.simulator.failures import NotingClock, noting
from liquidity_regime.simulator.sender import ParentSender


class RunHooks(Protocol):
    """What the actor tells the run, and asks of it."""

    errors: list[Exception]
    say: Callable[[str], None]

    def check(self, plan: LearningPlan) -> None:
        """Refuse an instrument that the config does not suit."""

    def begin(self, learner: Learner) -> None:
        """The actor has started."""

    def on_timer(self) -> None:
        """There may be parents to plan."""

    def measure(self, recordings: Sequence[Path]) -> None:
        """These sessions have ended."""


class PaperActor(RegimeActor):
    """Follows one instrument in the run's own folder, and journals what it publishes."""

    def __init__(
        self,
        config: native.RegimeActorConfig,
        *,
        journal: Journal,
        hooks: RunHooks,
        clock: Clock | None,
    ) -> None:
        super().__init__(config, clock=clock)
        self._journal = journal
        self._hooks = hooks

    def on_start(self) -> None:
        self.data_clock = NotingClock(self.data_clock or self.clock, self._hooks.errors)
        try:
            super().on_start()
        except InputError as error:  # raised, Nautilus would log it with a traceback
            self._hooks.errors.append(error)
        else:
            (learner,) = self.learners.values()
            self._hooks.begin(learner)

    def route(self, *handlers: Callable[[Any], None]) -> None:
        super().route(*(noting(handler, self._hooks.errors) for handler in handlers))

    def learning_plan(self, instrument_id: native.InstrumentId, state_dir: Path) -> LearningPlan:
        if self.cache.instrument(instrument_id) is None:
            raise InputError(f"The venue does not list {instrument_id}.", "Check live.symbol.")
        plan = replace(
            super().learning_plan(instrument_id, state_dir), folder=state_dir, records=True
        )
        self._hooks.check(plan)
        return plan

    def tell(self, instrument: Instrument, text: str, *, trouble: bool = False) -> None:
        if not trouble:  # the run stops for that, and says why
            self._hooks.say(text)

    def on_model(self, instrument: Instrument, model: Model, first: bool) -> None:
        now_ns = (self.data_clock or self.clock).timestamp_ns()
        days = [day.isoformat() for day in model.days]
        self._journal.add("model", ts_ns=now_ns, days=days, first=first)
        self._hooks.on_timer()

    def after_sessions(self, recordings: Sequence[Path]) -> None:
        self._hooks.measure(recordings)

    def publish_regime(self, signal: native.RegimeSignal) -> None:
        content = signal.to_dict() | {"ts_ns": signal.ts_init, "alarm_ns": signal.ts_event}
        row = {name: content[name] for name in Signal.__dataclass_fields__}
        self._journal.add("signal", cause=signal.cause, **row)
        super().publish_regime(signal)


class PaperSender(ParentSender):
    """Journals parents and fills, and sends no parent while the feed is stale.

    Attributes
    ----------
    cost
        The cost of all the fills in the journal.
    """

    def __init__(
        self,
        instrument_id: native.InstrumentId,
        algorithm: RegimeExecutionAlgorithm,
        journal: Journal,
        venue: VenueSettings,
        is_stale: Callable[[], bool],
        clock: Clock | None,
    ) -> None:
        super().__init__(instrument_id, (), algorithm.id, clock)
        self._algorithm = algorithm
        self._journal = journal
        self._venue = venue
        self._is_stale = is_stale
        self._mids: dict[int, float] = {}  # of the latest parent, by side
        self.cost = RunningCost()
        for record in journal.records():
            self._account(record)

    def on_order_filled(self, event: native.OrderFilled) -> None:
        order: native.Order | None = self.cache.order(event.client_order_id)
        assert order is not None
        assert order.exec_spawn_id is not None
        parent = self.sent[order.exec_spawn_id]
        fill = fill_of(order, event, parent.start_ns, self.time.timestamp_ns())
        # The config's fees, because not every sandbox takes a fee model.
        rate = float(self._venue.fee_rates[not fill.passive])
        fee = round(rate * fill.price * fill.quantity, 8)
        self._add("fill", **asdict(replace(fill, fee=fee)))

    def send(self, parent: ParentOrder) -> None:
        mid = self._algorithm.mid(self.instrument_id)
        if self._is_stale() or mid is None:
            self._journal.add("skipped", start_ns=parent.start_ns, side=parent.side)
            return
        self._add("parent", **asdict(parent) | {"quantity": str(parent.quantity), "mid": mid})
        super().send(parent)

    def on_report(self, report: object) -> None:
        assert isinstance(report, ParentReport)
        parent = self.sent[report.client_order_id]
        when = {"start_ns": parent.start_ns, "ts_ns": self.time.timestamp_ns()}
        self._journal.add("end", **when, side=parent.side, outcome=report.outcome)

    def _add(self, kind: str, **content: Any) -> None:
        self._journal.add(kind, **content)
        self._account({"kind": kind} | content)

    def _account(self, record: Entry) -> None:
        if record["kind"] == "parent":
            self._mids[record["side"]] = record["mid"]
        elif record["kind"] == "fill":
            self.cost.add(fill_from(record), self._mids[record["side"]])


def fill_from(record: Entry) -> Fill:
    """The fill that a journal's record holds. An older record has no reason."""
    return Fill(
        **{field.name: record[field.name] for field in fields(Fill) if field.name in record}
    )
