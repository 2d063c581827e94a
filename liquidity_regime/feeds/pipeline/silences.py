"""How long a market can be silent while its feed is alive."""

import numpy as np
from numpy.typing import NDArray

from liquidity_regime.core.hours import SECOND_NS

_STEPS_S = np.array([30, 60, 150, 300, 600, 1200, 1800])
_HABIT = 10  # this many silences in a day are the market's own
_ACCIDENTS = 2  # and this many may be outages
_MEAN_WAITS = 100  # trades come in bursts, so a silence of this many mean waits is no accident yet


class Silences:
    """Counts the waits between one day's rows that outlast each of a few lengths."""

    def __init__(self) -> None:
        self._longer = np.zeros(len(_STEPS_S), np.int64)
        self._last_ns = np.zeros(0, np.int64)
        self._waits = 0
        self._waited_s = 0.0

    def add(self, times_ns: NDArray[np.int64]) -> None:
        times_ns = np.concatenate([self._last_ns, times_ns])
        waits_s = np.diff(times_ns) / SECOND_NS
        self._last_ns = times_ns[-1:].copy()
        self._waits += int(np.count_nonzero(waits_s))
        self._waited_s += float(waits_s.sum())
        self._longer += (waits_s[waits_s > _STEPS_S[0], None] > _STEPS_S).sum(axis=0)

    def stale_after_s(self) -> float | None:
        """Twice the longest usual silence of a thin market. None for any other market."""
        if self._longer[0] < _HABIT:
            return None
        return 2.0 * min(_STEPS_S[self._longer <= _ACCIDENTS].tolist(), default=int(_STEPS_S[-1]))

    def stale_without_trades_s(self) -> float | None:
        """The same for trades alone. A day with few of them proves nothing, so it gets the most."""
        usual_s = _MEAN_WAITS * self._waited_s / self._waits if self._waits >= _HABIT else np.inf
        if usual_s <= _STEPS_S[0]:
            return self.stale_after_s()
        longest_s = min(_STEPS_S[usual_s <= 2 * _STEPS_S].tolist(), default=int(_STEPS_S[-1]))
        return max(2.0 * longest_s, self.stale_after_s() or 0)
