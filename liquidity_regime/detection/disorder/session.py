"""The disorder statistic of one session: how it stands at the open, and what it then says."""

from collections.abc import Iterator

import numpy as np

from liquidity_regime.core.arrays import Floats, Records
from liquidity_regime.core.hours import DAY_S, NEVER_NS, SECOND_NS, Session
from liquidity_regime.detection.disorder import statistic
from liquidity_regime.detection.disorder.parameters import MEASURES, Baseline
from liquidity_regime.detection.disorder.record import Disorder, DisorderChange
from liquidity_regime.detection.disorder.statistic import COUNT, FLOWS, NO_TRACE, STATE, STEP, TEST
from liquidity_regime.feeds.calendars import close_of
from liquidity_regime.hawkes.baseline import bin_edges_ns
from liquidity_regime.hawkes.process import HawkesProcess

DEVIATION_S = 10  # a measure's deviation is that of its sum over this long
_MOST_BOOK_DEVIATIONS = 2.0  # the spread and the depth jump and then stay, so they are clipped
_LONGEST_EDGE_S = 300  # of the open and of the close
_EDGE_SHARE = 1 / 40
_WAKE_OF_PEAK_S = 60
_NAMED_SHARE = 0.15  # of the evidence, for a measure to be named


class SessionStatistic:
    """The arrays of the compiled statistic, set up for a session.

    Attributes
    ----------
    state, test, steps
        One `STATE` record, one `TEST` record, and the session's `STEP` records.
    """

    def __init__(
        self,
        process: HawkesProcess,
        baseline: Baseline,
        threshold: float,
        session: Session,
        calendar: str,
    ) -> None:
        self.session = session
        first_ns, last_ns = _between_open_and_close(session, calendar)
        self.steps = _steps(process, baseline, session)
        self.test = np.zeros(1, TEST)
        self.test["open_ns"] = session.open_ns
        self.test["last_ns"] = last_ns
        self.test["settles"] = process.definition.reads_book
        breaks_ns = [end_ns - start_ns for start_ns, end_ns in session.clock.breaks_ns]
        self.test["break_ns"] = min(breaks_ns, default=NEVER_NS)
        self.test["opening_ns"] = first_ns - session.open_ns
        self.test["threshold"] = threshold
        self.test["power"] = baseline.power
        self.test["memory_s"] = baseline.memory_s
        self.test["scale"], self.test["limit"] = scales_and_limits(baseline)
        self.state = np.zeros(1, STATE)
        for name in ("second_ns", "paused_ns", "change_ns"):
            self.state[name] = session.open_ns
        self.state["first_ns"] = first_ns
        self.state["measures"][0, FLOWS:] = np.nan

    def take(
        self, findings: Records, bars: Records, until_ns: int, trace: Records = NO_TRACE
    ) -> Iterator[DisorderChange]:
        """Take what became known by `until_ns`, which is no later than the close."""
        while True:
            was_active = self.state["active"][0]
            found, barred, change_ns = statistic.follow(
                self.state, self.test, self.steps, findings, bars, until_ns, trace
            )
            if not change_ns:
                return
            findings = findings[found:]
            bars = bars[barred:]
            if was_active:
                yield DisorderChange(change_ns, None)
            if self.state["active"][0]:
                yield DisorderChange(change_ns, self._disorder(change_ns))

    def _disorder(self, ts_ns: int) -> Disorder:
        state = self.state[0]
        parts = np.maximum(state["parts"], 0)
        named = [m for m in np.argsort(-parts) if parts[m] >= _NAMED_SHARE * parts.sum()]
        bid, ask = state["swept"]
        lean = (ask - bid) / (ask + bid or 1) + state["move_bps"] / (state["path_bps"] or 1)
        return Disorder(
            ts_ns=ts_ns,
            side="bid" if lean < 0 or (lean == 0 and state["bid_is_thinner"]) else "ask",
            evidence="+".join(MEASURES[m] for m in named),
            change_ns=int(state["change_ns"]),
            sweeps=int(state["sweeps"]),
            move_bps=round(float(state["move_bps"]), 2),
        )


def scales_and_limits(baseline: Baseline) -> tuple[Floats, Floats]:
    """For each of `MEASURES`, what its excess is multiplied by, and the most that may give."""
    scales = np.zeros(COUNT)
    limits = np.full(COUNT, np.inf)
    for name, measure in baseline.measures.items():
        m = MEASURES.index(name)
        scales[m] = measure.weight / measure.deviation
        if m >= FLOWS:
            limits[m] = measure.weight * _MOST_BOOK_DEVIATIONS / DEVIATION_S
    return scales, limits


def _between_open_and_close(session: Session, calendar: str) -> tuple[int, int]:
    """When the open is over and when the close begins. A market that never closes has neither."""
    length_s = session.hours.length_s
    edge_s = 0 if length_s == DAY_S else min(round(_EDGE_SHARE * length_s), _LONGEST_EDGE_S)
    close_ns = close_of(calendar, session)
    if close_ns == session.open_ns:  # a holiday, on which the feed knows better if it sends data
        close_ns = session.close_ns
    return session.open_ns + edge_s * SECOND_NS, close_ns - edge_s * SECOND_NS


def _steps(process: HawkesProcess, baseline: Baseline, session: Session) -> Records:
    """The usual curves. The flows also follow the process's peaks and its weekend level."""
    bins = len(next(iter(baseline.measures.values())).usual)
    bins_ns = bin_edges_ns(session, bins)[:-1]
    factors_ns, factors = process.factors_on(session, _WAKE_OF_PEAK_S)
    starts_ns = np.union1d(bins_ns, factors_ns[:-1])
    steps = np.ones(len(starts_ns), STEP)
    steps["start_ns"] = starts_ns
    in_bin = np.searchsorted(bins_ns, starts_ns, "right") - 1
    for name, measure in baseline.measures.items():
        steps["usual"][:, MEASURES.index(name)] = np.array(measure.usual)[in_bin]
    steps["usual"][:, :FLOWS] *= factors[np.searchsorted(factors_ns, starts_ns, "right") - 1, None]
    return steps
