"""The regimes of one session, on the exchange's clock."""

from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field

from liquidity_regime.core.hours import Session
from liquidity_regime.core.settings import Settings
from liquidity_regime.detection import cusum
from liquidity_regime.detection.calibration import Thresholds
from liquidity_regime.detection.machine import new_machine
from liquidity_regime.detection.settings import DetectorSettings
from liquidity_regime.detection.signal import SCOPES, Regime, Signal
from liquidity_regime.hawkes.model import Model

type _Size = Annotated[float, Field(ge=0)]
type _Positive = Annotated[float, Field(gt=0)]
type _Time = Annotated[int, Field(ge=-(2**50), lt=2**62)]


class Spell(NamedTuple):
    """A scope's regime, and the scope's totals at its estimated start."""

    regime: Regime
    alarm_ns: int
    change_ns: int
    observed: float = 0.0
    expected: float = 0.0


class _SavedWatch(Settings):
    value: _Size
    threshold: _Positive
    observed: float
    expected: float
    zero_ns: _Time
    zero_observed: float
    zero_expected: float


class _SavedTrace(Settings):
    decay: _Positive
    pending: tuple[_Size, _Size]
    fresh: tuple[_Size, _Size]


class SavedSession(Settings):
    """All that a session has learnt. It does not depend on the model's shape."""

    now_ns: _Time
    spells: tuple[Spell, Spell, Spell]
    watches: tuple[_SavedWatch, ...] = Field(min_length=6, max_length=6)
    traces: tuple[_SavedTrace, ...] = Field(max_length=1000)


class SessionState:
    """The compiled CUSUM of one session, and the regimes that its alarms have declared."""

    def __init__(
        self, model: Model, settings: DetectorSettings, thresholds: Thresholds, session: Session
    ) -> None:
        self.session, self.open_ns, self.close_ns = session, session.open_ns, session.close_ns
        self.machine = new_machine(model, settings, session)
        self.machine.watches["threshold"] = np.ravel(thresholds)
        self.spells = [Spell(Regime.NORMAL, self.open_ns, self.open_ns)] * len(SCOPES)

    @property
    def now_ns(self) -> int:
        return self.open_ns + int(self.machine.cores["now_ns"][0])

    def move(self, ts_ns: int, watched: bool) -> None:
        cusum.move(*self.machine, min(ts_ns, self.close_ns) - self.open_ns, watched)

    def next_ns(self) -> int:
        """The time of the next alarm if no event comes, or else the close."""
        due_ns = cusum.forecast(*self.machine)
        return self.now_ns if due_ns == cusum.ALARM_NOW else self.open_ns + due_ns

    def raise_alarms(self) -> list[int]:
        """Act on the watches that are due, and return the scopes whose regime has changed."""
        watches, now_ns = self.machine.watches, self.now_ns
        before = [spell.regime for spell in self.spells]
        due = np.flatnonzero(watches["due_ns"] <= now_ns - self.open_ns).tolist()
        for w in sorted(due, key=lambda w: not watches[w]["active"]):  # exits go first
            watch, rival = watches[w], watches[w ^ 1]
            regime = Regime.NORMAL if watch["active"] else (Regime.SURGE, Regime.CALM)[w % 2]
            change_ns = self.open_ns + int(watch["zero_ns"])
            totals = float(watch["zero_observed"]), float(watch["zero_expected"])
            self.spells[w // 2] = Spell(regime, now_ns, change_ns, *totals)
            watch["active"], watch["value"] = not watch["active"], 0
            if watch["active"] and rival["active"]:
                rival["active"], rival["value"] = False, 0
        self.move(now_ns, watched=False)
        return [s for s, regime in enumerate(before) if self.spells[s].regime is not regime]

    def intensities(self, ts_ns: int) -> tuple[float, float]:
        cores, traces, steps, _ = self.machine
        return cusum.intensities(cores, traces, steps, ts_ns - self.open_ns)

    def signal(self, scope: int, ts_ns: int, known_ns: int, stale: bool) -> Signal:
        """How `scope` stands at `ts_ns` if nothing happens until then."""
        cores, traces, steps, watches = self.machine
        watches = watches.copy()
        to_ns = min(ts_ns, self.close_ns) - self.open_ns
        cusum.move(cores.copy(), traces.copy(), steps, watches, to_ns, not stale)
        pair = watches[2 * scope], watches[2 * scope + 1]
        thresholds = [float(watch["threshold"]) for watch in pair]
        values = [min(float(w["value"]), m) for w, m in zip(pair, thresholds, strict=True)]
        up, down = (thresholds[k] - values[k] if pair[k]["active"] else values[k] for k in (0, 1))
        spell, (bid, ask) = self.spells[scope], self.intensities(ts_ns)
        observed = float(pair[0]["observed"]) - spell.observed
        expected = float(pair[0]["expected"]) - spell.expected
        return Signal(
            ts_ns=known_ns,
            scope=SCOPES[scope],
            regime=spell.regime,
            alarm_ns=spell.alarm_ns,
            change_ns=spell.change_ns,
            ratio=observed / expected if expected > 0 else 1.0,
            up=up,
            down=down,
            up_threshold=thresholds[0],
            down_threshold=thresholds[1],
            bid_intensity=bid,
            ask_intensity=ask,
            pressure=(ask - bid) / (ask + bid),
            stale=stale,
        )

    def save(self) -> SavedSession:
        def listed(records: cusum.Records, schema: type[Settings]) -> list[dict[str, object]]:
            return [{name: row[name].tolist() for name in schema.model_fields} for row in records]

        return SavedSession.model_validate(
            {
                "now_ns": self.now_ns,
                "spells": self.spells,
                "watches": listed(self.machine.watches, _SavedWatch),
                "traces": listed(self.machine.traces, _SavedTrace),
            }
        )

    def load(self, saved: SavedSession) -> None:
        """Continue from `saved`, which another model may have produced.

        A statistic keeps its fraction of the threshold, and excitation goes to the nearest decay.
        """
        self.move(saved.now_ns, watched=False)
        self.spells = list(saved.spells)
        _, traces, _, watches = self.machine
        for w, old in enumerate(saved.watches):
            scale = watches[w]["threshold"] / old.threshold
            for name, value in old.model_dump(exclude={"threshold"}).items():
                watches[w][name] = value * scale if name == "value" else value
            watches[w]["active"] = self.spells[w // 2].regime is (Regime.SURGE, Regime.CALM)[w % 2]
        for trace in saved.traces:
            nearest = np.abs(np.log(traces["decay"] / trace.decay)).argmin()
            traces["pending"][nearest] += trace.pending
            traces["fresh"][nearest] += trace.fresh
