"""Whether the fills' clock is the data's. On a wrong one, fills lie outside the quotes."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from liquidity_regime.core.errors import InputError
from liquidity_regime.core.hours import SECOND_NS
from liquidity_regime.feeds.touches import Touches
from liquidity_regime.study.review.record import TradingRecord

LONGEST_SHIFT_S = 14 * 3600
_ZONES_S = range(-LONGEST_SHIFT_S, LONGEST_SHIFT_S + 1, 900)
_SECONDS = range(-300, 301)
_REFINED_ZONES = 4  # in which a clock that is also some seconds off is looked for
_SLACK_NS = SECOND_NS // 4  # a broker's clock and a feed's differ by this much without a fault
_MOST_FILLS = 2000
_GOOD = 0.9  # of the fills inside the quotes. Large crossing orders put some outside
_FAIR = 0.8
_ENOUGH = 10
_FAR_BPS = 50.0
_ROUNDING = 1e-9

type Mask = NDArray[np.bool_]


class ClockCheck(NamedTuple):
    """How many of the fills that were tried lay inside the quotes, and a shift that fits better.

    `shift_s` is 0 if there is none. `is_sure` says that chance cannot explain its better fit.
    """

    tried: int
    inside: int
    shift_s: int = 0
    inside_if_shifted: int = 0
    is_sure: bool = False
    distance_bps: float = 0.0


class _Fit(NamedTuple):
    """The fills that have quotes at a shift, and those that lie inside them."""

    shift_s: int
    quoted: Mask
    inside: Mask
    closely_inside: int

    @property
    def rank(self) -> tuple[int, int]:
        """The slack lets a neighbouring second fit as well, but not as closely."""
        return int(self.inside.sum()) + self.closely_inside, -abs(self.shift_s)

    @property
    def share(self) -> float:
        return int(self.inside.sum()) / max(int(self.quoted.sum()), 1)

    def surely_beats(self, other: "_Fit") -> bool:
        """By a test of signs, at three deviations since hundreds of shifts are tried."""
        gained = int((self.inside & ~other.inside).sum())
        lost = int((other.inside & ~self.inside).sum())
        return gained - lost > 3 * math.sqrt(gained + lost)


class _Probe:
    """The best-priced fill of each stamp and side. The others may have walked the book."""

    def __init__(self, record: TradingRecord, touches: Touches, lag_ns: int) -> None:
        best: dict[tuple[int, int], float] = {}
        for fill in record.fills:
            key = fill.ts_ns, fill.side
            best[key] = min(best.get(key, math.inf), fill.side * fill.price)
        ts_ns = np.array([ts_ns for ts_ns, _ in best], np.int64)
        prices = np.array([side * price for (_, side), price in best.items()])
        reach_ns = LONGEST_SHIFT_S * SECOND_NS
        quoted_ns = touches.ts_ns[1:]
        near = np.searchsorted(quoted_ns, ts_ns + reach_ns) > np.searchsorted(
            quoted_ns, ts_ns - reach_ns
        )
        kept = np.flatnonzero(near)[:: int(near.sum()) // _MOST_FILLS + 1]
        self._touches = touches
        self._prices = prices[kept]
        self._first_ns = ts_ns[kept] + lag_ns - 1
        self._last_ns = ts_ns[kept] + lag_ns + record.resolution_ns
        # A stamp may be rounded up, and may be on the data's own clock, without the lag.
        self._early_ns = _SLACK_NS + record.resolution_ns // 2 + max(lag_ns, 0)
        self._late_ns = _SLACK_NS + max(-lag_ns, 0)

    def fit(self, shift_s: int) -> _Fit:
        distances = self.distances_bps(shift_s, self._early_ns, self._late_ns)
        closely_inside = int((self.distances_bps(shift_s) == 0).sum())
        return _Fit(shift_s, ~np.isnan(distances), distances == 0, closely_inside)

    def best(self, shifts_s: Sequence[int]) -> _Fit:
        return max(map(self.fit, shifts_s), key=lambda fit: fit.rank)

    def distances_bps(
        self, shift_s: int, early_ns: int = 0, late_ns: int = 0
    ) -> NDArray[np.float64]:
        """How far each fill lies outside the quotes of its stamp. NaN if there are none."""
        shift_ns = shift_s * SECOND_NS
        lowest, highest = self._touches.extremes(
            self._first_ns + shift_ns - early_ns, self._last_ns + shift_ns + late_ns
        )
        beyond = np.maximum(lowest / self._prices - 1, 1 - highest / self._prices)
        return 1e4 * np.where(beyond < _ROUNDING, 0.0, beyond)


def check_clock(record: TradingRecord, touches: Touches, lag_ns: int = 0) -> ClockCheck:
    """Try the fills at their own times, in every zone, and some minutes to either side.

    `lag_ns` is how long after the exchange's stamp the data arrives.
    """
    probe = _Probe(record, touches, lag_ns)
    given = probe.fit(0)
    best = probe.best(_SECONDS)
    tried = int(given.quoted.sum())
    # Where the times fit, another zone could win only by covering more of a longer export.
    if given.share < _GOOD or tried < min(_ENOUGH, len(given.quoted) / 2):
        zones = sorted(map(probe.fit, _ZONES_S), key=lambda fit: fit.rank)[-_REFINED_ZONES:]
        best = max(best, zones[-1], key=lambda fit: (fit.share >= _FAIR, fit.rank))
        both = probe.best([zone.shift_s + seconds for zone in zones for seconds in _SECONDS])
        if both.surely_beats(best if best.share >= _FAIR else given):
            best = both
    inside = int(given.inside.sum())
    distance_bps = float(np.nanmedian(probe.distances_bps(0))) if tried else 0.0
    check = ClockCheck(tried, inside, distance_bps=distance_bps)
    better = int(best.inside.sum())
    is_sure = best.surely_beats(given) and best.share >= _FAIR
    if is_sure or (best.share >= _GOOD and better > inside and given.share < _GOOD):
        # A few fills that are all wrong now and all right in another zone are evidence too.
        is_sure |= not inside and better >= 3 and best.shift_s in _ZONES_S
        return check._replace(shift_s=best.shift_s, inside_if_shifted=better, is_sure=is_sure)
    return check


def clock_caveats(check: ClockCheck, given_shift_s: float | None, *, is_trusted: bool) -> list[str]:
    """Refuse fills that cannot be of this time or market, or warn of those that may not be.

    A clock that `is_trusted` is not refused for another that fits better.
    """
    found = (
        f"Of {check.tried:,} fills that were checked, only {check.inside:,} lie inside the quotes"
    )
    if not check.tried:
        found = "No fill lies inside the quotes, or even in the data's time"
    if check.shift_s:
        way = "later" if check.shift_s > 0 else "earlier"
        fault = "zone" if abs(check.shift_s) > _SECONDS[-1] else "clock"
        cause = (
            f"{found}. If all were {_duration(abs(check.shift_s))} {way}, "
            f"{check.inside_if_shifted:,} would, so their {fault} is probably wrong."
        )
        remedy = f"Pass --fills-shift={(given_shift_s or 0) + check.shift_s:g}"
        if fault == "zone":
            remedy += ", or add the zone to their column's title, as in time (UTC)"
        if not check.tried or (check.is_sure and not is_trusted):
            keep = " If the times are right, pass --fills-shift=0." * bool(check.tried)
            raise InputError(cause, f"{remedy}.{keep}")
        return [f"{cause} {remedy}."]
    cause = f"{found}, and no other zone or clock mends that."
    remedy = "Check that the fills and the data are of the same instrument, venue and days."
    if check.distance_bps > _FAR_BPS:
        raise InputError(f"{cause} Half are over {check.distance_bps:,.0f} bps away.", remedy)
    return [f"{cause} {remedy}"] if check.inside < _GOOD * check.tried else []


def _duration(seconds: int) -> str:
    parts = {"h": seconds // 3600, "min": seconds // 60 % 60, "s": seconds % 60}
    return " ".join(f"{count} {unit}" for unit, count in parts.items() if count)
