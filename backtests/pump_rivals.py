"""Simple rules that the disorder alarm must beat. Each gives its alarms at many thresholds."""

from collections.abc import Callable, Iterator

import numpy as np
from changepoint_online import Exponential, Focus

from liquidity_regime.core.hours import SECOND_NS
from liquidity_regime.trades_through.events import Events

WINDOW_NS = 25 * SECOND_NS
QUIET_NS = 60 * SECOND_NS  # a rule's alarm ends after this long under its threshold

type Rule = Callable[[Events, Events], Iterator[np.ndarray]]  # of the reference and of all data


def sweep_count(_reference: Events, events: Events) -> Iterator[np.ndarray]:
    return _windowed(events.rows["known_ns"], np.ones(len(events)))


def volume(_reference: Events, events: Events) -> Iterator[np.ndarray]:
    return _windowed(events.bars["end_ns"], events.bars["volume"].astype(float))


def focus_known(reference: Events, events: Events) -> Iterator[np.ndarray]:
    """Focus on the waits between sweeps, against the reference days' rate."""
    rate = max(len(reference), 1) / (reference.watched_sessions * reference.hours.length_s)
    return _focus(events, rate)


def focus_unknown(_reference: Events, events: Events) -> Iterator[np.ndarray]:
    """The same, against the rate since its last alarm."""
    return _focus(events, None)


RULES: dict[str, Rule] = {
    "sweeps in 25 s": sweep_count,
    "volume in 25 s": volume,
    "Focus, known rate": focus_known,
    "Focus, unknown rate": focus_unknown,
}


def _windowed(times_ns: np.ndarray, sizes: np.ndarray) -> Iterator[np.ndarray]:
    totals = np.append(0, sizes.cumsum())
    sums = totals[1:] - totals[np.searchsorted(times_ns, times_ns - WINDOW_NS, "right")]
    for threshold in np.geomspace(sums.max(), max(np.median(sums), 1), 300):
        yield _starts(times_ns[sums >= threshold])


def _focus(events: Events, rate: float | None) -> Iterator[np.ndarray]:
    times_ns = events.rows["known_ns"]
    waits_s = np.maximum(np.diff(times_ns) / SECOND_NS, 1e-3).tolist()
    for threshold in np.geomspace(300, 2, 40):
        alarms_ns = []
        detector = Focus(Exponential(rate), side="left")
        for ts_ns, wait_s in zip(times_ns[1:].tolist(), waits_s, strict=True):
            detector.update(wait_s)
            if detector.statistic() >= threshold:
                alarms_ns.append(ts_ns)
                detector = Focus(Exponential(rate), side="left")
        yield _starts(np.array(alarms_ns, np.int64))


def _starts(above_ns: np.ndarray) -> np.ndarray:
    return above_ns[np.diff(above_ns, prepend=0) > QUIET_NS]
