"""A small synthetic market whose last day has a planted disorder, and a model of its other days."""

from functools import cache

import liquidity_regime as lr
from liquidity_regime.feeds.synthetic import SyntheticMarket
from liquidity_regime.trades_through.extraction import extract

MARKET = {
    "session": "10:00-10:30",
    "tz": "UTC",
    "days": 4,
    "plain_days": 3,
    "quotes_per_s": 1,
    "sweeps_per_s": 0.2,
    "surge": 1,
    "calm": 1,
    "disorder": 12,
}
*REFERENCE, DAY = SyntheticMarket(**MARKET).generate()


@cache
def model():
    return lr.fit([extract(day) for day in REFERENCE], kernels=1)


@cache
def disorders():
    return lr.detect(extract(DAY), model()).disorders


def planted_alarm():
    """The row of the disorder that was raised within the planted one."""
    start_ns, end_ns, _ = DAY.planted_disorder
    (row,) = disorders().index[disorders()["ts_ns"].between(start_ns, end_ns)]
    return disorders().loc[row]
