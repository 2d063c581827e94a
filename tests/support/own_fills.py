"""A small recorded market, and a user's fills that are made up from its prints."""

import numpy as np
import pandas as pd

from liquidity_regime.feeds.recording import Recorder
from liquidity_regime.feeds.synthetic import SyntheticMarket
from liquidity_regime.feeds.tape import ASK, NO_SIDE, TRADE
from liquidity_regime.study.exports.fills import ExportedFill

SECOND = 10**9
MARKET = SyntheticMarket(days=2, session="09:30-09:45", quotes_per_s=1, sweeps_per_s=0.4)
QUICK = {
    "model": {"kernels": 1},
    "detector": {"up_threshold": 6, "down_threshold": 6},
    "controls": False,
    "sensitivity": {"other_baselines": False, "pessimistic_fills": False},
    "strategies": {"twap": {}, "patient": {"stance": {"rest": True, "band": 0.3}}},
}


def record_market(folder, instrument=None):
    for day in MARKET.generate():
        path = folder / f"{day.session.day}.tape"
        with Recorder(path, instrument or day.instrument, day.session.hours) as recorder:
            recorder.write(*day.tapes())
    return folder


def trades_of(day):
    return np.concatenate([tape[tape["kind"] == TRADE] for tape in day.tapes()])


def from_prints(day, count, resolution_ns=1, seed=0):
    """Prints at random, each taken for one of its two traders' fill."""
    random = np.random.default_rng(seed)
    trades = trades_of(day)
    trades = trades[(trades["side"] != NO_SIDE) & (trades["ts_ns"] > day.span_ns[0] + 5 * SECOND)]
    chosen = trades[np.sort(random.choice(len(trades), count, replace=False))]
    return [
        ExportedFill(
            ts_ns=int(trade["ts_event_ns"]) // resolution_ns * resolution_ns,
            side=1 if (trade["side"] == ASK) != passive else -1,
            price=float(trade["price"]),
            quantity=float(trade["size"]),
            passive=passive,
            trade_id=str(k),
        )
        for k, (trade, passive) in enumerate(
            zip(chosen, (random.random(count) < 0.5).tolist(), strict=True)
        )
    ]


def as_export(fills, **columns):
    """The fills as a broker's plain table."""
    rows = [(fill.ts_ns, fill.side, fill.price, fill.quantity) for fill in fills]
    return pd.DataFrame(rows, columns=["time", "side", "price", "quantity"]).assign(**columns)
