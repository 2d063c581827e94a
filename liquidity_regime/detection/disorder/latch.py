"""From each second's evidence, as a share of the threshold, to the starts and ends of disorders.

The CUSUM adds the shares up and drains at a fixed pace. A disorder begins when it passes 1, and
ends when it is back at 0. A mild disorder must not hide a far larger one, which takes its place.
"""

import numpy as np

from liquidity_regime.core.arrays import Floats, Ints
from liquidity_regime.core.jit import compiled, inlined

DRAIN_S = 30  # a whole threshold drains in this long
ENDING_S = 60  # and in this long during a disorder, so that a lull does not end it
_ONSET_S = 60  # a disorder's height is the most that its recent evidence comes to in this long
_FAR_LARGER = 4.0  # heights

LATCH = np.dtype(
    [
        ("value", "<f8"),  # the CUSUM
        ("active", "<i8"),
        ("recent", "<f8"),  # the sum of the shares, each fading over `DRAIN_S`
        ("height", "<f8"),  # these two are of the disorder in progress
        ("age_s", "<i8"),
    ]
)


@inlined
def would_raise(latch: np.void, share: float) -> bool:
    """Whether a second with this `share` would begin a disorder, while there is none."""
    return latch["value"] + share - 1 / DRAIN_S > 1  # type: ignore[no-any-return]


@inlined
def begin(latch: np.void) -> None:
    latch["value"] = 1.0
    latch["active"] = True
    latch["height"] = 1.0
    latch["age_s"] = 0


@inlined
def step(latch: np.void, share: float) -> bool:
    """Take a whole second. Returns whether a disorder begins or ends with it, or both."""
    latch["recent"] = max(latch["recent"] * (1 - 1 / DRAIN_S) + share, 0.0)
    if not latch["active"]:
        changed = would_raise(latch, share)
        latch["value"] = max(latch["value"] + share - 1 / DRAIN_S, 0.0)
    else:
        latch["value"] = min(max(latch["value"] + share - 1 / ENDING_S, 0.0), 1.0)
        if latch["value"] == 0:
            latch["active"] = False
            return True
        changed = latch["age_s"] >= _ONSET_S and latch["recent"] > _FAR_LARGER * latch["height"]
    if changed:
        begin(latch)
    if latch["active"] and latch["age_s"] < _ONSET_S:
        latch["height"] = max(latch["height"], latch["recent"])
        latch["age_s"] += 1
    return changed


@inlined
def is_at_rest(latch: np.void) -> bool:
    """Whether nothing so far counts towards the next alarm."""
    if latch["active"]:
        return latch["age_s"] >= _ONSET_S and latch["recent"] <= latch["height"]  # type: ignore[no-any-return]
    return latch["value"] == 0  # type: ignore[no-any-return]


@compiled
def count_alarms(evidence: Floats, thresholds: Floats, enough: int) -> Ints:
    """How many alarms a run of seconds raises at falling thresholds, until there are `enough`."""
    counts = np.zeros(len(thresholds), np.int64)
    latches = np.zeros(len(thresholds), LATCH)
    for k in range(len(thresholds)):
        latch = latches[k]
        per_threshold = 1 / thresholds[k]
        for second in evidence:
            if step(latch, second * per_threshold) and latch["active"]:
                counts[k] += 1
        if counts[k] >= enough:
            break
    return counts
