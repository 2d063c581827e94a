"""The baseline over a session: equal bins, multiplied by the peaks that recur at fixed times."""

import datetime as dt
from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from liquidity_regime.core.hours import DAY_S, SECOND_NS, Session, TradingHours
from liquidity_regime.core.settings import Settings

MAX_PEAKS = 16
MAX_FACTOR = 1000.0


class Peak(Settings):
    """A stretch of the exchange's clock in which both sides' baselines are multiplied by `factor`.

    It starts `start_s` after the open of every session, and again every `every_s` if that is set.
    Where peaks overlap, their factors multiply.
    """

    start_s: int = Field(ge=0, lt=DAY_S)
    length_s: int = Field(ge=1, le=DAY_S)
    every_s: int | None = Field(None, ge=60, le=DAY_S)
    factor: float = Field(ge=1 / MAX_FACTOR, le=MAX_FACTOR)

    @model_validator(mode="after")
    def _ends_before_it_repeats(self) -> Self:
        if self.every_s and self.length_s >= self.every_s:
            raise ValueError("length_s must be shorter than every_s")
        return self

    def edges_s(self, hours: TradingHours) -> NDArray[np.int64]:
        """Its starts and ends in turn, in seconds after the open."""
        starts_s = np.arange(self.start_s, hours.length_s, self.every_s or DAY_S)
        return np.minimum(starts_s[:, None] + [0, self.length_s], hours.length_s).ravel()

    def longer_by(self, seconds: int) -> Self:
        length_s = min(self.length_s + seconds, (self.every_s or DAY_S) - 1)
        return self.model_copy(update={"length_s": length_s})

    def label(self, hours: TradingHours) -> str:
        """Its times on the exchange's clock, such as ``00:00-00:02 every 8 h``."""
        span = "-".join(clock_text(hours, edge_s) for edge_s in self.edges_s(hours)[:2])
        if not self.every_s:
            return span
        whole_hours, rest_s = divmod(self.every_s, 3600)
        return f"{span} every " + (f"{self.every_s / 60:g} min" if rest_s else f"{whole_hours} h")


class Pieces(NamedTuple):
    """A session, cut wherever a bin or a peak starts or ends.

    Attributes
    ----------
    edges_ns
        The start of each piece, and then the close.
    bins, in_peak
        Each piece's bin, and by piece and peak, whether it lies in that peak.
    """

    edges_ns: NDArray[np.int64]
    bins: NDArray[np.int64]
    in_peak: NDArray[np.bool_]


class StepRate(NamedTuple):
    """A rate that is constant between `edges_ns`, in sweeps per second by side and step."""

    edges_ns: NDArray[np.int64]
    rates: NDArray[np.float64]


def cut(session: Session, bins: int, peaks: Sequence[Peak]) -> Pieces:
    """The pieces of a session in which the baseline is constant."""
    by_bin = bin_edges_ns(session, bins)
    by_peak = [clock_ns(session, peak.edges_s(session.hours)) for peak in peaks]
    edges_ns = np.unique(np.concatenate([by_bin, *by_peak]))
    in_peak = np.empty((len(edges_ns) - 1, len(peaks)), bool)
    for k, own_ns in enumerate(by_peak):
        in_peak[:, k] = np.searchsorted(own_ns, edges_ns[:-1], "right") % 2
    return Pieces(edges_ns, np.searchsorted(by_bin, edges_ns[:-1], "right") - 1, in_peak)


def is_weekend(day: dt.date) -> bool:
    """Whether the session of `day` is a Saturday's or a Sunday's."""
    return day.weekday() >= 5


def bin_edges_ns(session: Session, bins: int) -> NDArray[np.int64]:
    """`Session.bin_edges_ns`, without its calendar on a day when the clocks do not change."""
    length_ns = session.close_ns - session.open_ns
    if length_ns != session.hours.length_s * SECOND_NS:
        return session.bin_edges_ns(bins)
    return session.open_ns + np.arange(bins + 1) * length_ns // bins


def clock_ns(session: Session, after_open_s: NDArray[np.int64]) -> NDArray[np.int64]:
    """When the exchange's clock shows the open plus each of the ascending `after_open_s`."""
    if session.close_ns - session.open_ns == session.hours.length_s * SECOND_NS:
        return session.open_ns + after_open_s * SECOND_NS
    times_ns = np.array([session.hours.wall_ns(session.day, s) for s in after_open_s.tolist()])
    # An hour that the clocks skip takes no time.
    return np.minimum.accumulate(times_ns[::-1])[::-1].clip(session.open_ns, session.close_ns)


def clock_text(hours: TradingHours, after_open_s: float) -> str:
    """The exchange's clock as ``15:59``, or as ``15:59:30`` where the seconds matter."""
    seconds = (hours.open_s + round(after_open_s)) % DAY_S
    text = f"{seconds // 3600:02}:{seconds // 60 % 60:02}"
    return f"{text}:{seconds % 60:02}" if seconds % 60 else text


def bin_start_texts(hours: TradingHours, bins: int) -> list[str]:
    """The exchange's clock at the start of each of a session's equal bins."""
    return [clock_text(hours, k * hours.length_s / bins) for k in range(bins)]
