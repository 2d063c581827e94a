"""The compiled CUSUM. Times are nanoseconds since the session's open.

A *watch* is one reflected log-likelihood ratio, divided by |ln rho| so that it counts sweeps. There
are six: up and down for each scope. A watch starts at 0 and raises an alarm above its threshold.
While its regime holds it is `active`, and runs the same test in reverse.

The state moves only at inputs and alarms. Whatever is asked in between is worked out from there.
`cusum_state` explains its fields.
"""

import math
from typing import Any

import numpy as np

from liquidity_regime.core.arrays import Floats, Records
from liquidity_regime.core.hours import SECOND_NS
from liquidity_regime.core.jit import compiled, inlined
from liquidity_regime.detection.cusum_state import CusumArrays
from liquidity_regime.hawkes.sums import NEGLIGIBLE_EXPONENT

ALARM_NOW = -1


@inlined
def _fade(exponent: float) -> float:
    return math.exp(-exponent) if exponent < NEGLIGIBLE_EXPONENT else 0.0


@inlined
def _in_scope(scope: int, bid: float, ask: float) -> float:
    return (bid if scope != 2 else 0.0) + (ask if scope != 1 else 0.0)


@inlined
def _expected_from_open(core: Any, step: Any, at_ns: int) -> tuple[float, float]:
    """The counts that the table of steps expects on each side from the open to `at_ns`."""
    seconds = (at_ns - step["start_ns"]) / SECOND_NS
    tested = step["tested"]
    total = step["total"]
    return (
        (total[0] + tested[0] * seconds) * core["mean_count"][0],
        (total[1] + tested[1] * seconds) * core["mean_count"][1],
    )


@compiled
def _pass_time(core: Any, traces: Records, steps: Records, to_ns: int) -> tuple[float, float]:
    """Move the clock, and return the counts that the test expected on each side meanwhile."""
    if to_ns <= core["now_ns"]:
        return 0.0, 0.0
    seconds = (to_ns - core["now_ns"]) / SECOND_NS
    bid = 0.0
    ask = 0.0
    for k in range(len(traces)):
        pending = traces[k]["pending"]
        fresh = traces[k]["fresh"]
        kept = _fade(traces[k]["decay"] * seconds)
        bid += pending[0] * (1 - kept)
        ask += pending[1] * (1 - kept)
        pending[0] *= kept
        pending[1] *= kept
        fresh[0] = fresh[1] = 0.0
    bid_before, ask_before = _expected_from_open(core, steps[core["step"]], core["now_ns"])
    while core["step"] + 2 < len(steps) and steps[core["step"] + 1]["start_ns"] <= to_ns:
        core["step"] += 1
    core["now_ns"] = to_ns
    bid_after, ask_after = _expected_from_open(core, steps[core["step"]], to_ns)
    return (
        bid_after - bid_before + core["tests_excitation"] * core["mean_count"][0] * bid,
        ask_after - ask_before + core["tests_excitation"] * core["mean_count"][1] * ask,
    )


@compiled
def _take_sweep(core: Any, traces: Records, steps: Records, side: int, volume: float) -> float:
    """Excite the model, and return the share of the sweep's intensity that is under test."""
    exponent = core["mark_exponent"][side]
    impact = (volume**exponent if exponent else 1.0) / core["mark_norm"][side]
    baseline = intensity = steps[core["step"]]["baseline"][side]
    for k in range(len(traces)):
        trace = traces[k]
        intensity += trace["rate"] * max(trace["pending"][side] - trace["fresh"][side], 0.0)
        for target in range(2):
            trace["pending"][target] += trace["weight"][target, side] * impact
            trace["fresh"][target] += trace["weight"][target, side] * impact
    return float(baseline / intensity) if core["tests_background"] else 1.0


@inlined
def _drift(core: Any, watch: Any, direction: int) -> float:
    """What one expected sweep that does not come adds to the watch."""
    return (2 * watch["active"] - 1) * core["rise"][direction] * core["unit"][direction]  # type: ignore[no-any-return]


@inlined
def _reflect(watch: Any, now_ns: int) -> None:
    if watch["value"] <= 0:
        watch["value"] = 0.0
        watch["zero_ns"] = now_ns
        watch["zero_observed"] = watch["observed"]
        watch["zero_expected"] = watch["expected"]


