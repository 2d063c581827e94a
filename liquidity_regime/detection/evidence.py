"""What sweeps bring to the regimes' watches, and how many alarms that is at any threshold."""

import math

import numpy as np

from liquidity_regime.core.arrays import Floats, Ints
from liquidity_regime.core.jit import compiled

NO_SWEEP = -1  # as a row's side


class Evidence:
    """The rows of `cusum.evidence` for many sessions.

    Parameters
    ----------
    sides, counts
        Each row's side, and what its sweep counts for. A count of 0 ends a session.
    """

    def __init__(self, table: Floats, sides: Ints, counts: Ints) -> None:
        self._scopes = [(table[:, 0] + table[:, 1], table[:, 2].copy(), counts)]
        for side in range(2):
            keep = np.flatnonzero(sides != 1 - side)
            expected = np.diff(table[:, side].cumsum()[keep], prepend=0)
            self._scopes.append((expected, table[keep, 2], counts[keep]))

    def walk(self, scope: int, rho: float) -> "Walk":
        """The steps of the watch that tests `rho` in one of `SCOPES`."""
        expected, shares, counts = self._scopes[scope]
        unit = 1 / abs(math.log(rho))
        drifts = (1 - rho) * unit * expected
        jumps = unit * counts * np.log(1 + (rho - 1) * shares)
        return Walk(drifts, jumps, counts, unit)


class Walk:
    """One watch's steps, in sweeps. A `unit` of them is a factor of e in the likelihood ratio."""

    def __init__(self, drifts: Floats, jumps: Floats, counts: Ints, unit: float) -> None:
        self._steps = drifts, jumps, counts
        self.unit = unit

    def entries(self, thresholds: Floats) -> Floats:
        """How often the watch enters its regime at each threshold."""
        return _entries(*self._steps, thresholds)


@compiled
def _entries(drifts: Floats, jumps: Floats, counts: Ints, thresholds: Floats) -> Floats:
    """Count one watch's entries into its regime, at many thresholds in one pass.

    A watch and its reverse are together one walk, held between 0 and the threshold.
    """
    size = len(thresholds)
    levels = np.zeros(size)
    active = np.zeros(size)
    entries = np.zeros(size)
    for n in range(len(drifts)):
        drift = drifts[n]
        jump = jumps[n]
        carry = 1.0 if counts[n] else 0.0
        for k in range(size):
            level = levels[k]
            state = active[k]
            entered = entries[k]
            for change in (drift, jump):
                level += change
                after = 1.0 if level > thresholds[k] + 1e-9 else state
                entered += after - state
                state = 0.0 if level < 0 else after
                level = min(max(level, 0.0), thresholds[k])
            levels[k] = level * carry
            active[k] = state * carry
            entries[k] = entered
    return entries
