"""An indicator's disorder alarm, which comes and goes with its model."""

from collections.abc import Callable, Sequence

import numpy as np

from liquidity_regime.core.arrays import Records
from liquidity_regime.core.hours import NEVER_NS
from liquidity_regime.detection import DetectorSettings
from liquidity_regime.detection.disorder.alarm import DisorderAlarm
from liquidity_regime.detection.disorder.record import DisorderChange, DisorderState
from liquidity_regime.model import Model
from liquidity_regime.trades_through.bars import NO_BARS
from liquidity_regime.trades_through.findings import FINDING, NO_FINDINGS, RESUME, Finding

_NONE = DisorderState()


class Disorders:
    """Feeds the alarm, if there is one.

    Attributes
    ----------
    alarm
        None during a warm-up, with a model that has no alarm, and when it is turned off.
    lacks_alarm
        Whether an alarm is wanted, and the model needs a refit for it.
    on_change
        What the indicator calls at each start and end of a disorder.
    """

    def __init__(self, settings: DetectorSettings | None) -> None:
        self._settings = settings or DetectorSettings()
        self.on_change: Callable[[DisorderChange], None] = lambda _: None
        self.start_afresh(None)

    def start_afresh(self, model: Model | None) -> None:
        self.alarm: DisorderAlarm | None = model.disorder_alarm(self._settings) if model else None
        self.lacks_alarm = bool(model and self._settings.disorder_alarms and not model.disorder)
        self._warm_up_bars: list[Records] | None = None

    def begin_warm_up(self) -> None:
        """Keep the bars until the first model comes."""
        self._warm_up_bars = []

    def use_model(self, model: Model, warm_up: Sequence[Finding], alive_ns: int | None) -> None:
        """Go on with another model. A first one catches up on the `warm_up`.

        `alive_ns` is the present time if the feed is alive.
        """
        earlier = self.alarm
        bars = np.concatenate([NO_BARS, *(self._warm_up_bars or ())])
        self.start_afresh(model)
        if self.alarm and earlier:
            self.alarm.continue_from(earlier)
        elif warm_up:
            self.take(warm_up, bars, 0)
        elif alive_ns is not None:
            self.take([Finding(RESUME, alive_ns, alive_ns)], NO_BARS, alive_ns)

    @property
    def now(self) -> DisorderState:
        return self.alarm.now if self.alarm else _NONE

    @property
    def due_ns(self) -> int:
        return self.alarm.due_ns if self.alarm else NEVER_NS

    def take(
        self, findings: Sequence[Finding], bars: Records, now_ns: int
    ) -> Sequence[DisorderChange]:
        alarm = self.alarm
        if self._warm_up_bars is not None and len(bars):
            self._warm_up_bars.append(bars)
        if alarm is None or not (findings or len(bars) or now_ns >= alarm.due_ns):
            return ()
        return alarm.take(np.array(findings, FINDING) if findings else NO_FINDINGS, bars, now_ns)
