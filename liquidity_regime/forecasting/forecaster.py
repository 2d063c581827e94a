"""The forecasts of a running market. A live indicator and a file's table both come from here."""

import math
from collections import deque
from collections.abc import Iterable, Sequence

import numpy as np

from liquidity_regime.core.arrays import Records
from liquidity_regime.core.hours import NEVER_NS, Session, TradingHours
from liquidity_regime.detection.tracker import SignalState
from liquidity_regime.feeds.tape import ROW, Tape
from liquidity_regime.forecasting.activity import (
    BAR_MEMORIES_S,
    BAR_NS,
    BAR_S,
    EDGE,
    SWEEPS,
    VOLUME,
    Expectation,
    RecentBars,
    UsualDay,
    bars_between,
    bins_of,
    edge_of,
    inputs_of,
    multiples,
    prior_weights,
)
from liquidity_regime.forecasting.outlook import REGIME_SCORES, Outlook
from liquidity_regime.forecasting.parameters import MEASURES, ForecastModel
from liquidity_regime.forecasting.recent import RecentMarket
from liquidity_regime.trades_through.findings import FINDING, Finding

_MOST_EDGES = 25 * 3600 // BAR_S + 1  # of the longest session
_PACE_S = 300

# What is expected and the pace, by the latest bar's end, the regime, and whether sweeps count.
type Expectations = dict[tuple[int, int, bool], tuple[Expectation, float]]


