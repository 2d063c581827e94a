"""A paper run's parents and fills, written to its journal and read back from it at a restart."""

from dataclasses import asdict, dataclass, fields, replace
from decimal import Decimal
from typing import Any

from liquidity_regime.costs.shortfall import RunningCost
from liquidity_regime.execution.records import Fill, ParentOrder
from liquidity_regime.execution.venue import VenueSettings
from liquidity_regime.paper.journal import Entry, Journal


@dataclass(eq=False)
class Line:
    """One parent. Its start and its side tell it from the others.

    Attributes
    ----------
    params
        Its `exec_algorithm_params`, or None if it has instructions that a restart cannot repeat.
    """

    parent: ParentOrder
    mid: float
    params: dict[str, str] | None
    remainder: Decimal
    has_ended: bool = False


class PaperBlotter:
    """Every change goes through the journal, so that a restart arrives at the same state.

    Attributes
    ----------
    cost
        The cost of all the parents' fills.
    venue
        What the fills are charged. Any fees per unit must be `in_points` by the first fill.
    """

    def __init__(self, journal: Journal, venue: VenueSettings) -> None:
        self._journal = journal
        self.venue = venue
        self._lines: dict[tuple[int, int], Line] = {}
        self.cost = RunningCost()
        for record in journal.records():
            self._apply(record)

    @property
    def unfinished(self) -> list[Line]:
        return [line for line in self._lines.values() if not line.has_ended]

    def begin(self, parent: ParentOrder, mid: float, params: dict[str, str] | None) -> Line:
        while (parent.start_ns, parent.side) in self._lines:
            parent = replace(parent, start_ns=parent.start_ns + 1)
        limit = None if parent.limit is None else str(parent.limit)
        terms = asdict(parent) | {"quantity": str(parent.quantity), "limit": limit}
        self._add("parent", **terms, mid=mid, params=params)
        return self._lines[parent.start_ns, parent.side]

    def skip(self, parent: ParentOrder) -> None:
        self._add("skipped", start_ns=parent.start_ns, side=parent.side)

    def resume(self, line: Line, now_ns: int) -> None:
        self._add("resumed", start_ns=line.parent.start_ns, side=line.parent.side, ts_ns=now_ns)

    def fill(self, line: Line | None, fill: Fill) -> None:
        """A fill that fits no parent is kept, but has no cost."""
        # The config's fees, because not every sandbox takes a fee model.
        rate = float(self.venue.fee_rates[not fill.passive])
        fill = replace(fill, fee=round(rate * fill.price * fill.quantity, 8))
        fill = self.venue.with_unit_fee(fill)
        if line and Decimal(str(fill.quantity)) <= line.remainder:
            self._add("fill", **asdict(replace(fill, ordered_ns=line.parent.start_ns)))
        else:
            self._add("other fill", **asdict(fill))

    def end(self, line: Line, outcome: str, now_ns: int) -> None:
        parent = line.parent
        self._add("end", start_ns=parent.start_ns, ts_ns=now_ns, side=parent.side, outcome=outcome)

    def _add(self, kind: str, **content: Any) -> None:
        self._journal.add(kind, **content)
        self._apply({"kind": kind} | content)

    def _apply(self, record: Entry) -> None:
        if record["kind"] == "parent":
            parent = parent_from(record)
            line = Line(parent, record["mid"], record.get("params", {}), parent.quantity)
            self._lines[parent.start_ns, parent.side] = line
        elif record["kind"] == "fill":
            line = self._lines[record["ordered_ns"], record["side"]]
            line.remainder -= Decimal(str(record["quantity"]))
            self.cost.add(fill_from(record), line.mid)
        elif record["kind"] == "end":
            self._lines[record["start_ns"], record["side"]].has_ended = True


def parent_from(record: Entry) -> ParentOrder:
    """The parent that a journal's record holds."""
    return ParentOrder(
        start_ns=record["start_ns"],
        end_ns=record["end_ns"],
        side=record["side"],
        quantity=Decimal(record["quantity"]),
        limit=None if record.get("limit") is None else Decimal(record["limit"]),
    )


def fill_from(record: Entry) -> Fill:
    """The fill that a journal's record holds. An older record has no reason."""
    return Fill(
        **{field.name: record[field.name] for field in fields(Fill) if field.name in record}
    )
