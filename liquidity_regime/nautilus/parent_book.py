"""Which parents an algorithm has, which child is whose, and what each strategy has been told."""

from collections import deque
from collections.abc import Iterable
from dataclasses import replace
from typing import Any, NamedTuple

from liquidity_regime.nautilus.active_parent import ActiveParent
from liquidity_regime.nautilus.compat.runtime import native
from liquidity_regime.nautilus.parent_report import ParentReport, denial
from liquidity_regime.nautilus.restart.saving import ParentFiles
from liquidity_regime.nautilus.ticket import child_id

_MOST_FINISHED = 1000  # parents whose reports a late fill can still correct


class _Ending(NamedTuple):
    primary: native.Order | None
    report: ParentReport
    denied: bool = False


class ParentBook:
    """A parent is `working` until it has ended and holds no lots, and is remembered after that."""

    def __init__(self, algorithm: native.Algorithm, files: ParentFiles, log: Any) -> None:
        self._algorithm = algorithm
        self._files = files
        self._log = log
        self.working: dict[native.ClientOrderId, ActiveParent] = {}
        self.finished: dict[native.ClientOrderId, ActiveParent] = {}
        self.children: dict[native.ClientOrderId, tuple[ActiveParent, int]] = {}
        self._endings: deque[_Ending] = deque()

    @property
    def has_reports(self) -> bool:
        return bool(self._endings)

    def add(self, active: ActiveParent) -> None:
        """Take a new parent, or one that has had news since it finished."""
        self.finished.pop(active.id, None)
        self.working[active.id] = active

    def add_children(self, active: ActiveParent, numbers: Iterable[int]) -> None:
        for number in numbers:
            if number not in active.child_ids:
                active.child_ids[number] = child_id(active.ticket.id, number)
            self.children[active.child_ids[number]] = active, number

    def deny(self, order: native.Order, reason: str) -> None:
        self._log.warning(f"Cannot work {order.client_order_id}: {reason}")
        self.working.pop(order.client_order_id, None)
        self._endings.append(_Ending(order, denial(order, reason), denied=True))

    def conclude(self, active: ActiveParent) -> None:
        """Report a parent that has ended, or correct its report if the venue has said more."""
        working = active.working
        working.stop(working.outcome_so_far)
        report = active.report()
        last = active.last_report
        if last is None:
            self._endings.append(_Ending(active.primary, report))
        elif report != last:
            self._endings.append(_Ending(None, replace(report, is_correction=True)))
        active.last_report = report
        if working.outcome:
            self.name_unconfirmed(active)
        if not working.children.live:
            self._finish(active)

    def name_unconfirmed(self, active: ActiveParent) -> None:
        """Log an error, once, if some of a parent's children may still be at the venue."""
        numbers = active.working.children.unconfirmed
        if numbers and not active.told_unconfirmed:
            active.told_unconfirmed = True
            names = ", ".join(active.child_ids[number].value for number in numbers)
            self._log.error(
                f"The venue has not confirmed that these children of {active.id} are gone: "
                f"{names}. They may still trade. Cancel them at the venue, and then publish "
                "a ParentCommand to release them."
            )

    def publish(self) -> None:
        """Never call this from a handler that a strategy's own call can have led to."""
        algorithm = self._algorithm
        while self._endings:
            primary, report, denied = self._endings.popleft()
            parent_id = report.client_order_id
            if primary is not None and not algorithm.cache.is_order_closed(parent_id):
                if denied:
                    algorithm.deny_order(primary, report.outcome)
                else:
                    algorithm.close_parent(primary)
            algorithm.publish_message(ParentReport.TOPIC, report)
            if parent_id not in self.working:
                self._files.delete(parent_id.value)

    def _finish(self, active: ActiveParent) -> None:
        self.working.pop(active.id, None)
        self.finished[active.id] = active
        if all(ending.report.client_order_id != active.id for ending in self._endings):
            self._files.delete(active.ticket.id)
        if len(self.finished) > _MOST_FINISHED:
            oldest = self.finished.pop(next(iter(self.finished)))
            for order_id in oldest.child_ids.values():
                del self.children[order_id]
