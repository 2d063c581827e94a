"""Schedules: the share of a parent that is due by now."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from liquidity_regime.core.errors import InputError
from liquidity_regime.core.hours import SECOND_NS, OpenClock, Session, TradingHours
from liquidity_regime.execution.planned_schedule import Planned
from liquidity_regime.execution.policy import Market, Progress, elapsed_share
from liquidity_regime.execution.settings import PolicySettings

type Schedule = Callable[[Progress, Market], float]


def twap(progress: Progress, market: Market) -> float:
    """Equal shares in equal times."""
    return elapsed_share(progress.parent, market.now_ns)


@dataclass(frozen=True)
class AlmgrenChriss:
    """The mean-variance optimum under linear impact. `urgency` is kappa times the horizon."""

    urgency: float

    def __call__(self, progress: Progress, market: Market) -> float:
        left = 1 - twap(progress, market)
        if self.urgency < 1e-6:
            return 1 - left
        return 1 - math.sinh(self.urgency * left) / math.sinh(self.urgency)


@dataclass(frozen=True)
class PercentOfVolume:
    """A fixed share of what the market has traded since the start."""

    participation: float

    def __call__(self, progress: Progress, market: Market) -> float:
        return self.participation * market.traded_lots / progress.parent.lots


class Vwap:
    """Shares that follow `volumes`, the reference days' volume in equal bins of `hours`."""

    def __init__(self, hours: TradingHours, volumes: NDArray[np.float64]) -> None:
        self._hours = hours
        self._volumes = volumes
        self._cumulative = np.zeros(0)
        self._clock = OpenClock()
        self._edges_s = np.zeros(0)
        self._open_ns = 0
        self._close_ns = 0

    def __call__(self, progress: Progress, market: Market) -> float:
        parent = progress.parent
        if not self._open_ns <= parent.start_ns < self._close_ns:
            self._lay_over(self._hours.session_at(parent.start_ns))
        # A parent's times lie as far from the present as they do in open time.
        origin_ns = self._open_ns + market.now_ns - self._clock.reading_ns(market.now_ns)
        times = parent.start_ns, min(market.now_ns, parent.end_ns), parent.end_ns
        times_s = [(ts_ns - origin_ns) / SECOND_NS for ts_ns in times]
        start, now, end = np.interp(times_s, self._edges_s, self._cumulative).tolist()
        return (now - start) / (end - start) if end > start else twap(progress, market)

    def _lay_over(self, session: Session) -> None:
        self._open_ns = session.open_ns
        self._close_ns = session.close_ns
        self._clock = session.clock
        open_ns = session.clock.lengths_ns(session.bin_edges_ns(len(self._volumes)))
        self._edges_s = np.append(0, np.cumsum(open_ns)) / SECOND_NS
        self._cumulative = np.append(0.0, np.cumsum(self._volumes * (open_ns > 0)))


def adaptive_vwap(progress: Progress, market: Market) -> float:
    """The volume seen so far, over that plus the volume forecast until the parent's end.

    Without a forecast of volume it is `twap`.
    """
    left_s = (progress.parent.end_ns - market.now_ns) / SECOND_NS
    if market.forecast is None or left_s <= 0:
        return twap(progress, market)
    total_lots = market.traded_lots + market.forecast.over(left_s).volume / market.lot_size
    return market.traded_lots / total_lots if total_lots > 0 else twap(progress, market)


def schedule_of(settings: PolicySettings, vwap: Vwap | None) -> Schedule:
    """The schedule that `settings` name. The ``vwap`` schedule needs its volume curve."""
    if (least_share := settings.least_planned_share) is not None:
        return Planned(settings.urgency, least_share)
    schedules: dict[str, Schedule | None] = {
        "twap": twap,
        "vwap": vwap,
        "adaptive_vwap": adaptive_vwap,
        "pov": PercentOfVolume(settings.participation),
        "almgren_chriss": AlmgrenChriss(settings.urgency),
    }
    if (schedule := schedules[settings.schedule]) is None:
        raise InputError(
            "The vwap schedule needs a volume curve.",
            "Give it reference days that have trades, or use adaptive_vwap, which takes the curve "
            "from the model.",
        )
    return schedule
