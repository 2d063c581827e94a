"""Which of the market's prints are the user's own fills, and whether that is more than chance."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import stats

from liquidity_regime.core.arrays import Floats, Records
from liquidity_regime.core.hours import SECOND_NS
from liquidity_regime.feeds.tape import ASK, BID, NO_SIDE
from liquidity_regime.feeds.touches import Touches
from liquidity_regime.study.exports.fills import ExportedFill
from liquidity_regime.study.review.placing import are_equal

_SLACKS_NS = (SECOND_NS // 1000, SECOND_NS // 40, SECOND_NS // 2)  # between two clocks
# Uneven, so that a schedule's own rhythm cannot land one fill on another.
_PLACEBO_STEPS = (-7.3, -5.1, -3.7, -2.3, 2.3, 3.7, 5.1, 7.3)
_MOST_TRIED = 400
_NEARLY_ALL = 0.9
_MOST = 0.75
_RARE = 0.05
_IN_STEP = 0.2  # of simulated crossing fills may meet a like print, by following the same sweep
_DOUBT = 0.05


@dataclass(frozen=True)
class Matches:
    """The print of each fill, or -1, and the size that is left of each print.

    `is_whole` marks the fills whose size was found exactly, and not as a part of a larger print.
    """

    print_of: NDArray[np.intp]
    is_whole: NDArray[np.bool_]
    sizes: Floats

    @property
    def found(self) -> NDArray[np.bool_]:
        return self.print_of >= 0


class Evidence(NamedTuple):
    """The shares of the fills that have a print, and that chance would give one."""

    found: float
    by_chance: float
    is_real: bool


class Matcher:
    """Looks for fills among `prints`, which are in order of exchange time.

    With `has_sides`, a print's side is the venue's word, and must suit the fill.
    """

    def __init__(
        self, prints: Records, resolution_ns: int, slack_ns: int, *, has_sides: bool
    ) -> None:
        self._prints = prints
        self._times_ns = prints["ts_event_ns"].copy()
        self._resolution_ns = resolution_ns
        self._slack_ns = slack_ns
        self._has_sides = has_sides

    def match(
        self, fills: Sequence[ExportedFill], sizes: Floats | None = None, *, parts: bool = True
    ) -> Matches:
        """Exact sizes go first, so that a part does not spoil another fill's whole print."""
        left = (self._prints["size"] if sizes is None else sizes).copy()
        print_of = np.full(len(fills), -1, np.intp)
        candidates = [self._candidates(fill) for fill in fills]
        for k, fill in enumerate(fills):
            if len(same := candidates[k][are_equal(left[candidates[k]], fill.quantity)]):
                print_of[k] = same[0]
                left[same[0]] = 0
        # An export and a feed may each sum up the trades of one order, or list them.
        for burst in _bursts(fills, print_of < 0):
            total = sum(fills[k].quantity for k in burst)
            for own in self._by_instant(candidates[burst[0]]):
                if math.isclose(left[own].sum(), total):
                    print_of[burst] = own[0]
                    left[own] = 0
                    break
        is_whole = print_of >= 0
        for k in np.flatnonzero(~is_whole).tolist() if parts else ():
            if len(larger := candidates[k][left[candidates[k]] >= fills[k].quantity]):
                print_of[k] = larger[0]
                left[larger[0]] = round(left[larger[0]] - fills[k].quantity, 9)
        return Matches(print_of, is_whole, left)

    def _candidates(self, fill: ExportedFill) -> NDArray[np.intp]:
        """The prints at its price and on its side, the nearest in time first."""
        last_ns = fill.ts_ns + self._resolution_ns - 1
        window_ns = fill.ts_ns - self._slack_ns, last_ns + self._slack_ns + 1
        first, last = np.searchsorted(self._times_ns, window_ns)
        near = self._prints[first:last]
        suits = are_equal(near["price"], fill.price)
        if self._has_sides and fill.passive is not None:
            buyer_crossed = (fill.side > 0) != fill.passive
            suits &= near["side"] != (BID if buyer_crossed else ASK)
        found = first + np.flatnonzero(suits)
        times_ns = self._times_ns[found]
        distances_ns = np.maximum(np.maximum(fill.ts_ns - times_ns, times_ns - last_ns), 0)
        return found[np.argsort(distances_ns, kind="stable")]  # type: ignore[no-any-return]

    def _by_instant(self, candidates: NDArray[np.intp]) -> Iterator[NDArray[np.intp]]:
        times_ns = self._times_ns[candidates]
        return (candidates[times_ns == each] for each in dict.fromkeys(times_ns.tolist()))


