"""What a policy sees and what it answers. Prices are whole ticks and sizes whole lots."""

from dataclasses import dataclass, field
from typing import Any, Protocol

from liquidity_regime.detection import Regime
from liquidity_regime.detection.disorder.record import Disorder, PastDisorder
from liquidity_regime.forecasting.outlook import Outlook


@dataclass(frozen=True, slots=True)
class Parent:
    """An order to work.

    Attributes
    ----------
    side
        +1 to buy, and -1 to sell.
    lots
        Its whole size.
    start_ns, end_ns
        When the work began, and when whatever is left will be crossed. Across a break they are
        moved towards the present, so that their distances from it count only open time.
    limit_ticks
        The worst price at which it may trade, or None.
    """

    side: int
    lots: int
    start_ns: int
    end_ns: int
    limit_ticks: int | None = None


def elapsed_share(parent: Parent, now_ns: int) -> float:
    """How much of a parent's time has passed, from 0 to 1."""
    return min(max((now_ns - parent.start_ns) / (parent.end_ns - parent.start_ns), 0.0), 1.0)


@dataclass(frozen=True, slots=True)
class Market:
    """The market as it is known now. Prices are in whole ticks, and sizes in whole lots.

    Attributes
    ----------
    now_ns
        The present time, in nanoseconds since 1970.
    bid, ask
        The best prices of other traders, in ticks, or None while that side is empty. If only the
        parent's own side is, as at a price limit, a policy is shown its last price with no size.
    bid_lots, ask_lots
        The sizes at those prices. Once the parent has taken the other side's best price, its size
        counts as 0 until it changes.
    traded_lots
        The market's volume since the parent started.
    regime, bid_regime, ask_regime
        The regime of both sides together and of each. They are normal without a signal.
    pressure
        From -1, when all sweeps are expected at the bid, to +1, when all are at the ask.
    stale
        Whether the feed is lost or the market is closed. No policy is asked then, and resting
        children are cancelled.
    forecast
        The mid's expected move, and with ``over(horizon_s)`` the sweeps, volume, volatility and
        spread to come. It is None while there is no model.
    lot_size
        The size of one lot, in the units of that volume.
    disorder
        The `Disorder` in progress, or None.
    last_disorder
        The `ts_ns` and `end_ns` of the latest disorder that has ended, or None.
    """

    now_ns: int
    bid: int | None
    ask: int | None
    bid_lots: int = 0
    ask_lots: int = 0
    traded_lots: int = 0
    regime: Regime = Regime.NORMAL
    bid_regime: Regime = Regime.NORMAL
    ask_regime: Regime = Regime.NORMAL
    pressure: float = 0.0
    stale: bool = False
    forecast: Outlook | None = None
    lot_size: float = 1.0
    disorder: Disorder | None = None
    last_disorder: PastDisorder | None = None


@dataclass(frozen=True, slots=True)
class Progress:
    """How far a parent order has come.

    Attributes
    ----------
    parent
        The order that is being worked.
    filled_lots
        How much of it has traded.
    last_fill_ns
        The time of its latest fill, or of its start if it has none.
    resting_ticks
        The price of its resting child, or None if it has none.
    taken_lots
        How much it has taken from the other side's best price, since that price last changed.
    notes
        A dict in which a policy may keep what it has worked out for this parent. It is emptied when
        the schedule starts afresh, and by a restart.
    """

    parent: Parent
    filled_lots: int
    last_fill_ns: int
    resting_ticks: int | None = None
    taken_lots: int = 0
    notes: dict[Any, Any] = field(default_factory=dict, compare=False, repr=False)


@dataclass(frozen=True, slots=True)
class Intent:
    """What a policy wants done now. ``Intent()`` trades nothing, and cancels what rests.

    Attributes
    ----------
    cross_lots
        How much to take at once, by crossing the spread.
    rest_lots, rest_ticks
        The most to keep resting, and at which price.
    touch_only
        Whether the crossing child must stop at the other side's present best price.
    cross_reason, rest_reason
        A word or two on why. The child carries it as a tag, and a backtest writes it beside the
        child's fills.
    """

    cross_lots: int = 0
    rest_lots: int = 0
    rest_ticks: int = 0
    touch_only: bool = False
    cross_reason: str = "cross"
    rest_reason: str = "rest"


class Policy(Protocol):
    """Decides how to work a parent order.

    It is asked only while it has both prices and the parent has time left. Whatever it
    answers, the parent is not overfilled, its limit holds, and the remainder is crossed at the end.
    """

    def decide(self, progress: Progress, market: Market) -> Intent: ...
