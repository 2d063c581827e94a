"""Exponentially decayed sums over one side's past sweeps, in linear time."""

import math
from typing import NamedTuple

import numpy as np

from liquidity_regime.core.arrays import Floats, Ints
from liquidity_regime.core.hours import SECOND_NS
from liquidity_regime.core.jit import compiled

NEGLIGIBLE_EXPONENT = 60.0
_FORGOTTEN_S = 1e30

_LN_2 = math.log(2)
_ROUNDER = 1.5 * 2**52  # adding this leaves the nearest integer in a double's low bits
_TAYLOR = tuple(1 / math.factorial(k) for k in range(12))


class Lookback(NamedTuple):
    """For each of some times: how many sweeps of one side came before, and how long ago."""

    earlier: Ints
    lag_s: Floats


@compiled
def count_earlier(times_ns: Ints, at_ns: Ints) -> Ints:
    """`np.searchsorted` for an ascending `at_ns`, as one merge without branches."""
    counts = np.empty(len(at_ns), np.int64)
    n = 0
    k = 0
    while k < len(at_ns) and n < len(times_ns):
        counts[k] = n
        before = times_ns[n] < at_ns[k]
        n += before
        k += 1 - before
    for later in range(k, len(at_ns)):
        counts[later] = n
    return counts


@compiled
def lags_s(times_ns: Ints, earlier: Ints, at_ns: Ints, opens_ns: Ints) -> Floats:
    """The time since the latest `earlier` sweep; for ever if that was before the session's open."""
    lags = np.empty(len(at_ns))
    for k in range(len(at_ns)):
        lags[k] = _FORGOTTEN_S
        if earlier[k] and times_ns[earlier[k] - 1] >= opens_ns[k]:
            lags[k] = max(at_ns[k] - times_ns[earlier[k] - 1], 0) * (1 / SECOND_NS)
    return lags


@compiled
def decayed_sums(
    decay: float, gaps_s: Floats, impacts: Floats, past: Lookback, scratch: Floats, out: Floats
) -> None:
    """With e = exp(-decay * age) and the rows g and g' of `impacts`, sum g e, g e age and g' e.

    `out` gets a row for each sum. `scratch` needs three rows, one longer than there are sweeps.
    """
    fade_all(decay, gaps_s, scratch[0, 1:])
    level = aged = marked = 0.0
    scratch[0, 0] = scratch[1, 0] = scratch[2, 0] = 0.0
    for n in range(len(gaps_s)):
        kept = scratch[0, n + 1]
        aged = (aged + gaps_s[n] * level) * kept
        level = level * kept + impacts[0, n]
        marked = marked * kept + impacts[1, n]
        scratch[0, n + 1] = level
        scratch[1, n + 1] = aged
        scratch[2, n + 1] = marked
    earlier, lag_s = past
    fade_all(decay, lag_s, out[0])
    for n in range(len(earlier)):
        last = np.uint64(earlier[n])
        kept = out[0, n]
        out[0, n] = scratch[0, last] * kept
        out[1, n] = (scratch[1, last] + lag_s[n] * scratch[0, last]) * kept
        out[2, n] = scratch[2, last] * kept


@compiled
def fade_all(decay: float, lag_s: Floats, out: Floats) -> None:
    """exp(-decay * lag) to 14 digits, as 2^k e^r. Unlike the C library's, this vectorises."""
    c = _TAYLOR
    for n in range(len(lag_s)):
        x = min(decay * lag_s[n], NEGLIGIBLE_EXPONENT)
        rounded = _ROUNDER - x * (1 / _LN_2)
        r = (_ROUNDER - rounded) * _LN_2 - x
        r2 = r * r
        low = c[0] + c[1] * r + r2 * (c[2] + c[3] * r)
        middle = c[4] + c[5] * r + r2 * (c[6] + c[7] * r)
        high = c[8] + c[9] * r + r2 * (c[10] + c[11] * r)
        power = np.int64((np.float64(rounded).view(np.int64) + 1023) << 52).view(np.float64)
        value = (low + r2 * r2 * (middle + r2 * r2 * high)) * power
        out[n] = value if x < NEGLIGIBLE_EXPONENT else 0.0
