from dataclasses import replace

import numpy as np
import pytest

from liquidity_regime.core.errors import InputError
from liquidity_regime.feeds.quotes import sample_quotes
from liquidity_regime.feeds.reading import read_days
from liquidity_regime.feeds.tape import TRADE
from liquidity_regime.study.exports.fills import ExportedFill
from liquidity_regime.study.review.locating import locate
from liquidity_regime.study.review.record import TradingRecord
from tests.support.own_fills import SECOND, from_prints, trades_of


def located(fills, days, resolution_ns=1, shift_s=None, **keys):
    return locate(TradingRecord(fills, resolution_ns, **keys), days, shift_s)


def removed(before, after):
    return trades_of(before)["size"].sum() - trades_of(after)["size"].sum()


def shifted(fills, seconds):
    return [replace(fill, ts_ns=fill.ts_ns + seconds * SECOND) for fill in fills]


def book_of(day):
    rows = np.concatenate([tape[tape["kind"] != TRADE] for tape in day.tapes()])
    return rows.tolist()


@pytest.mark.parametrize("resolution_ns", [1, SECOND])
def test_own_prints_leave_the_trades_and_the_book_stays(days, resolution_ns):
    fills = from_prints(days[1], 80, resolution_ns)
    found = located([replace(fill, passive=None) for fill in fills], days, resolution_ns)
    assert (found.findings["matched_fills"], found.warnings) == (80, [])
    assert removed(days[1], found.days[1]) == sum(fill.quantity for fill in fills)
    assert book_of(found.days[1]) == book_of(days[1])
    assert found.days[1].digest != days[1].digest
    assert found.days[0] is days[0]
    right = [fill.passive == fills[int(fill.trade_id)].passive for fill in found.record.fills]
    assert np.mean(right) >= 0.95


def test_a_fill_that_is_part_of_a_print_leaves_the_rest(days):
    fills = [
        replace(fill, quantity=1.0) if fill.passive else fill for fill in from_prints(days[1], 80)
    ]
    found = located(fills, days)
    assert removed(days[1], found.days[1]) == sum(fill.quantity for fill in fills)


def test_fills_without_a_print_are_counted(days):
    fills = from_prints(days[1], 80)
    fills[:20] = [replace(fill, quantity=1e6) for fill in fills[:20]]
    found = located(fills, days)
    assert found.findings["matched_fills"] == 60
    assert "The other 20 were not found" in found.notes[0]
    assert "cannot be removed" in found.notes[0]


def test_a_crossing_fill_meets_the_quotes_that_it_took(days):
    fills = [fill for fill in from_prints(days[1], 120, SECOND) if not fill.passive]
    placed = located(fills, days, SECOND).record.fills
    quotes = sample_quotes(days[1], [fill.ts_ns for fill in placed])
    for fill, quote in zip(placed, quotes, strict=True):
        assert fill.side * (fill.price - quote["ask" if fill.side > 0 else "bid"]) >= -1e-9


def test_simulated_fills_take_nobodys_trades(days):
    assert located(from_prints(days[1], 80), days, is_simulated=True).days == days

    # Whole seconds, at the touch and of the commonest size, but never in the data.
    times_ns = days[1].session.open_ns + SECOND * np.arange(10, 880, 3)
    asks = sample_quotes(days[1], times_ns)["ask"]
    sizes, counts = np.unique(trades_of(days[1])["size"], return_counts=True)
    size = float(sizes[counts.argmax()])
    fills = [
        ExportedFill(ts, 1, ask, size) for ts, ask in zip(times_ns.tolist(), asks, strict=True)
    ]
    found = located(fills, days, SECOND)
    assert (found.days, found.warnings) == (days, [])
    assert not any(fill.passive for fill in found.record.fills)
    assert "No trade was taken out" in found.notes[0]
    assert "may be off by" in found.notes[-1]


@pytest.mark.parametrize(
    ("seconds", "fault"), [(5 * 3600, "zone"), (-19_800, "zone"), (3620, "zone"), (-40, "clock")]
)
def test_a_wrong_clock_is_refused_with_the_shift_that_mends_it(days, seconds, fault):
    fills = shifted(from_prints(days[1], 150, SECOND), seconds)
    with pytest.raises(InputError, match=f"their {fault} is probably wrong") as refusal:
        located(fills, days, SECOND)
    assert f"--fills-shift={-seconds}" in refusal.value.remedy
    assert located(fills, days, SECOND, -seconds).findings["matched_fills"] == 150


def test_a_clock_that_the_user_vouches_for_gets_a_warning(days):
    fills = shifted(from_prints(days[1], 150), 40)
    assert "--fills-shift=-40" in located(fills, days, shift_s=0).warnings[0]


def test_fills_of_another_instrument_are_refused(days):
    fills = [replace(fill, price=2 * fill.price) for fill in from_prints(days[1], 30)]
    with pytest.raises(InputError, match="no other zone or clock mends that"):
        located(fills, days)


@pytest.mark.parametrize(
    "pattern",
    ["lobster/*AMZN*", "lean/ibm/20131008*", "nasdaq-amzn-2014-11/*1104.mat", "binance/usdm*"],
)
def test_real_prints_are_found_to_the_second_and_a_shift_is_noticed(real_data, pattern):
    days = read_days(sorted(real_data.glob(pattern)))
    fills = from_prints(days[0], 200, SECOND)
    found = located([replace(fill, passive=None) for fill in fills], days, SECOND)
    assert found.findings["matched_fills"] >= 196
    assert not found.warnings
    for seconds in (5, 1800, -8 * 3600):
        with pytest.raises(InputError, match=f"--fills-shift={-seconds}"):
            located(shifted(fills, seconds), days, SECOND)
