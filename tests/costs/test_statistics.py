import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from liquidity_regime.costs.comparison import compare
from liquidity_regime.costs.statistics import mean_interval, tail_mean


@pytest.mark.parametrize(("count", "memory"), [(12, 0.0), (80, 0.0), (400, 0.5)])
def test_intervals_cover_the_true_mean(count, memory):
    series = lfilter([1], [1, -memory], np.random.default_rng(1).normal(size=(600, count)))
    covered = np.mean([found.low < 0 < found.high for found in map(mean_interval, series)])
    assert 0.92 <= covered <= 0.99


def test_the_tail_is_the_worst_twentieth():
    assert tail_mean(np.arange(100)) == 97


def orders(differences):
    drift = np.random.default_rng(0).normal(0, 50, len(differences))
    return pd.DataFrame(
        {"strategy": name, "day": "d", "start_ns": k, "shortfall_bps": 2 + side * drift[k] + extra}
        for k, difference in enumerate(differences)
        for name, extra in (("a", difference), ("b", 0))
        for side in (1, -1)
    )


@pytest.mark.parametrize(
    ("shift", "count", "verdict"),
    [
        (-0.5, 100, "a costs 25% less than b: -0.50 bps"),
        (0.5, 100, "a costs 25% more than b: +0.50 bps"),
        (0.01, 100, "No detectable difference between a and b"),
        (-3, 100, "a costs less than b: -3.00 bps"),
        (-5, 8, "Too few"),
    ],
)
def test_the_verdict_follows_the_paired_interval(shift, count, verdict):
    noise = np.random.default_rng(2).normal(size=count)
    assert compare(orders(shift + noise - noise.mean()), "a", "b")["verdict"].startswith(verdict)
