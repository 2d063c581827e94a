"""Run lengths of the paper's CUSUM, in sweeps: to a false alarm, and from a change to its alarm.

The closed forms use W(x) = sum over k <= x of (-1)^k / k! * y^k * e^y / beta, y = (x - k) / beta.
That series alternates between huge terms, so it is summed in as many decimal digits as it needs.
"""

import math
from collections.abc import Sequence
from decimal import Decimal, localcontext

import numpy as np
from scipy import optimize

from liquidity_regime.core.arrays import Floats
from liquidity_regime.core.errors import InputError
from liquidity_regime.core.jit import compiled

MAX_THRESHOLD = 200
_SIMULATED_SWEEPS = 30_000_000
_MIN_RUNS = 1000
_MAX_RUNS = 200_000


def run_length(rho: float, threshold: float, start: float = 0, *, changed: bool = False) -> float:
    """The mean number of sweeps until the alarm, from the statistic's value `start`.

    With `changed` the intensity is `rho` times the reference, so this is the detection delay.
    """
    _check(rho, threshold, start)
    length = float(_exact(rho, threshold, start, changed))
    if math.isinf(length):
        raise InputError("That run length is beyond 1e308 sweeps.", "Use a lower threshold.")
    return length


def threshold_for(rho: float, wanted: float, start: float = 0) -> float:
    """The lowest threshold whose run length to a false alarm is at least `wanted` sweeps."""
    _check(rho, MAX_THRESHOLD, start)
    if not 1 < wanted < math.inf:
        raise InputError(f"The run length is {wanted}.", "It must be more than 1 sweep.")

    def excess(threshold: float) -> float:
        return float((_exact(rho, threshold, start, False) + 1).ln()) - math.log(wanted + 1)

    low = high = max(start, 1e-6)
    while excess(high) < 0:
        if high == MAX_THRESHOLD:
            raise InputError(
                f"A run length of {wanted:g} needs a threshold over {MAX_THRESHOLD}.",
                "Ask for less, or move rho away from 1.",
            )
        low = high
        high = min(2 * high + 1, MAX_THRESHOLD)
    if low == high:
        return low
    # An upward run length leaps at a threshold of 1, below which any sweep raises the alarm.
    root = float(optimize.brentq(excess, low, high, xtol=1e-12))
    return max(root, 1.0) if rho > 1 else root


def simulated_run_length(
    rho: float,
    threshold: float,
    start: float = 0,
    *,
    changed: bool = False,
    depth_shares: Sequence[float] = (1.0,),
    seed: int = 0,
) -> tuple[float, float]:
    """`run_length` and its standard error by simulation, for sweeps that count once per level.

    The closed forms assume jumps of 1, and overstate the run length when jumps can be larger.
    """
    _check(rho, threshold, start)
    shares = np.array(depth_shares, dtype=float)
    if not (0 < len(shares) <= 100 and (shares >= 0).all() and 0 < shares.sum() < math.inf):
        raise InputError(
            "The shares of depth cannot be used.",
            "Give 1 to 100 shares of depth, none negative, such as 80,15,4,1.",
        )
    shares /= shares.sum()
    drift = _beta(rho, changed) * (shares @ np.arange(1, len(shares) + 1))
    rng = np.random.default_rng(seed)
    runs = _runs(rng, rho > 1, drift, float(threshold), float(start), shares.cumsum())
    if len(runs) < _MIN_RUNS:
        raise InputError("Runs at that threshold are too long to simulate.", "Use a lower one.")
    return float(runs.mean()), float(runs.std(ddof=1) / math.sqrt(len(runs)))


def _check(rho: float, threshold: float, start: float) -> None:
    if not (0.01 <= rho <= 100 and rho != 1):
        raise InputError(f"rho is {rho}.", "It must lie between 0.01 and 100 and differ from 1.")
    if not 0 < threshold <= MAX_THRESHOLD:
        raise InputError(
            f"The threshold is {threshold}.", f"It must be over 0 and at most {MAX_THRESHOLD}."
        )
    if not 0 <= start <= threshold:
        raise InputError(f"The start is {start}.", "It must lie between 0 and the threshold.")


def _beta(rho: float, changed: bool) -> float:
    return (rho - 1) / math.log(rho) / (rho if changed else 1)


def _exact(rho: float, threshold: float, start: float, changed: bool) -> Decimal:
    rough = _beta(rho, changed)
    with localcontext(prec=40 + int((threshold + 1) * (1 / rough + abs(math.log(rho)) / 2))):
        beta = Decimal(rough)
        m = Decimal(threshold)
        y = Decimal(start)
        if rho < 1:
            return _area(_ladder(m, beta)) - _area(_ladder(y, beta))
        top = _ladder(m, beta)
        to_go = _ladder(m - y, beta)
        slope = top[-1] - (top[-2] if len(top) > 1 else 0)  # beta W'(x) = W(x) - W(x - 1)
        return to_go[-1] * top[-1] / slope - _area(to_go)


def _ladder(x: Decimal, beta: Decimal) -> list[Decimal]:
    """beta W at x, x - 1, x - 2, ... down to the fraction of x, in ascending order."""
    fraction = x % 1
    growth = (1 / beta).exp()
    values = [Decimal(0)] * (int(x) + 1)
    scale = (fraction / beta).exp()
    for j in range(len(values)):
        term = scale
        y = (fraction + j) / beta
        for k in range(len(values) - j):
            values[j + k] += term
            term *= -y / (k + 1)
        scale *= growth
    return values


def _area(ladder: list[Decimal]) -> Decimal:
    """The integral of W from 0. Over each unit that ends at x it is beta W(x) - 1."""
    return sum(ladder, Decimal(0)) - len(ladder)


@compiled
def _runs(
    rng: np.random.Generator, up: bool, drift: float, threshold: float, start: float, shares: Floats
) -> Floats:
    lengths = np.zeros(_MAX_RUNS)
    done = 0
    value = start
    for _ in range(_SIMULATED_SWEEPS):
        wait = drift * rng.standard_exponential()
        draw = rng.random()
        depth = 1
        while depth < len(shares) and draw >= shares[depth - 1]:
            depth += 1
        value = max(value - wait, 0.0) + depth if up else value + wait
        if up or value <= threshold:
            lengths[done] += depth
        if value > threshold:
            done += 1
            value = start
            if done == _MAX_RUNS:
                break
        elif not up:
            value = max(value - depth, 0.0)
    return lengths[:done]
