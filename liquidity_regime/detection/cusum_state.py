"""The state of the compiled CUSUM: what each field holds, and how it stands at the open.

Times are nanoseconds since the session's open. A pair "by side" is the bid's value and then the
ask's, and a pair "by direction" is the upward test's and then the downward one's.
"""

import numpy as np

from liquidity_regime.core.arrays import Records
from liquidity_regime.core.errors import InputError
from liquidity_regime.core.hours import SECOND_NS, Session
from liquidity_regime.core.jit import compiled
from liquidity_regime.core.structs import Struct, StructType
from liquidity_regime.detection.settings import DetectorSettings
from liquidity_regime.detection.signal import SCOPES
from liquidity_regime.hawkes.baseline import StepRate, bin_edges_ns
from liquidity_regime.hawkes.process import HawkesProcess, release_rate

# The clock, and the constants of the test. There is one such record.
CORE = np.dtype(
    [
        ("now_ns", "<i8"),  # the time up to which everything below has been worked out
        ("step", "<i8"),  # the index of the `STEP` that holds `now_ns`
        ("close_ns", "<i8"),
        ("tests_background", "<i8"),  # 1 if a regime multiplies the baseline alone
        ("tests_excitation", "<i8"),  # 1 if it multiplies the excitation too
        ("counts_levels", "<i8"),  # 1 if a sweep counts once for each level that it emptied
        ("mark_exponent", "<f8", 2),  # by side: a sweep's impact is volume ** exponent / norm
        ("mark_norm", "<f8", 2),
        ("mean_count", "<f8", 2),  # by side: what a sweep counts for on average
        ("rise", "<f8", 2),  # by direction: rho - 1
        ("unit", "<f8", 2),  # by direction: 1 / |ln rho|, which turns a log ratio into sweeps
    ]
)
# What past sweeps have left behind. There is one record for each distinct decay of the model.
TRACE = np.dtype(
    [
        ("decay", "<f8"),  # per second
        ("rate", "<f8"),  # the intensity that one pending offspring adds
        ("weight", "<f8", (2, 2)),  # a sweep's mean offspring, by target side and source side
        ("pending", "<f8", 2),  # by side: the offspring that is still due
        ("fresh", "<f8", 2),  # the part of `pending` that sweeps at `now_ns` itself have added
    ]
)
# A stretch of the session in which the model's rates are constant. The last starts at the close.
STEP = np.dtype(
    [
        ("start_ns", "<i8"),
        ("baseline", "<f8", 2),  # by side, in sweeps per second
        ("tested", "<f8", 2),  # by side: the baseline, or the reference path for `day-vs-day`
        ("total", "<f8", 2),  # the integral of `tested` from the open to `start_ns`
    ]
)
# One CUSUM statistic. Watch 2 * scope is a scope's upward one, and the next its downward one.
WATCH = np.dtype(
    [
        ("active", "<i8"),  # 1 while its regime holds, and it looks for the regime's end
        ("due_ns", "<i8"),  # when it raises its alarm if no sweep comes
        ("value", "<f8"),  # the statistic, in sweeps
        ("threshold", "<f8"),
        ("observed", "<f8"),  # the sweeps that it has counted since the open
        ("expected", "<f8"),  # and those that the model has expected
        ("zero_ns", "<i8"),  # when `value` last stood at 0, which estimates the change time
        ("zero_observed", "<f8"),  # `observed` and `expected` at that time
        ("zero_expected", "<f8"),
    ]
)


class _CusumArraysType(StructType):
    pass


class CusumArrays(Struct, numba_type=_CusumArraysType):
    """The arrays of a `CusumState`, as one argument for compiled code."""

    core: Records
    traces: Records
    steps: Records
    watches: Records


class CusumState:
    """The CUSUM of one session, which starts at the open with its thresholds unset.

    Attributes
    ----------
    core, traces, steps, watches
        Arrays of `CORE`, `TRACE`, `STEP` and `WATCH` records. Change them only in place.
    arrays
        What the functions of `cusum` take. It shares the arrays' memory.
    """

    def __init__(self, model: HawkesProcess, settings: DetectorSettings, session: Session) -> None:
        self.core = _core(model, settings, session)
        self.traces = _traces(model)
        self.steps = _steps(model, settings, session)
        self.watches = np.zeros(2 * len(SCOPES), WATCH)
        self.arrays = _pack_arrays(self.core, self.traces, self.steps, self.watches)


@compiled
def _pack_arrays(core: Records, traces: Records, steps: Records, watches: Records) -> CusumArrays:
    return CusumArrays(core, traces, steps, watches)


def _core(model: HawkesProcess, settings: DetectorSettings, session: Session) -> Records:
    core = np.zeros(1, CORE)
    core["close_ns"] = session.close_ns - session.open_ns
    core["tests_background"] = settings.test == "background"
    core["tests_excitation"] = settings.test == "intensity"
    core["counts_levels"] = settings.count == "levels"
    core["mark_exponent"] = model.mark_exponent
    core["mark_norm"] = model.mark_norm
    shares = np.array(model.depth_shares)
    mean_depths = shares @ np.arange(1, shares.shape[1] + 1)
    core["mean_count"] = mean_depths if settings.count == "levels" else 1
    rhos = np.array([settings.rho_up, settings.rho_down])
    core["rise"] = rhos - 1
    core["unit"] = 1 / np.abs(np.log(rhos))
    return core


def _traces(model: HawkesProcess) -> Records:
    decays = np.unique(model.decays)
    traces = np.zeros(len(decays), TRACE)
    traces["decay"] = decays
    traces["rate"] = release_rate(decays, model.tick_s)
    traces["weight"] = [np.sum(model.weights, axis=0, where=model.decays == d) for d in decays]
    return traces


def _steps(model: HawkesProcess, settings: DetectorSettings, session: Session) -> Records:
    tested = baseline = model.baseline_on(session)
    if settings.test == "day-vs-day":
        if model.reference_path is None:
            raise InputError(
                "The day-vs-day test needs the model's reference_path.", "Use a model from `fit`."
            )
        path = np.array(model.reference_path) * model.day_factor(session.day)
        tested = StepRate(bin_edges_ns(session, path.shape[1]), path)
    starts_ns = np.union1d(baseline.edges_ns, tested.edges_ns)
    steps = np.zeros(len(starts_ns), STEP)
    steps["start_ns"] = starts_ns - session.open_ns
    for name, table in (("baseline", baseline), ("tested", tested)):
        steps[name] = table.rates.T[np.searchsorted(table.edges_ns[:-1], starts_ns, "right") - 1]
    lengths_s = np.diff(starts_ns)[:, None] / SECOND_NS
    steps["total"][1:] = np.cumsum(steps["tested"][:-1] * lengths_s, axis=0)
    return steps
