"""Speed as a ratio of two timings taken in one run."""

import gc
import os
import time
from collections.abc import Callable
from pathlib import Path

_BESIDE = Path(__file__).resolve().parents[2] / "shared" / "data"
DATA = Path(os.environ.get("LIQUIDITY_REGIME_DATA", _BESIDE))

type Work = Callable[[], object]


def best_times(
    *works: Work, repeats: int = 5, clock: Callable[[], float] = time.process_time
) -> list[float]:
    """Each work's least time in seconds. They take turns, so a busy spell hits them alike.

    The least time leaves out compilation. The default clock is CPU time over all threads.
    """
    best = [float("inf")] * len(works)
    for _ in range(repeats):
        for k, work in enumerate(works):
            gc.collect()
            started = clock()
            work()
            best[k] = min(best[k], clock() - started)
    return best


def report(name: str, ours_s: float, theirs_s: float, target: float, note: str = "") -> float:
    """Print one line, and return how many times faster ours is."""
    ratio = theirs_s / ours_s
    print(
        f"{name}: {ratio:.2f}x (target {target:g}x, {'met' if ratio >= target else 'MISSED'}); "
        f"{ours_s * 1e3:,.1f} ms against {theirs_s * 1e3:,.1f} ms{f'; {note}' if note else ''}",
        flush=True,
    )
    return ratio


def compare(
    name: str, ours: Work, theirs: Work, target: float, repeats: int = 5, note: str = ""
) -> float:
    """Time both and `report`."""
    ours_s, theirs_s = best_times(ours, theirs, repeats=repeats)
    return report(name, ours_s, theirs_s, target, note)