@compiled
def move(state: CusumArrays, to_ns: int, watched: bool) -> None:
    """Let time pass without sweeps. Time that was not `watched` leaves the statistics alone."""
    _move(state.core[0], state.traces, state.steps, state.watches, to_ns, watched)


@compiled
def watches_at(state: CusumArrays, to_ns: int, watched: bool) -> Records:
    """A copy of the watches as `move` would leave them. The state itself does not change."""
    watches = state.watches.copy()
    move(CusumArrays(state.core.copy(), state.traces.copy(), state.steps, watches), to_ns, watched)
    return watches


@compiled
def _move(
    core: Any, traces: Records, steps: Records, watches: Records, to_ns: int, watched: bool
) -> None:
    bid, ask = _pass_time(core, traces, steps, to_ns)
    for w in range(len(watches)):
        watch = watches[w]
        expected = _in_scope(w // 2, bid, ask) * watched
        watch["expected"] += expected
        watch["value"] += _drift(core, watch, w % 2) * expected
        _reflect(watch, core["now_ns"])


@compiled
def observe(state: CusumArrays, at_ns: int, side: int, depth: int, volume: float) -> int:
    """Take a sweep, and return as `schedule_alarms` does."""
    core = state.core[0]
    return _observe(core, state.traces, state.steps, state.watches, at_ns, side, depth, volume)


@compiled
def _observe(
    core: Any,
    traces: Records,
    steps: Records,
    watches: Records,
    at_ns: int,
    side: int,
    depth: int,
    volume: float,
) -> int:
    _move(core, traces, steps, watches, at_ns, np.bool_(True))  # type: ignore[arg-type]
    share = _take_sweep(core, traces, steps, side, volume)
    count = depth if core["counts_levels"] else 1
    for direction in range(2):
        jump = count * math.log(1 + core["rise"][direction] * share) * core["unit"][direction]
        for w in (direction, 2 * (side + 1) + direction):
            watch = watches[w]
            watch["observed"] += count * share
            watch["value"] += (1 - 2 * watch["active"]) * jump
            _reflect(watch, core["now_ns"])
    return _schedule_alarms(core, traces, steps, watches)


@compiled
def observe_until_due(
    state: CusumArrays, rows: Records, open_ns: int, next_ns: int, due_ns: int
) -> tuple[int, int]:
    """`observe` sweeps while no alarm intervenes. Return how many, and the last one's result.

    The next alarm is at `next_ns` on the exchange's clock, and at `due_ns` on the arrival clock.
    """
    core = state.core[0]
    traces = state.traces
    steps = state.steps
    watches = state.watches
    result = 0
    for n in range(len(rows)):
        row = rows[n]
        if result == ALARM_NOW or not (
            open_ns <= row["ts_ns"] < next_ns and row["known_ns"] < due_ns
        ):
            return n, result
        at_ns = row["ts_ns"] - open_ns
        result = _observe(
            core, traces, steps, watches, at_ns, row["side"], row["depth"], row["volume"]
        )
        next_ns = open_ns + result
        due_ns = row["known_ns"] + result - at_ns
    return len(rows), result


@compiled
def schedule_alarms(state: CusumArrays) -> int:
    """Set when each watch will raise its alarm if nothing more happens, and return the earliest.

    That is the close if there is none before it, and `ALARM_NOW` if a sweep has just raised one.
    """
    return _schedule_alarms(state.core[0], state.traces, state.steps, state.watches)


@compiled
def _schedule_alarms(core: Any, traces: Records, steps: Records, watches: Records) -> int:
    earliest = core["close_ns"]
    for w in range(len(watches)):
        watch = watches[w]
        due_ns = core["close_ns"]
        drift = _drift(core, watch, w % 2)
        room = watch["threshold"] - watch["value"]
        if drift > 0:
            due_ns = _when_expected(core, traces, steps, w // 2, max(room, 0.0) / drift)
        elif room < -1e-9:  # rounding must not turn a sum equal to the threshold into an alarm
            due_ns = ALARM_NOW
        watch["due_ns"] = due_ns
        earliest = min(earliest, due_ns)
    return earliest  # type: ignore[no-any-return]


@compiled
def _when_expected(core: Any, traces: Records, steps: Records, scope: int, count: float) -> int:
    """The time by which the test will have expected `count` more sweeps in `scope`."""
    bid, ask = _expected_from_open(core, steps[core["step"]], core["now_ns"])
    goal = _in_scope(scope, bid, ask) + count
    at_ns = float(core["now_ns"])
    k = core["step"]
    beyond = k if core["tests_excitation"] else len(steps)
    while beyond - k > 1:  # bisect the table for the step that holds the goal
        middle = (k + beyond) // 2
        bid, ask = _expected_from_open(core, steps[middle], steps[middle]["start_ns"])
        if _in_scope(scope, bid, ask) < goal:
            at_ns = float(steps[middle]["start_ns"])
            k = middle
        else:
            beyond = middle
    # The integral is concave within a step, so Newton's iteration climbs to the root from below.
    while k + 1 < len(steps):
        step = steps[k]
        bid, ask = _expected_from_open(core, step, at_ns)  # type: ignore[arg-type]
        bid_rate, ask_rate = step["tested"][0], step["tested"][1]
        for c in range(len(traces) if core["tests_excitation"] else 0):
            trace = traces[c]
            kept = _fade(trace["decay"] * (at_ns - core["now_ns"]) / SECOND_NS)
            bid += core["mean_count"][0] * trace["pending"][0] * (1 - kept)
            ask += core["mean_count"][1] * trace["pending"][1] * (1 - kept)
            bid_rate += trace["decay"] * trace["pending"][0] * kept
            ask_rate += trace["decay"] * trace["pending"][1] * kept
        rate = _in_scope(scope, bid_rate * core["mean_count"][0], ask_rate * core["mean_count"][1])
        leap_ns = max(goal - _in_scope(scope, bid, ask), 0.0) / rate * SECOND_NS
        if not at_ns + leap_ns < steps[k + 1]["start_ns"]:
            at_ns = float(steps[k + 1]["start_ns"])
            k += 1
        elif leap_ns < 1 or not core["tests_excitation"]:
            return min(int(at_ns + leap_ns) + 1, core["close_ns"])
        else:
            at_ns += leap_ns
    return core["close_ns"]  # type: ignore[no-any-return]


@compiled
def intensities(state: CusumArrays, at_ns: int) -> tuple[float, float]:
    """The bid's and the ask's intensity at `at_ns`, or now if that is later."""
    core = state.core[0]
    traces = state.traces
    steps = state.steps
    k = core["step"]
    seconds = max(at_ns - core["now_ns"], 0) / SECOND_NS
    while k + 2 < len(steps) and steps[k + 1]["start_ns"] <= at_ns:
        k += 1
    bid, ask = steps[k]["baseline"][0], steps[k]["baseline"][1]
    for c in range(len(traces)):
        rate = traces[c]["rate"] * _fade(traces[c]["decay"] * seconds)
        bid += rate * traces[c]["pending"][0]
        ask += rate * traces[c]["pending"][1]
    return bid, ask


@compiled
def evidence(state: CusumArrays, rows: Records, open_ns: int, out: Floats) -> None:
    """What a session's sweeps bring to any watch, whatever its threshold.

    Row n of `out` becomes the counts expected on the bid and on the ask before sweep n, and the
    event's share. One more row runs to the close. The state is put back to the open first.
    A row of depth 0 only marks a time.
    """
    core = state.core[0]
    traces = state.traces
    steps = state.steps
    core["now_ns"] = core["step"] = 0
    for k in range(len(traces)):
        traces[k]["pending"][:] = traces[k]["fresh"][:] = 0.0
    for n in range(len(rows)):
        out[n, 0], out[n, 1] = _pass_time(core, traces, steps, rows[n]["ts_ns"] - open_ns)
        out[n, 2] = 0.0
        if rows[n]["depth"]:
            out[n, 2] = _take_sweep(core, traces, steps, rows[n]["side"], rows[n]["volume"])
    last = len(rows)
    out[last, 0], out[last, 1] = _pass_time(core, traces, steps, core["close_ns"])
    out[last, 2] = 0.0
