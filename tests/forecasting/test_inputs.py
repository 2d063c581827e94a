"""The decaying sums against sums written out in full."""

import math

import numpy as np
import pytest

from liquidity_regime.feeds.quotes import sample_quotes
from liquidity_regime.feeds.tape import ASK, BID, LAST, TRADE
from liquidity_regime.forecasting.parameters import MOVE_INPUTS
from liquidity_regime.forecasting.recent import FLOW_MEMORIES_S
from liquidity_regime.forecasting.sampling import read_at
from liquidity_regime.trades_through.extraction import extract
from liquidity_regime.trades_through.recorded import finding_records
from tests.support.scripted import at, book, day_of, gap, snapshot

GROUPS = np.repeat(list(MOVE_INPUTS), list(MOVE_INPUTS.values()))[:-1]


def read(day, times_ns):
    return read_at(day, finding_records(extract(day)), np.array(times_ns))


def decayed(now_ns, times_ns, values):
    ages_s = (now_ns - times_ns[times_ns <= now_ns]) / 1e9
    return [values[times_ns <= now_ns] @ np.exp(-ages_s / memory_s) for memory_s in FLOW_MEMORIES_S]


def test_trades_and_sweeps_are_summed_with_their_signs(days):
    day = days[0]
    tape, sweeps = np.concatenate(list(day.tapes())), extract(day).rows
    trades = tape[tape["kind"] == TRADE]
    times_ns = np.random.default_rng(0).integers(*day.span_ns, 20)
    for now_ns, reading in zip(times_ns, read(day, times_ns), strict=True):
        for group, rows, clock in (("trades", trades, "ts_ns"), ("sweeps", sweeps, "known_ns")):
            sums = decayed(now_ns, rows[clock], np.where(rows["side"] == ASK, 1, -1))
            assert reading["inputs"][group == GROUPS] == pytest.approx(np.arcsinh(sums), abs=1e-9)


def test_the_book_and_the_totals_are_those_of_the_quotes(days):
    times_ns = np.linspace(*days[0].span_ns, 50).astype(np.int64)
    readings, quotes = read(days[0], times_ns), sample_quotes(days[0], times_ns)
    for name in ("bid", "ask", "bid_size", "ask_size", "volume"):
        assert readings[name].tolist() == quotes[name].tolist()
    returns_bps = 1e4 * np.log(quotes["mid"] / quotes["mid"][0])
    assert readings["level_bps"] == pytest.approx(returns_bps, abs=1e-6)


def test_the_queues_worked_out_on_paper():
    """A spread of 2 cents for 600 s and then 4 for 600 s averages (2 / e + 4) / (1 / e + 1)."""
    day = day_of(
        snapshot(0, (BID, 99.99, 300), (ASK, 100.01, 100)),
        book(600, (BID, 99.99, 0), (BID, 99.98, 300), (ASK, 100.01, 0), (ASK, 100.02, 100)),
    )
    (reading,) = read(day, [at(1200)])
    unit = (2 / math.e + 4) / (1 / math.e + 1)
    assert (reading["unit_bps"], reading["tick_bps"]) == pytest.approx((unit, 1))
    queues = [0.5 / unit, 0.125 / unit, 0.5 * (4 - 1) / unit, 0.5]
    assert reading["inputs"][GROUPS == "queues"] == pytest.approx(queues)


def test_no_return_spans_a_gap():
    before, after = ((BID, 99, 1), (ASK, 101, 1)), ((BID, 199, 1), (ASK, 201, 1))
    lost, back = read(day_of(snapshot(0, *before), gap(1), snapshot(3, *after)), [at(2), at(4)])
    assert math.isnan(lost["spread_bps"])
    assert (back["level_bps"], back["bid"]) == (0, 199)


def test_how_the_tape_is_cut_changes_nothing(days):
    class Cut:
        def tapes(self):
            (tape,) = days[0].tapes()
            return iter(np.split(tape, np.flatnonzero(tape["flags"] & LAST)[:-1:37] + 1))

    times_ns, findings = np.arange(*days[0].span_ns, 7 * 10**9), finding_records(extract(days[0]))
    whole, cut = (read_at(day, findings, times_ns) for day in (days[0], Cut()))
    assert whole.tobytes() == cut.tobytes()
