"""What is known of each child of one parent, whatever order the venue's messages come in.

A child holds its unfilled lots until the venue has spoken and its last fills have had time to come.
Every message may arrive twice.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from enum import StrEnum

from liquidity_regime.core.hours import NEVER_NS, SECOND_NS

_PROMPT_CANCELS = 4  # after these, even a cancel that is refused waits its turn
_HURRIED_ANSWER_NS = SECOND_NS // 2


class Fate(StrEnum):
    OPEN = "open"  # at the venue, or on its way there
    UNKNOWN = "unknown"  # perhaps at the venue: Nautilus gave up on it, or the node restarted
    SETTLING = "settling"  # gone from the venue, though word of a fill may still come
    CLOSED = "closed"


@dataclass(frozen=True, slots=True)
class ChildFill:
    """One trade of a child, of which the venue may since have `voided` some lots."""

    lots: int
    ts_ns: int
    price_ticks: float = 0.0
    fee: float = 0.0
    voided: int = 0

    @property
    def standing_lots(self) -> int:
        return max(self.lots - self.voided, 0)


@dataclass(slots=True)
class Child:
    """One order that was sent to the venue.

    Attributes
    ----------
    fills, filled
        Its trades by their ids, and their lots, voided or not.
    cancels, cancelling
        How many cancels have been sent, and whether the latest is unanswered.
    withdrawn
        Whether it is to be cancelled, whatever the policy says.
    due_ns
        When silence next matters: a cancel is then sent, or a settling child is closed.
    """

    lots: int
    price_ticks: int
    rests: bool
    sent_ns: int
    fate: Fate = Fate.OPEN
    fills: dict[str, ChildFill] = field(default_factory=dict)
    filled: int = 0
    accepted_ns: int = NEVER_NS
    gone_ns: int = NEVER_NS
    rejected: bool = False
    cancels: int = 0
    cancelling: bool = False
    withdrawn: bool = False
    due_ns: int = NEVER_NS

    @property
    def leaves(self) -> int:
        return max(self.lots - self.filled, 0)

    @property
    def accepted(self) -> bool:
        return self.accepted_ns < NEVER_NS

    @property
    def may_trade(self) -> bool:
        return self.fate is Fate.OPEN or self.fate is Fate.UNKNOWN


class Children:
    """A parent's children, by their numbers.

    Attributes
    ----------
    live
        Those that still hold lots.
    filled_lots, spent
        What stands of all the fills, in lots and in ticks times lots.
    sent
        The highest number so far.
    """

    def __init__(self, *, answer_ns: int = NEVER_NS, late_fill_ns: int = 0) -> None:
        self.answer_ns = answer_ns
        self._late_fill_ns = late_fill_ns
        self.all: dict[int, Child] = {}
        self.live: dict[int, Child] = {}
        self.filled_lots = 0
        self.spent = 0.0
        self.sent = 0

    @property
    def reserved_lots(self) -> int:
        """What may still be filled, or turn out to have been."""
        return sum(child.leaves for child in self.live.values())

    @property
    def unconfirmed(self) -> list[int]:
        """The children that may still be at the venue."""
        return [number for number, child in self.live.items() if child.may_trade]

    def add(self, lots: int, price_ticks: int, now_ns: int, *, rests: bool) -> int:
        """Count a child that is about to be sent, and return its number."""
        self.sent += 1
        due_ns = min(now_ns + self.answer_ns, NEVER_NS)
        child = Child(lots, price_ticks, rests, now_ns, due_ns=due_ns)
        self.all[self.sent] = child
        self.live[self.sent] = child
        return self.sent

    def adopt(self, children: Mapping[int, Child]) -> None:
        """Take an earlier process's children. Any that held lots may have traded since."""
        for number, child in children.items():
            self.all[number] = child
            self.sent = max(self.sent, number)
            for fill in child.fills.values():
                self._count(fill, 1)
            if child.fate is not Fate.CLOSED:
                self._reopen(number)

    def recount(self, number: int, filled_lots: int) -> None:
        """A reconciliation is about to tell all of a child's fills, perhaps under other ids."""
        child = self.all[number]
        if child.fills and filled_lots >= child.filled:
            voided = any(fill.voided for fill in child.fills.values())
            if filled_lots > child.filled or not voided:
                for fill in child.fills.values():
                    self._count(fill, -1)
                child.fills = {}
                child.filled = 0

    def note_cancel(self, number: int, now_ns: int) -> None:
        """A cancel is sent. If no answer comes it is sent again, after twice the wait each time."""
        child = self.all[number]
        child.due_ns = min(now_ns + self.answer_ns * 2**child.cancels, NEVER_NS)
        child.cancels += 1
        child.cancelling = True

    def hurry(self) -> None:
        """The node has only seconds left, so cancel again now, and wait less for each answer."""
        if _HURRIED_ANSWER_NS < self.answer_ns < NEVER_NS:
            self.answer_ns = _HURRIED_ANSWER_NS
            for number in self.unconfirmed:
                self.all[number].cancels = min(self.all[number].cancels, 1)
                self.all[number].due_ns = 0

    def settle(self, now_ns: int) -> None:
        """Free the lots of the children whose fills have had time to come."""
        for number, child in list(self.live.items()):
            if child.fate is Fate.SETTLING and now_ns >= child.due_ns:
                self._close(number, now_ns)

    def on_accepted(self, number: int, now_ns: int) -> None:
        child = self.all[number]
        if child.accepted:
            return
        child.accepted_ns = now_ns
        if child.rejected:  # so that was not the venue's word
            self._reopen(number)
        elif child.may_trade and child.cancels and self.answer_ns < NEVER_NS:
            child.due_ns = now_ns  # the cancel may have overtaken the order
        elif child.fate is Fate.OPEN and child.rests and not child.cancels:
            child.due_ns = NEVER_NS

    def on_filled(self, number: int, trade_id: str, fill: ChildFill) -> bool:
        """Count a fill, also of a closed child. Returns whether it is news."""
        child = self.all[number]
        known = child.fills.get(trade_id)
        if known and known.lots:
            return False
        self.on_accepted(number, fill.ts_ns)
        child.fills[trade_id] = replace(fill, voided=known.voided) if known else fill
        child.filled += fill.lots
        self._count(child.fills[trade_id], 1)
        if not child.leaves:
            self._close(number, fill.ts_ns)
        return True

    def on_voided(self, number: int, trade_id: str, lots: int, *, reopened: bool) -> bool:
        """The venue has taken back `lots` of a trade in all. Returns whether that is news."""
        child = self.all[number]
        fill = child.fills.get(trade_id, ChildFill(0, 0))
        if lots <= fill.voided:
            return False
        self._count(fill, -1)
        child.fills[trade_id] = replace(fill, voided=lots)
        self._count(child.fills[trade_id], 1)
        if reopened:
            child.lots += lots - fill.voided
            self._reopen(number)
        return True

    def on_resized(self, number: int, lots: int, now_ns: int) -> None:
        """The venue set the whole size of a child, fills included, as it may a reduce-only one."""
        child = self.all[number]
        child.lots = lots
        if not child.leaves:
            self._close(number, now_ns)

    def on_cancelled(self, number: int, now_ns: int) -> None:
        """The venue itself has said that the child is gone."""
        child = self.all[number]
        child.rejected = False
        if not child.may_trade:
            return
        child.fate = Fate.SETTLING
        child.gone_ns = now_ns
        child.due_ns = now_ns + self._late_fill_ns
        if not self._late_fill_ns:
            self._close(number, now_ns)

    def on_rejected(self, number: int, now_ns: int) -> bool:
        """The venue refused the child. Returns whether that is news."""
        child = self.all[number]
        if not child.may_trade:
            return False
        if child.accepted:
            self.on_cancelled(number, now_ns)
        else:
            child.rejected = True
            self._close(number, now_ns)
        return True

    def on_given_up(self, number: int, now_ns: int) -> None:
        """Nautilus has made up an end for a child that the venue is silent about."""
        child = self.all[number]
        if child.fate is Fate.OPEN:
            child.fate = Fate.UNKNOWN
            child.withdrawn = True
            child.due_ns = min(child.due_ns, now_ns)

    def on_cancel_rejected(self, number: int) -> None:
        """The child may still rest, so a later step tries again."""
        child = self.all[number]
        if child.cancels <= _PROMPT_CANCELS or self.answer_ns == NEVER_NS:
            child.cancelling = False

    def _count(self, fill: ChildFill, sign: int) -> None:
        self.filled_lots += sign * fill.standing_lots
        self.spent += sign * fill.standing_lots * fill.price_ticks

    def _close(self, number: int, now_ns: int) -> None:
        child = self.all[number]
        child.fate = Fate.CLOSED
        child.gone_ns = min(child.gone_ns, now_ns)
        child.due_ns = NEVER_NS
        self.live.pop(number, None)

    def _reopen(self, number: int) -> None:
        child = self.all[number]
        child.fate = Fate.UNKNOWN
        child.withdrawn = True
        child.rejected = False
        child.cancels = 0
        child.gone_ns = NEVER_NS
        child.due_ns = 0
        self.live[number] = child