def reach_ns(resolution_ns: int) -> int:
    """How far from a fill `find_own_prints` looks."""
    return round((_PLACEBO_STEPS[-1] + 2) * max(resolution_ns, SECOND_NS))


def find_own_prints(
    fills: Sequence[ExportedFill],
    crossed: Sequence[bool],
    prints: Records,
    touches: Touches,
    resolution_ns: int,
    *,
    has_sides: bool,
) -> tuple[Matches, Evidence]:
    """Match the fills, unless their prints may well be other traders'.

    `crossed` says which fills took liquidity, as far as that is known.
    """
    start = max(len(fills) - _MOST_TRIED, 0) // 2
    tried = slice(start, start + _MOST_TRIED)  # unbroken, since neighbours may share a print
    step_ns = max(resolution_ns, SECOND_NS)
    placebos = [_moved(fills[tried], touches, round(k * step_ns)) for k in _PLACEBO_STEPS]
    trials = []
    for slack_ns in _SLACKS_NS:
        matcher = Matcher(prints, resolution_ns, slack_ns, has_sides=has_sides)
        own = matcher.match(fills[tried])
        others = [matcher.match(placebo, own.sizes) for placebo in placebos]
        trials.append((matcher, _evidence(own, others, np.array(crossed[tried], np.bool_))))
    # A wider window must earn its place, since it also finds more by chance.
    most = max(evidence.found - evidence.by_chance for _, evidence in trials)
    matcher, evidence = max(
        trials,
        key=lambda each: (each[1].is_real, each[1].found - each[1].by_chance >= most - _RARE),
    )
    if not evidence.is_real:
        nothing = np.full(len(fills), -1, np.intp)
        return Matches(nothing, nothing >= 0, prints["size"]), evidence
    # Where many fills have no print, a larger print nearby is as likely another trader's.
    parts = evidence.found >= _MOST or evidence.by_chance <= _RARE
    return matcher.match(fills, parts=parts), evidence


def took_liquidity(fill: ExportedFill, own_print: np.void) -> bool | None:
    """What the side of its print says of a fill, if it has one."""
    if own_print["side"] == NO_SIDE:
        return None
    return bool((own_print["side"] == ASK) == (fill.side > 0))


def _evidence(own: Matches, placebos: Sequence[Matches], crossed: NDArray[np.bool_]) -> Evidence:
    """A simulated resting order fills at a real print, so only crossing fills tell the two apart.

    Resting fills count only if nearly every fill has its print, and most crossing ones do too.
    """
    found = float(own.found.mean())
    by_chance = float(np.mean([each.found for each in placebos]))
    is_real = _are_exact(own, placebos, crossed)
    if found >= _NEARLY_ALL and 2 * own.found[crossed].sum() >= crossed.sum():
        is_real |= _exceeds(own.found, (1 + by_chance) / 2)
        is_real |= _are_exact(own, placebos, np.ones_like(crossed))
    return Evidence(found, by_chance, is_real)


def _are_exact(own: Matches, placebos: Sequence[Matches], among: NDArray[np.bool_]) -> bool:
    if not among.any():
        return False
    chance = float(np.mean([each.is_whole[among] for each in placebos]))
    # Strategies act when others do, so even simulated fills beat a placebo, but not by this much.
    return _exceeds(own.is_whole[among], min(4 * chance + _IN_STEP, (1 + chance) / 2))


def _exceeds(hits: NDArray[np.bool_], share: float) -> bool:
    return bool(stats.binom.sf(hits.sum() - 1, len(hits), share) <= _DOUBT)


def _moved(fills: Sequence[ExportedFill], touches: Touches, shift_ns: int) -> list[ExportedFill]:
    """The fills at another time, each as far from its nearer quote as it was."""
    times_ns = np.array([fill.ts_ns for fill in fills], np.int64)
    prices = np.array([fill.price for fill in fills])
    then = touches.index_at(times_ns - 1)
    other = touches.index_at(times_ns - 1 + shift_ns)
    at_ask = 2 * prices > touches.bid[then] + touches.ask[then]
    moves = np.where(
        at_ask, touches.ask[other] - touches.ask[then], touches.bid[other] - touches.bid[then]
    )
    return [
        replace(fill, ts_ns=fill.ts_ns + shift_ns, price=fill.price + move)
        for fill, move in zip(fills, np.nan_to_num(moves).tolist(), strict=True)
    ]


def _bursts(fills: Sequence[ExportedFill], among: NDArray[np.bool_]) -> list[list[int]]:
    """The fills that share a stamp, a side and a price."""
    bursts = defaultdict(list)
    for k in np.flatnonzero(among).tolist():
        bursts[fills[k].ts_ns, fills[k].side, fills[k].price].append(k)
    return list(bursts.values())
