"""What the disorder alarm says."""

import json
from dataclasses import asdict, dataclass
from typing import Literal, NamedTuple, Self


@dataclass(frozen=True, slots=True)
class Disorder:
    """A disorder, as it stood when the alarm was raised.

    Attributes
    ----------
    ts_ns
        The arrival time at which it could first be known.
    side
        The side of the book that is hit: ``ask`` if buyers are sweeping, and ``bid`` if sellers.
    evidence
        What raised it, the strongest first and joined by ``+``: the levels that ``sweeps`` emptied,
        their ``size``, all traded ``volume``, the price's ``moves``, a wide ``spread``, or little
        ``depth`` at the best prices.
    change_ns
        When it is estimated to have begun.
    sweeps, move_bps
        The sweeps from then until the alarm, and the price's move.
    """

    ts_ns: int
    side: Literal["bid", "ask"]
    evidence: str
    change_ns: int
    sweeps: int
    move_bps: float

    def to_json(self) -> str:
        return json.dumps(asdict(self))

    @classmethod
    def from_json(cls, text: str) -> Self:
        return cls(**json.loads(text))


class DisorderChange(NamedTuple):
    """The start of a `disorder`, or with None the end of one."""

    ts_ns: int
    disorder: Disorder | None


class PastDisorder(NamedTuple):
    """When a disorder was raised and when it ended, on the arrival clock."""

    ts_ns: int
    end_ns: int


class DisorderState(NamedTuple):
    """The disorder in progress and the latest that has ended, each or None."""

    current: Disorder | None = None
    last: PastDisorder | None = None

    def after(self, change: DisorderChange) -> "DisorderState":
        if change.disorder or self.current is None:
            return DisorderState(change.disorder, self.last)
        return DisorderState(None, PastDisorder(self.current.ts_ns, change.ts_ns))
