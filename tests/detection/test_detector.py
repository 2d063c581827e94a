"""The streaming detector: clocks, sessions, pauses and restarts."""

import dataclasses
import doctest
import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from liquidity_regime.core.errors import InputError
from liquidity_regime.core.hours import NEVER_NS, SECOND_NS, TradingHours
from liquidity_regime.detection import Detector, DetectorSettings, Regime, Signal, detect, detector
from liquidity_regime.hawkes import simulate
from liquidity_regime.trades_through.definition import Definition
from tests.hawkes.models import model, two_kernels, watched

EAGER = DetectorSettings(up_threshold=4, down_threshold=3)
SLOW = model(baseline=([0.03], [0.02]))
OPEN_NS = simulate(SLOW).sessions[0].open_ns
DAY_NS = 86_400 * SECOND_NS


def at(seconds):
    return OPEN_NS + seconds * SECOND_NS


def late(events, lag_ns, seed):
    """The events as a host sees them: its clock is off by `lag_ns`, and they take up to 3 s."""
    rows, windows = events.rows.copy(), events.windows.copy()
    delays = np.random.default_rng(seed).integers(3 * SECOND_NS, size=len(rows))
    rows["known_ns"] = np.maximum.accumulate(rows["ts_ns"] + lag_ns + delays)
    windows["start_known_ns"] += lag_ns
    windows["end_known_ns"] += lag_ns + 3 * SECOND_NS
    return replace(events, rows=rows, windows=windows)


def feed(live, rows, poll_ns=None):
    signals, previous = [], None
    for ts_ns, known_ns, side, depth, volume in rows.tolist():
        for now_ns in range(previous or known_ns, known_ns, poll_ns) if poll_ns else ():
            signals += live.advance(now_ns)
            live.reading(now_ns, "bid"), live.pressure(now_ns)
        signals += live.update(ts_ns, side, depth, volume, known_ns)
        previous = known_ns
    return signals


def started(reference=SLOW, chosen=EAGER):
    live = Detector(reference, chosen)
    live.resume(OPEN_NS, OPEN_NS)
    return live


@settings(max_examples=15)
@given(
    st.integers(0, 999),
    st.integers(-5 * SECOND_NS, 5 * SECOND_NS),
    st.sampled_from(["background", "intensity"]),
    st.sampled_from([None, 1800 * SECOND_NS]),
    st.booleans(),
)
def test_streaming_over_several_days_equals_batch(seed, lag_ns, test, poll_ns, all_day):
    reference = model(baseline=([0.001], [0.001]), hours=TradingHours()) if all_day else SLOW
    chosen = EAGER.model_copy(update={"test": test})
    events = late(simulate(reference, days=3, seed=seed), lag_ns, seed)
    first_ns, last_ns = events.sessions[0].open_ns, events.sessions[-1].close_ns
    live, early_ns = Detector(reference, chosen), 0 if all_day else 600 * SECOND_NS
    signals = [*live.resume(first_ns - early_ns, first_ns - early_ns + lag_ns)]
    signals += [*feed(live, events.rows, poll_ns), *live.advance(last_ns + 60 * SECOND_NS)]
    streamed = [dataclasses.astuple(s) for s in signals if s.alarm_ns < last_ns]
    batch = detect(events, reference, chosen)
    assert streamed == list(batch.itertuples(index=False, name=None))
    assert len(batch) > 10
    assert batch["ts_ns"].is_monotonic_increasing
    assert (batch["change_ns"] <= batch["alarm_ns"]).all()
    assert all(
        (rows["regime"] != rows["regime"].shift()).all() for _, rows in batch.groupby("scope")
    )


def test_polling_changes_nothing():
    rows = late(simulate(SLOW), -SECOND_NS, 0).rows[1:]
    assert feed(started(), rows, poll_ns=SECOND_NS) == feed(started(), rows) != []


@settings(max_examples=15)
@given(st.integers(100, 3599))
def test_cutting_the_day_short_changes_no_earlier_row(seconds):
    events = simulate(SLOW)
    whole = detect(events, SLOW, EAGER)
    cut = detect(events.between(OPEN_NS, at(seconds)), SLOW, EAGER)
    assert cut.equals(whole[whole["ts_ns"] <= at(seconds)])


def test_the_frame_has_the_signals_fields_even_when_empty():
    frame = detect(watched(simulate(SLOW), (0, 1)), SLOW, EAGER)
    assert frame.empty
    assert list(frame) == [field.name for field in dataclasses.fields(Signal)]
    assert frame["ts_ns"].dtype == np.int64


def test_a_regime_is_entered_by_an_alarm_and_left_by_the_reverse_test():
    live = started(model(baseline=([0.01], [0.01]), weights=[[[0, 0], [0, 0]]]))
    bursts = [live.update(at(10 + k), 1, 1, 100.0) for k in range(5)]
    assert [len(burst) for burst in bursts] == [0, 0, 0, 0, 2]
    assert [(s.scope, s.regime, s.change_ns) for s in bursts[-1]] == [
        ("both", Regime.SURGE, at(10)),
        ("ask", Regime.SURGE, at(10)),
    ]
    assert bursts[-1][1].ratio == pytest.approx(5 / 0.04)
    left = next(s for s in live.advance(at(400)) if s.scope == "ask")
    assert (left.regime, left.change_ns) == (Regime.NORMAL, at(14))
    assert (left.alarm_ns - at(14)) / SECOND_NS == pytest.approx(4 * np.log(2) / 0.01)


