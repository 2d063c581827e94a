"""The parts of a model that detection needs."""

from typing import Annotated, Literal

from pydantic import Field

from liquidity_regime.core.settings import Settings
from liquidity_regime.detection.alarm_rates import AlarmRates
from liquidity_regime.detection.disorder.alarm import DisorderAlarm
from liquidity_regime.detection.disorder.parameters import DisorderParameters
from liquidity_regime.detection.settings import DetectorSettings
from liquidity_regime.detection.signal import SCOPES
from liquidity_regime.hawkes.process import HawkesProcess


class RegimeRates(Settings):
    """The regimes that the reference days entered, each judged against the others.

    They are of the ``background`` test with these settings. For each of `SCOPES`, `watches` has
    the upward watch's rates and then the downward one's.
    """

    rho_up: float
    rho_down: float
    count: Literal["sweeps", "levels"]
    watches: Annotated[
        tuple[tuple[AlarmRates, AlarmRates], ...],
        Field(min_length=len(SCOPES), max_length=len(SCOPES)),
    ]

    def applies_to(self, settings: DetectorSettings) -> bool:
        asked = settings.test, settings.rho_up, settings.rho_down, settings.count
        return asked == ("background", self.rho_up, self.rho_down, self.count)


class DetectionModel(HawkesProcess):
    """A process, with what its reference days say about alarms.

    Attributes
    ----------
    regime_rates
        None if the days were too few. The regimes' thresholds then come from simulation alone.
    disorder
        The disorder alarm. A model of an earlier release has none, nor has the paper's.
    """

    regime_rates: RegimeRates | None = None
    disorder: DisorderParameters | None = None

    def watches_disorder(self, settings: DetectorSettings) -> bool:
        return bool(self.disorder and settings.disorder_alarms)

    def disorder_alarm(
        self, settings: DetectorSettings, *, has_bars: bool = True
    ) -> DisorderAlarm | None:
        """A new alarm, or None if the model has none or `settings` turn it off."""
        if self.disorder is None or not settings.disorder_alarms:
            return None
        return DisorderAlarm(self, self.disorder, settings.disorder_alarms, has_bars=has_bars)