class Forecaster:
    """Follows one market, and gives an `Outlook` whenever it is asked.

    It can start without a model and be given one later, as after a warm-up. Its answers depend on
    the rows and findings that arrived by the time asked for, and not on how often it is asked.

    Parameters
    ----------
    tapes, findings
        A recorded day, which it takes in as time passes. A live feed goes to `feed` instead.
    expectations
        Where forecasters of the same model and recorded day share what they have worked out.
    """

    def __init__(
        self,
        model: ForecastModel | None,
        tapes: Iterable[Tape] = (),
        findings: Records | None = None,
        expectations: Expectations | None = None,
    ) -> None:
        self._expectations = expectations
        self._market = RecentMarket()
        self._tapes = iter(tapes)
        self._tape: Tape = np.empty(0, ROW)
        self._findings = np.empty(0, FINDING) if findings is None else findings
        self._row = 0
        self._finding = 0
        self._edges: deque[tuple[int, tuple[float, ...]]] = deque(maxlen=_MOST_EDGES)
        self._next_edge_ns = 0
        self._model = model
        self._session_forecasts: _SessionForecasts | None = None
        self._open_ns = NEVER_NS  # the next open, at which the past is forgotten
        self._compile()

    def _compile(self) -> None:
        """Run all the compiled code that a live feed needs, before its first message."""
        self._take(0)
        self._market.read(0)
        RecentBars(np.ones(len(MEASURES))).add(
            bars_between(np.zeros(1, np.int64), np.zeros(1, EDGE)), np.empty((0, len(MEASURES)))
        )

    def use_model(self, model: ForecastModel) -> None:
        """Go on with another model. What the session has shown so far is kept."""
        self._model = model
        self._session_forecasts = None

    def feed(self, tape: Tape, findings: Sequence[Finding]) -> None:
        """Take a live feed's next rows, and what the extractor found up to them."""
        if findings:
            new = np.array(findings, FINDING)
            self._findings = np.append(self._findings[self._finding :], new)
            self._finding = 0
        if len(tape):
            self._tape = tape
            self._row = 0
            last_ns = int(tape["ts_ns"][-1])
            self._pass_edges(last_ns - 1, first_ns=int(tape["ts_ns"][0]))
            self._market.take_rows(tape, self._row, NEVER_NS)
            self._row = len(tape)

    def read(self, now_ns: int, signal: SignalState, *, sweeps: bool = True) -> Outlook | None:
        """The outlook at `now_ns`, or None without a model.

        With `sweeps` false it is the twin's, which knows nothing of sweeps or regimes.
        """
        if (model := self._model) is None:
            return None
        self._pass_edges(now_ns, first_ns=self._first_ns(now_ns))
        self._take(now_ns)
        day = self._session_forecasts
        if day is None or now_ns >= day.session.close_ns:
            session = model.process.hours.session_at(now_ns)
            day = self._session_forecasts = _SessionForecasts(model, session, self._expectations)
        reading = self._market.read(now_ns)
        regime = REGIME_SCORES[signal.regime] if sweeps else 0
        expectation, pace = day.expect(self._edges, regime, sweeps=sweeps)
        if (learned := model.learned) is None:
            return Outlook(now_ns, math.nan, math.nan, math.nan, expectation, None, None)
        weights = day.move_weights[sweeps]
        unit_bps = float(reading["unit_bps"])
        lean = REGIME_SCORES[signal.ask_regime] - REGIME_SCORES[signal.bid_regime]
        move = float(reading["inputs"] @ weights[:-1] + lean * weights[-1])
        return Outlook(
            now_ns=now_ns,
            move_bps=move * unit_bps,
            average_spread_bps=unit_bps,
            pace=pace,
            expectation=expectation,
            learned=learned,
            weights=learned.weights(sweeps=sweeps),
        )

    def _first_ns(self, now_ns: int) -> int:
        """When the first bar may begin: at the first row or finding of a recorded day."""
        if self._next_edge_ns:
            return now_ns
        self._take(0)
        firsts = [*self._tape["ts_ns"][:1].tolist(), *self._findings["known_ns"][:1].tolist()]
        return int(min([now_ns, *firsts]))

    def _pass_edges(self, until_ns: int, *, first_ns: int) -> None:
        """Keep a reading at each edge of a bar up to `until_ns`, and start afresh at an open."""
        if self._next_edge_ns < until_ns - _MOST_EDGES * BAR_NS:  # the first time, or a long gap
            self._next_edge_ns = -(-first_ns // BAR_NS) * BAR_NS
        while (edge_ns := self._next_edge_ns) <= until_ns:
            if edge_ns >= self._open_ns:
                self._take(self._open_ns - 1)
                self._market.restart()
            self._take(edge_ns)
            self._edges.append((edge_ns, edge_of(self._market.read(edge_ns))))
            self._next_edge_ns += BAR_NS
            if self._model and not edge_ns < self._open_ns < NEVER_NS:
                self._open_ns = _next_open_ns(self._model.process.hours, edge_ns)

    def _take(self, until_ns: int) -> None:
        self._finding = self._market.take_findings(self._findings, self._finding, until_ns)
        self._row = self._market.take_rows(self._tape, self._row, until_ns)
        while self._row == len(self._tape):
            tape = next(self._tapes, None)
            if tape is None:
                return
            self._tape = tape
            self._row = self._market.take_rows(tape, 0, until_ns)


def _next_open_ns(hours: TradingHours, after_ns: int) -> int:
    session = hours.session_at(after_ns)
    if session.open_ns > after_ns:
        return session.open_ns
    return hours.session_at(session.close_ns).open_ns


class _SessionForecasts:
    """A model's forecasts of activity through one session."""

    def __init__(self, model: ForecastModel, session: Session, shared: Expectations | None) -> None:
        self.session = session
        self._seen_ns = session.open_ns
        if learned := model.learned:
            usual = np.array(learned.usual).T
            typical_bar = np.array(learned.typical_bar)
            learners = {True: learned.full, False: learned.without_sweeps}
            self.move_weights = {key: np.array(each.move) for key, each in learners.items()}
            self._weights = {key: np.array(each.activity) for key, each in learners.items()}
        else:
            process = model.process
            usual = np.full((process.bins, len(MEASURES)), np.nan)
            typical_bar = np.ones(len(MEASURES))
            sweeps_per_s = process.mean_rates.sum(axis=0) * process.day_factor(session.day)
            usual[:, SWEEPS] = sweeps_per_s * BAR_S
            self._weights = {True: prior_weights(), False: 0 * prior_weights()}
        self._usual = UsualDay(usual, session)
        self._recent = RecentBars(typical_bar)
        self._average_volume = float(usual[:, VOLUME].mean())
        self._log_ratios = np.zeros((1, len(MEASURES), len(BAR_MEMORIES_S)))
        self._is_shared = shared is not None
        self._answers = {} if shared is None else shared

    def expect(
        self, edges: Sequence[tuple[int, tuple[float, ...]]], regime: int, *, sweeps: bool
    ) -> tuple[Expectation, float]:
        """What is expected after the latest of `edges`, and the pace."""
        edge_ns = max(edges[-1][0], self._seen_ns) if edges else self._seen_ns
        if (answer := self._answers.get((edge_ns, regime, sweeps))) is None:
            if edge_ns > self._seen_ns:
                self._take_bars(edges)
            inputs = inputs_of(self._log_ratios, np.array([regime]))[0]
            log_ratio = np.einsum("msi,mi->sm", self._weights[sweeps], inputs)
            expectation = Expectation(multiples(log_ratio), self._usual)
            expected, _, bars_ahead = expectation.sums(edge_ns, _PACE_S)
            average = bars_ahead * self._average_volume
            pace = float(expected[VOLUME]) / average if average > 0 else 1.0
            answer = self._answers[edge_ns, regime, sweeps] = expectation, pace
        return answer

    def _take_bars(self, edges: Sequence[tuple[int, tuple[float, ...]]]) -> None:
        count = min((edges[-1][0] - self._seen_ns) // BAR_NS + 1, len(edges))
        times_ns, readings = zip(*(edges[k] for k in range(-count, 0)), strict=True)
        bars = bars_between(np.array(times_ns), np.array(list(readings), EDGE))
        usual = self._usual.per_bar[bins_of(bars, self.session, len(self._usual.per_bar))]
        if len(log_ratios := self._recent.add(bars, usual)):
            self._log_ratios = log_ratios[-1:].copy()
        self._seen_ns = times_ns[-1]
        if not self._is_shared:
            self._answers.clear()
