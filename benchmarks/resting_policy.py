"""One resting rule over the synthetic deep book, here and in hftbacktest: the time and the cost.

Run `python -m benchmarks.resting_policy`. Once a second, the rule keeps all that is left of a
parent at the best bid, and at the parent's end it crosses the rest. Orders take 1 ms, and there
are no fees. Each tool starts from its own prepared files: for us the decoded day and its outline.
"""

import time
from dataclasses import replace

import hftbacktest as hft
import numba
import numpy as np

from benchmarks.backtest_speed import DEEP
from benchmarks.deep_book import HOURS, bench_folder, deep_book
from benchmarks.jobs import trade_jobs
from benchmarks.timing import report
from liquidity_regime.feeds import ReadOptions, read_days
from liquidity_regime.feeds.tape import ASK, CLEAR, TRADE
from liquidity_regime.simulator.shortcuts.day_cache import cache_of
from liquidity_regime.study.config import Config

QUANTITY = 500
SECOND_NS = 10**9
LATENCY_NS = 10**6
CONFIG = DEEP | {
    "venue": {"latency_ms": 1, "taker_fee_bps": 0},
    "orders": {"quantity": QUANTITY, "sides": "buy"},
    "wake_on_sweeps": False,
    "strategies": {"resting": {"stance": {"rest": True, "band": 1, "slices": 1}}},
}


def events_of(tape: np.ndarray) -> np.ndarray:
    """Rows as hftbacktest's events."""
    tape = tape[tape["kind"] != CLEAR]
    trades = tape["kind"] == TRADE
    events = np.zeros(len(tape), hft.event_dtype)
    kinds = np.where(trades, hft.TRADE_EVENT, hft.DEPTH_EVENT)
    sides = np.where((tape["side"] == ASK) == trades, hft.BUY_EVENT, hft.SELL_EVENT)
    events["ev"] = kinds | sides | hft.EXCH_EVENT | hft.LOCAL_EVENT
    events["exch_ts"], events["local_ts"] = tape["ts_event_ns"], tape["ts_ns"] + 1
    events["px"], events["qty"] = tape["price"], tape["size"]
    return events


@numba.njit
def rest_at_the_bid(replay, spans_ns):
    """By parent: its cost against the mid at its start in basis points, and what it filled.

    The fills are read from the orders, because hftbacktest's position leaves partial ones out.
    """
    results = np.zeros((len(spans_ns), 2))
    order_id = 0
    replay.elapse(1)
    for k in range(len(spans_ns)):
        start_ns, end_ns = spans_ns[k]
        replay.elapse(start_ns - replay.current_timestamp)
        depth = replay.depth(0)
        filled = 0.0
        paid = 0.0
        mid = (depth.best_bid + depth.best_ask) / 2
        for now_ns in range(start_ns, end_ns + 2 * SECOND_NS, SECOND_NS):
            replay.elapse(max(now_ns - replay.current_timestamp, 1))
            order = replay.orders(0).get(order_id)
            last = now_ns >= end_ns
            if order is not None:
                if order.cancellable:
                    if order.price_tick == depth.best_bid_tick and not last:
                        continue
                    replay.cancel(0, order_id, True)
                closed = replay.orders(0).get(order_id)
                part = closed.qty - closed.leaves_qty
                price = closed.price if closed.time_in_force == hft.GTX else closed.exec_price
                filled = filled + part
                paid = paid + part * price
                replay.clear_inactive_orders(0)
            if filled >= QUANTITY or now_ns > end_ns:
                break
            order_id += 1
            price, lasts = (depth.best_ask + 0.5, hft.GTC) if last else (depth.best_bid, hft.GTX)
            replay.submit_buy_order(0, order_id, price, QUANTITY - filled, lasts, hft.LIMIT, True)
        results[k] = 1e4 * (paid / filled / mid - 1), filled
    return results


def theirs(events: np.ndarray, spans_ns: np.ndarray, *, partial_fills: bool):
    asset = hft.BacktestAsset().data([events]).linear_asset(1.0).tick_size(0.01).lot_size(1.0)
    asset = asset.constant_order_latency(LATENCY_NS, 0).risk_adverse_queue_model()
    asset = asset.partial_fill_exchange() if partial_fills else asset.no_partial_fill_exchange()
    started = time.process_time()
    replay = hft.HashMapMarketDepthBacktest([asset.trading_value_fee_model(0.0, 0.0)])
    results = rest_at_the_bid(replay, spans_ns)
    replay.close()
    return time.process_time() - started, results


def main(path) -> None:
    (day,) = read_days(path, ReadOptions(**HOURS))
    (job,) = trade_jobs(Config.model_validate(CONFIG), [day])
    first_s = []
    further_s = []
    for _ in range(3):
        cache_of(replace(day, digest=""))  # this process forgets what jobs share of the day
        for times_s in first_s, further_s:
            started = time.process_time()
            orders = job()["orders"]
            times_s.append(time.process_time() - started)
    ours_bps = np.array([order["shortfall_bps"] for order in orders])
    events = np.concatenate([events_of(tape) for tape in day.tapes()])
    spans_ns = np.array([(parent.start_ns, parent.end_ns) for parent in job.parents])
    for partial_fills in (True, False):
        runs = [theirs(events, spans_ns, partial_fills=partial_fills) for _ in range(2)]
        costs_bps, filled = runs[0][1].T
        gaps = costs_bps - ours_bps
        note = (
            f"a further job took {min(further_s):.1f} s; {len(gaps)} parents cost "
            f"{ours_bps.mean():.2f} bps here and {costs_bps.mean():.2f} there, "
            f"{(abs(gaps) < 1e-6).sum()} the same; mean absolute gap {abs(gaps).mean():.2f}; "
            f"{(filled != QUANTITY).sum()} of another size there"
        )
        name = f"a first job, against hftbacktest with {partial_fills=}"
        report(name, min(first_s), min(seconds for seconds, _ in runs), 1, note)


if __name__ == "__main__":
    with bench_folder() as scratch:
        main(deep_book(scratch))
