"""What the detector says."""

from dataclasses import dataclass
from enum import StrEnum

SCOPES = ("both", "bid", "ask")


class Regime(StrEnum):
    """More sweeps than the reference, about as many, or fewer."""

    SURGE = "surge"
    NORMAL = "normal"
    CALM = "calm"


@dataclass(frozen=True, slots=True)
class Signal:
    """A change of regime, or a reading of the present one.

    Attributes
    ----------
    ts_ns
        The arrival time at which this could first be known.
    scope
        ``both``, ``bid`` or ``ask``.
    alarm_ns, change_ns
        Exchange times: when the regime was declared, and when it is estimated to have begun.
    ratio
        Observed to expected sweeps since `change_ns`. The ``background`` test counts each sweep
        by the chance that no earlier sweep caused it.
    up, down
        The two statistics, in sweeps. Each enters its regime at its threshold and leaves it at 0.
    bid_intensity, ask_intensity
        Sweeps per second that the model expects just now.
    pressure
        (ask - bid) / (ask + bid) of the intensities. It is positive when buyers are sweeping.
    stale
        Whether the statistics are frozen, because the feed is lost or the market closed.
    """

    ts_ns: int
    scope: str
    regime: Regime
    alarm_ns: int
    change_ns: int
    ratio: float
    up: float
    down: float
    up_threshold: float
    down_threshold: float
    bid_intensity: float
    ask_intensity: float
    pressure: float
    stale: bool
