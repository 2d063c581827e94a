"""How often an alarm went off at each threshold, and so which threshold keeps a budget."""

from collections.abc import Callable
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from liquidity_regime.core.arrays import Floats, Ints, rounded
from liquidity_regime.core.settings import Settings

LEAST_SESSIONS = 1.5  # with fewer, there are no others to judge a day against
MOST_ALARMS = 50  # a session. No table goes further
_SPACING = 1.2  # each count in a table is at least this many times the one before
_COARSE = 19  # every so many thresholds are tried first, to find the range that matters
_TAIL_POINTS = 12
_TAIL_SLOPES = (0.1, 1.0)

type CountAlarms = Callable[[Floats], Ints | Floats]  # at each of some thresholds
type _Column = Annotated[
    tuple[Annotated[float, Field(gt=0)], ...], Field(min_length=1, max_length=200)
]


class AlarmRates(Settings):
    """Falling `thresholds`, and the rising number of `alarms` a session that each let through."""

    thresholds: _Column
    alarms: _Column

    @model_validator(mode="after")
    def _is_a_table(self) -> Self:
        if len(self.thresholds) != len(self.alarms) or (np.diff(self.alarms) <= 0).any():
            raise ValueError("each threshold needs a number of alarms above the one before")
        return self

    @classmethod
    def of(cls, count: CountAlarms, thresholds: Floats, sessions: float, margin: int = 0) -> Self:
        """From what `count` gives for so many `sessions`, at some of the falling `thresholds`.

        Each count is taken to have been higher by `margin`.
        """
        coarse = count(thresholds[::_COARSE])
        first = max(int(np.argmax(coarse > 0)) - 1, 0)
        last = int(np.argmax(np.minimum(coarse, MOST_ALARMS * sessions)))
        if coarse.any():
            thresholds = thresholds[first * _COARSE : last * _COARSE + 1]
        counts = count(thresholds)
        kept: list[int] = []
        for k in np.flatnonzero(counts).tolist():
            if not kept or counts[k] >= _SPACING * counts[kept[-1]]:
                kept.append(k)
        kept = kept or [len(counts) - 1]
        alarms = np.maximum(counts[kept] + margin, 1) / sessions
        return cls(thresholds=rounded(thresholds[kept]), alarms=rounded(alarms))

    def threshold(self, alarms: float) -> float:
        """The threshold for so many alarms a session. Rarer ones follow the table's power law."""
        log_alarms = np.log(self.alarms)
        log_thresholds = np.log(self.thresholds)
        slope = _TAIL_SLOPES[0]
        if len(log_alarms) > 1:
            slope = -np.polyfit(log_alarms[:_TAIL_POINTS], log_thresholds[:_TAIL_POINTS], 1)[0]
        beyond = max(log_alarms[0] - np.log(alarms), 0) * np.clip(slope, *_TAIL_SLOPES)
        return float(np.exp(np.interp(np.log(alarms), log_alarms, log_thresholds) + beyond))