def test_an_opposite_alarm_takes_over_a_regime():
    live = started(chosen=DetectorSettings(up_threshold=20, down_threshold=1))
    for k in range(60):
        live.update(at(1) + k, 0, 1, 0.0)
    assert live.regime() is Regime.SURGE
    calm = next(s for s in live.advance(at(3000)) if s.scope == "both")
    assert (calm.regime, calm.up, live.regime()) == (Regime.CALM, 0, Regime.CALM)


def test_a_lost_feed_is_not_calm():
    live = started()
    left_ns = live.due_ns - at(20)
    assert not live.pause(at(20), at(20))
    assert (live.stale, live.due_ns) == (True, NEVER_NS)
    assert not live.advance(at(1000))
    assert not live.update(at(1000), 0, 1, 1.0)
    assert live.reading(at(1000)).down == live.reading(at(20)).down > 0
    assert not live.resume(at(2000), at(2001))
    assert live.due_ns == pytest.approx(at(2001) + left_ns, abs=2, rel=0)


def test_each_session_starts_afresh_and_says_so():
    live = started()
    assert {s.regime for s in live.advance(at(4000))} == {Regime.CALM}
    assert (live.stale, live.due_ns) == (True, OPEN_NS + DAY_NS)
    assert not live.update(at(5000), 0, 1, 1.0, at(5002))
    assert [(s.regime, s.ts_ns, s.down) for s in live.advance(OPEN_NS + DAY_NS)] == [
        (Regime.NORMAL, OPEN_NS + DAY_NS, 0)
    ] * 3
    assert live.due_ns == started().due_ns + DAY_NS


def test_an_event_from_the_past_counts_as_of_now():
    ordered, disordered = started(), started()
    for live, ts_ns in ((ordered, at(10)), (disordered, at(5))):
        live.update(at(10), 0, 1, 100.0)
        live.update(ts_ns, 1, 1, 100.0, at(10))
    assert ordered.state()["session"] == disordered.state()["session"]


@pytest.mark.parametrize("test", ["background", "intensity"])
def test_a_restart_continues_exactly(test):
    reference, chosen = two_kernels(), EAGER.model_copy(update={"test": test})
    rows, live, again = (
        simulate(reference).rows,
        started(reference, chosen),
        Detector(reference, chosen),
    )
    feed(live, rows[:700])
    again.restore(json.loads(json.dumps(live.state())))
    assert (again.stale, again.regime("bid")) == (True, live.regime("bid"))
    again.resume(*rows[699].item()[:2])
    assert feed(again, rows[700:]) == feed(live, rows[700:]) != []


def test_a_restart_on_the_next_day_starts_afresh():
    live, again = started(), Detector(SLOW, EAGER)
    live.advance(at(1000))
    again.restore(live.state())
    assert [s.regime for s in again.resume(at(86_500), at(86_500))] == [Regime.NORMAL] * 3


@pytest.mark.parametrize("change", [{"format_version": 2}, {"symbol": "X"}, {"session": {}}])
def test_a_foreign_state_is_refused(change):
    with pytest.raises(InputError, match="saved state"):
        started().restore(started().state() | change)


def test_swapping_in_the_same_model_changes_nothing():
    rows, swapped, kept = simulate(SLOW).rows, started(), started()
    feed(swapped, rows[:100]), feed(kept, rows[:100])
    swapped.swap_model(SLOW)
    assert feed(swapped, rows[100:]) == feed(kept, rows[100:]) != []


def test_a_new_model_keeps_the_regimes_and_never_backdates_an_alarm():
    live = started()
    live.advance(at(100))
    before = live.reading(at(100), "both")
    live.swap_model(two_kernels(baseline=([5], [5])))
    assert (live.regime(), before.regime, live.regime("ask")) == ("calm", "calm", "normal")
    assert {signal.ts_ns for signal in live.advance(at(101))} == {at(100)}
    with pytest.raises(InputError, match="same hours"):
        live.swap_model(model(hours=TradingHours()))


@pytest.mark.parametrize("event", [(2, 1, 1.0), ("bid", 1, 1.0), (0, 0, 1.0), (0, 1, float("nan"))])
def test_a_bad_event_is_refused(event):
    with pytest.raises(InputError, match="Pass side 0"):
        started().update(at(1), *event)


def test_events_of_another_kind_than_the_models_are_refused():
    for change in ({"hours": TradingHours()}, {"definition": Definition(min_depth=2)}):
        with pytest.raises(InputError, match="the model's hours and definition"):
            detect(replace(simulate(SLOW), **change), SLOW, EAGER)


def test_a_budget_replaces_the_original_presets_thresholds():
    original = DetectorSettings(preset="original")
    assert (original.test, original.count, original.up_threshold) == ("intensity", "levels", 5)
    assert DetectorSettings.model_validate(original.model_dump()) == original
    changes = detect(simulate(SLOW, days=3), SLOW, original, false_alarms=1)
    assert changes["up_threshold"].min() > 5


def test_the_docstring_example():
    assert doctest.testmod(detector) == (0, 5)
