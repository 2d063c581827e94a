"""What a policy sees and what it answers. Prices are whole ticks and sizes whole lots."""

from dataclasses import dataclass
from typing import Protocol

from liquidity_regime.detection import Regime
from liquidity_regime.forecasting.outlook import Outlook


@dataclass(frozen=True, slots=True)
class Parent:
    """An order to work. `side` is +1 to buy and -1 to sell."""

    side: int
    lots: int
    start_ns: int
    end_ns: int
    limit_ticks: int | None = None


@dataclass(frozen=True, slots=True)
class Market:
    """The market as it is known now.

    Attributes
    ----------
    bid, ask
        The best prices of other traders, in ticks, or None while that side is empty.
    bid_lots, ask_lots
        What they show. The far touch counts as 0 while it is unchanged since the parent took it.
    traded_lots
        The market's volume since the parent started.
    regime, bid_regime, ask_regime
        The regime of both sides together and of each. They are normal without a signal.
    pressure
        From -1, when all sweeps are expected at the bid, to +1, when all are at the ask.
    stale
        Whether the feed is lost. Nothing is sent then, and resting children are cancelled.
    forecast
        The mid's expected move, and with ``over(horizon_s)`` the sweeps, volume, volatility and
        spread to come. It is None while there is no model.
    lot_size
        The size of one lot, in the units of that volume.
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


@dataclass(frozen=True, slots=True)
class Progress:
    """How far a parent has come, when it last traded (or started), and where it rests.

    `taken_lots` is what it has taken since the far touch came to its present price.
    """

    parent: Parent
    filled_lots: int
    last_fill_ns: int
    resting_ticks: int | None = None
    taken_lots: int = 0


@dataclass(frozen=True, slots=True)
class Intent:
    """Take `cross_lots` now, and keep up to `rest_lots` resting at `rest_ticks`.

    With `touch_only`, the crossing child takes nothing beyond the present far touch. Each child
    carries its reason as a tag, and a backtest writes that beside its fills.
    """

    cross_lots: int = 0
    rest_lots: int = 0
    rest_ticks: int = 0
    touch_only: bool = False
    cross_reason: str = "cross"
    rest_reason: str = "rest"


class Policy(Protocol):
    """Decides how to work a parent order.

    It is asked only while the book has two sides and the parent has time left. Whatever it
    answers, the parent is not overfilled, its limit holds, and the rest is crossed at the end.
    """

    def decide(self, progress: Progress, market: Market) -> Intent: ...
