"""A streaming update of the detector beside changepoint-online's Focus.

Run `python -m benchmarks.detector_speed`. Focus tests one Poisson stream in both directions. The
detector updates a marked model of four kernels, six statistics, and the time of its next alarm.
"""

import numpy as np
from changepoint_online import Focus, Poisson

from benchmarks.timing import compare
from liquidity_regime.core.hours import TradingHours
from liquidity_regime.detection import Detector
from liquidity_regime.hawkes import simulate
from liquidity_regime.model import Model

MODEL = Model(
    hours=TradingHours(),
    baseline=([0.05] * 48,) * 2,
    weights=[[[0.12, 0.01], [0.01, 0.12]]] * 4,
    decays=[[[decay] * 2] * 2 for decay in (800, 40, 1, 0.02)],
    mark_exponent=(0.3, 0.3),
)


def main() -> None:
    events = simulate(MODEL, seed=1)
    detector = Detector(MODEL)
    rows = events.rows[["ts_ns", "side", "depth", "volume", "known_ns"]].tolist()
    counts = np.random.default_rng(0).poisson(1, len(rows)).tolist()

    def ours() -> None:
        detector.reset()
        detector.resume(rows[0][0], rows[0][0])
        for row in rows:
            detector.update(*row)

    def theirs() -> None:
        focus = Focus(Poisson(lam=1.0))
        for count in counts:
            focus.update(count)
            focus.statistic()

    compare(f"streaming detector, {len(rows):,} updates, against Focus", ours, theirs, target=3)


if __name__ == "__main__":
    main()
