"""Means with intervals, for series whose neighbours are correlated."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

LEVEL = 0.95
MIN_SAMPLES = 9


@dataclass(frozen=True)
class MeanInterval:
    """A mean and its interval, which is None where there are too few samples for one."""

    mean: float
    low: float | None
    high: float | None
    samples: int


def mean_interval(series: ArrayLike) -> MeanInterval:
    """The mean of a series in order of time, with a circular block-bootstrap interval.

    Blocks are the square root of the length long. There are few of them, so the bootstrap's
    spread is scaled by Student's t, which keeps the coverage that its percentiles would lose. That
    spread has a closed form, so nothing is drawn at random.
    """
    values = np.asarray(series, dtype=np.float64)
    count = len(values)
    mean = float(values.mean())
    if count < MIN_SAMPLES:
        return MeanInterval(mean, None, None, count)
    length = math.isqrt(count)
    sums = np.cumsum(np.concatenate([[0.0], values, values[:length]]))
    block_means = (sums[length : length + count] - sums[:count]) / length
    blocks = count // length
    # The variance of a mean of `blocks` draws, corrected for its bias in a short series.
    error = float(block_means.std()) * math.sqrt(length / (count - length))
    half = float(stats.t.ppf((1 + LEVEL) / 2, blocks - 1)) * error
    return MeanInterval(mean, mean - half, mean + half, count)


def weighted_interval(series: ArrayLike, weights: ArrayLike) -> MeanInterval:
    """Like `mean_interval`, for the weighted mean. That is a ratio, which is linearised."""
    values = np.asarray(series, np.float64)
    shares = np.asarray(weights, np.float64)
    mean = float(np.average(values, weights=shares))
    return mean_interval(mean + (values - mean) * shares / shares.mean())


def tail_mean(costs: ArrayLike, share: float = 0.05) -> float:
    """The mean of the worst `share` of costs."""
    ordered = np.sort(np.asarray(costs, dtype=np.float64))
    return float(ordered[-math.ceil(share * len(ordered)) :].mean())
