"""Two models of impact that the planner knows nothing of, and a parent's risk.

They share no formula and no forecast with the fitted impact. Both go by the volume and the
volatility that the day really had, and charge an even pace on an even day as the square-root law.
"""

import numpy as np
import pandas as pd

from liquidity_regime.core.hours import SECOND_NS
from liquidity_regime.feeds.day import MarketDay
from liquidity_regime.feeds.quotes import sample_quotes

BIN_S = 300
LAW_Y = 0.75
POWER = 0.6
_AROUND = np.array([1, 2, 3, 4, 3, 2, 1])  # a thin market's own five minutes are mostly noise


class Judges:
    """One day's real volume and variance, in bins of open time."""

    def __init__(self, day: MarketDay) -> None:
        session = day.session
        self._clock = session.clock
        self._open_ns = session.open_ns
        bins = self._clock.between_ns(session.open_ns, session.close_ns) // (BIN_S * SECOND_NS)
        minutes_ns = [
            self._clock.after_ns(session.open_ns, 60 * k * SECOND_NS) for k in range(5 * bins + 1)
        ]
        quotes = sample_quotes(day, minutes_ns)
        moves_bps = np.nan_to_num(1e4 * np.diff(np.log(quotes["mid"])))
        self._variance = _smoothed((moves_bps**2).reshape(bins, -1).sum(axis=1))
        volume = _smoothed(np.diff(quotes["volume"][::5]))
        self._volume = np.maximum(volume, 0.1 * volume.mean())

    def figures(self, parent: pd.Series, fills: pd.DataFrame) -> dict[str, float]:
        """The parent's impact under each model, and the deviation of its cost, in bps."""
        start = self._place(parent["start_ns"])
        bins = int(np.ceil(self._place(parent["end_ns"]) - start))
        times_ns = [*fills["ts_ns"], parent["end_ns"]]
        sizes = np.array([*fills["quantity"], parent["quantity"] - parent["filled"]]).clip(0)
        places = np.array([self._place(ts_ns) for ts_ns in times_ns]) - start
        traded = np.bincount(places.astype(int).clip(0, bins - 1), sizes, bins)
        shares = traded / parent["quantity"]

        def during(values: np.ndarray) -> np.ndarray:
            return np.interp(start + np.arange(bins), np.arange(len(values)), values)

        volatility = np.sqrt(during(self._variance))
        participation = traded / during(self._volume)

        # With memory: each bin pushes by the root of its participation, and that fades as one over
        # the root of time. Summed over an even parent, this is the law's own path.
        fading = np.diff(2 / 3 * np.arange(bins + 1) ** 1.5)
        kernel = np.diff(fading, prepend=0)
        with_memory = np.convolve(LAW_Y * volatility * np.sqrt(participation), kernel)[:bins]

        # Without: a power of the participation, which agrees with the law on 1% in a 13th of a day.
        benchmark = 0.13
        law = 2 / 3 * LAW_Y * np.sqrt(len(self._volume) * 0.01)
        without_memory = law * volatility * (participation / benchmark) ** POWER

        left = 1 - np.cumsum(sizes) / parent["quantity"] + sizes / parent["quantity"]
        passed = np.interp(places, np.arange(bins + 1), np.append(0, np.cumsum(volatility**2)))
        return {
            "with memory": float(shares @ with_memory),
            "without memory": float(shares @ without_memory),
            "variance": float(np.diff(passed, prepend=0) @ left**2),
        }

    def _place(self, ts_ns: int) -> float:
        return self._clock.between_ns(self._open_ns, int(ts_ns)) / SECOND_NS / BIN_S


def _smoothed(values: np.ndarray) -> np.ndarray:
    return np.convolve(values, _AROUND, "same") / np.convolve(np.ones(len(values)), _AROUND, "same")
