"""What the reference days themselves say about alarms.

A simulation lacks the slow swings of real days, so thresholds that come from it let too much
through. Here each day is judged against a baseline that was fitted without it.
"""

import numpy as np

from liquidity_regime.core.arrays import Floats, Ints, Records
from liquidity_regime.detection import cusum
from liquidity_regime.detection.alarm_rates import LEAST_SESSIONS, AlarmRates
from liquidity_regime.detection.calibration import MIN_THRESHOLD
from liquidity_regime.detection.cusum_state import CusumState
from liquidity_regime.detection.disorder.fitting import fit_disorder
from liquidity_regime.detection.evidence import NO_SWEEP, Evidence
from liquidity_regime.detection.model import DetectionModel, RegimeRates
from liquidity_regime.detection.settings import DetectorSettings
from liquidity_regime.detection.signal import SCOPES
from liquidity_regime.feeds.calendars import NO_CALENDAR
from liquidity_regime.hawkes.baseline import bin_edges_ns
from liquidity_regime.hawkes.process import HawkesProcess
from liquidity_regime.trades_through.events import EVENT, Events

_PULL_SWEEPS = 5.0  # keeps a bin with few sweeps on the other days near the fitted baseline
_THRESHOLDS = np.geomspace(1e5, MIN_THRESHOLD, 400)


def fit_detection(
    process: HawkesProcess,
    events: Events,
    settings: DetectorSettings | None = None,
    calendar: str = NO_CALENDAR,
) -> DetectionModel:
    """Add the regimes' rates under `settings`, and the disorder alarm, to a process of `events`."""
    if settings is None or settings.test != "background":
        settings = DetectorSettings()
    is_enough = events.watched_sessions >= LEAST_SESSIONS
    return DetectionModel(
        **dict(process),
        regime_rates=_regime_rates(process, events, settings) if is_enough else None,
        disorder=fit_disorder(process, events, calendar),
    )


def _regime_rates(
    process: HawkesProcess, events: Events, settings: DetectorSettings
) -> RegimeRates:
    days = [_Day(process, own, settings) for own in events.by_session()]
    all_days = np.sum([day.sums for day in days], axis=0)
    tables = [day.table_at(_level(all_days - day.sums) / _level(all_days)) for day in days]
    sides = np.concatenate([day.sides for day in days])
    counts = np.concatenate([day.counts for day in days])
    evidence = Evidence(np.concatenate(tables), sides, counts)

    def rates(scope: int, rho: float) -> AlarmRates:
        return AlarmRates.of(
            evidence.walk(scope, rho).entries, _THRESHOLDS, events.watched_sessions
        )

    return RegimeRates(
        rho_up=settings.rho_up,
        rho_down=settings.rho_down,
        count=settings.count,
        watches=tuple(
            (rates(scope, settings.rho_up), rates(scope, settings.rho_down))
            for scope in range(len(SCOPES))
        ),
    )


def _level(sums: Floats) -> Floats:
    """The baseline that some days call for, as a multiple of the fitted one: a step of EM."""
    observed, expected = sums
    return np.asarray((observed + _PULL_SWEEPS) / (expected + _PULL_SWEEPS))


class _Day:
    """One day's evidence, with a row for each sweep and for each edge of a window or a bin.

    Attributes
    ----------
    sums
        The background sweeps that were observed and those that were expected, by bin and side.
    """

    def __init__(self, process: HawkesProcess, events: Events, settings: DetectorSettings) -> None:
        (session,) = events.sessions
        edges_ns = bin_edges_ns(session, process.bins)
        windows_ns = np.column_stack([events.windows["start_ns"], events.windows["end_ns"]]).ravel()
        rows = _with_marks(events.rows, np.union1d(edges_ns[:-1], windows_ns))
        self._table = np.empty((len(rows) + 1, 3))
        state = CusumState(process, settings, session)
        cusum.evidence(state.arrays, rows, session.open_ns, self._table)

        # Each row holds what was expected since the row before it.
        since_ns = np.append(session.open_ns, rows["ts_ns"])
        self._table[np.searchsorted(windows_ns, since_ns, "right") % 2 == 0, :2] = 0
        self._bins = np.searchsorted(edges_ns[:-1], since_ns, "right") - 1
        self.sides: Ints = np.append(rows["side"], NO_SWEEP)
        depths = np.maximum(rows["depth"], 1)
        self.counts: Ints = np.append(depths if settings.count == "levels" else depths**0, 0)
        self.sums = np.zeros((2, process.bins, 2))
        for side in range(2):
            observed = self._table[:, 2] * self.counts * (self.sides == side)
            self.sums[0, :, side] = np.bincount(self._bins, observed, process.bins)
            self.sums[1, :, side] = np.bincount(self._bins, self._table[:, side], process.bins)

    def table_at(self, factors: Floats) -> Floats:
        """The evidence if the baseline were multiplied by `factors`, by bin and side."""
        shares = self._table[:, 2]
        own = factors[self._bins, self.sides] * shares
        return np.column_stack([self._table[:, :2] * factors[self._bins], own / (own + 1 - shares)])


def _with_marks(sweeps: Records, times_ns: Ints) -> Records:
    """The sweeps, with a row of depth 0 at each of `times_ns`."""
    marks = np.zeros(len(times_ns), EVENT)
    marks["ts_ns"] = times_ns
    marks["side"] = NO_SWEEP
    return np.insert(sweeps, np.searchsorted(sweeps["ts_ns"], times_ns), marks)
