"""The parameters of the Hawkes process, and what follows from them."""

import datetime as dt
from dataclasses import replace
from typing import Annotated, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from liquidity_regime.core.arrays import Flags, Floats, Ints
from liquidity_regime.core.hours import SECOND_NS, Session, TradingHours
from liquidity_regime.core.settings import Settings
from liquidity_regime.feeds.tape import SIDE_NAMES
from liquidity_regime.hawkes.baseline import (
    MAX_FACTOR,
    MAX_PEAKS,
    Peak,
    StepRate,
    bin_edges_ns,
    cut,
    is_weekend,
)
from liquidity_regime.hawkes.settings import MAX_BINS, MAX_KERNELS, FitSettings
from liquidity_regime.trades_through.definition import Definition

MAX_MARK_EXPONENT = 3.0
_Z_95 = 1.959964

type Sides[T] = tuple[T, T]
type _Positive = Annotated[float, Field(ge=1e-100, le=1e100)]
type _Rate = Annotated[float, Field(ge=1e-12, le=1e9)]
type _Size = Annotated[float, Field(ge=0, le=1e30)]
type _Row[T] = Annotated[tuple[T, ...], Field(min_length=1)]


class FitStatistics(Settings):
    """How the fit went. `std_errors` follows the rows of `HawkesProcess.parameters`."""

    settings: FitSettings
    n_events: int
    watched_s: float
    log_likelihood: float
    bic: float
    converged: bool
    std_errors: tuple[float | None, ...]
    ks_pvalue: Sides[float]
    ljung_box_pvalue: Sides[float]


class HawkesProcess(Settings):
    """The process says how often sweeps come, and how they set off more.

    It is a marked bivariate Hawkes process over one trading session, whose side 0 is the bid.
    A sweep of volume v on side j adds ``g * w * b * exp(-b * t)`` to the intensity of side i for
    each kernel k, where ``w = weights[k][i][j]``, ``b = decays[k][i][j]`` and
    ``g = v ** mark_exponent[j] / mark_norm[j]``.

    Attributes
    ----------
    days, fitted_until_ns
        The sessions that the fit saw, and the last exchange time that it watched.
    tick_ns
        The grain of the timestamps, or 0 if they are taken as exact.
    baseline
        Each side's background sweeps per second, in equal bins of the session.
    peaks, weekend_factor
        What multiplies the baseline at fixed times of each session, and all through a Saturday's
        or a Sunday's. `baseline_on` puts the three together.
    weights, decays
        Mean direct offspring, and rates per second.
    volumes, depth_shares
        Each side's equally likely volumes and shares of depth 1, 2, ..., for simulation.
    reference_path
        Each side's fitted intensity on the reference days, in equal steps of a weekday's session.
    """

    symbol: str = ""
    hours: TradingHours
    definition: Definition = Definition()
    days: tuple[dt.date, ...] = ()
    fitted_until_ns: int = 0
    tick_ns: int = Field(0, ge=0, le=SECOND_NS)
    baseline: Sides[_Row[_Rate]]
    peaks: tuple[Peak, ...] = Field((), max_length=MAX_PEAKS)
    weekend_factor: float | None = Field(None, ge=1 / MAX_FACTOR, le=MAX_FACTOR)
    weights: _Row[Sides[Sides[_Size]]]
    decays: _Row[Sides[Sides[_Rate]]]
    mark_exponent: Sides[Annotated[float, Field(ge=0, le=MAX_MARK_EXPONENT)]] = (0.0, 0.0)
    mark_norm: Sides[_Positive] = (1.0, 1.0)
    estimate: FitStatistics | None = None
    volumes: Sides[Annotated[_Row[_Positive], Field(max_length=64)]] = ((1.0,), (1.0,))
    depth_shares: Sides[Annotated[_Row[_Size], Field(max_length=100)]] = ((1.0,), (1.0,))
    reference_path: Sides[Annotated[_Row[_Size], Field(max_length=86_400)]] | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if TradingHours.parse(self.hours.span, self.hours.tz) != self.hours:
            raise ValueError("hours: the breaks and the close must follow the open within a day")
        for name in ("baseline", "volumes", "depth_shares", "reference_path"):
            if (sides := getattr(self, name)) and len(sides[0]) != len(sides[1]):
                raise ValueError(f"{name}: the bid and the ask need as many values")
        if self.bins > MAX_BINS:
            raise ValueError(f"baseline: there can be at most {MAX_BINS} bins")
        if any(peak.start_s >= self.hours.length_s for peak in self.peaks):
            raise ValueError("peaks: start_s counts from the open, and must lie before the close")
        if not len(self.weights) == len(self.decays) <= MAX_KERNELS:
            raise ValueError(f"weights and decays: each needs the same 1 to {MAX_KERNELS} kernels")
        if np.max(self.decays) * self.tick_s > 100:
            raise ValueError("decays: a kernel dies out within a hundredth of tick_ns")
        if not np.allclose(np.sum(self.depth_shares, axis=1), 1):
            raise ValueError("depth_shares: each side's shares must add up to 1")
        if self.branching_ratio >= 1:
            raise ValueError(
                f"weights: the spectral radius (branching ratio) is {self.branching_ratio:.4g}, "
                "and the process explodes unless it is below 1"
            )
        n_rows = 2 * self.bins + 8 * self.kernels + 3 + len(self._named_factors())
        if self.estimate and len(self.estimate.std_errors) != n_rows:
            raise ValueError(f"estimate.std_errors: there must be {n_rows} of them")
        return self

    def _named_factors(self) -> list[tuple[str, float]]:
        weekend = [("weekend factor", self.weekend_factor)] if self.weekend_factor else []
        return weekend + [(f"peak {peak.label(self.hours)}", peak.factor) for peak in self.peaks]

    def __repr__(self) -> str:
        return (
            f"{type(self).__name__}({self.symbol!r}, {self.kernels} kernels, {len(self.days)} days)"
        )

    __str__ = __repr__

    @property
    def kernels(self) -> int:
        return len(self.weights)

    @property
    def bins(self) -> int:
        return len(self.baseline[0])

    @property
    def tick_s(self) -> float:
        return self.tick_ns / SECOND_NS

    @property
    def branching_ratio(self) -> float:
        """The spectral radius of the mean offspring. The process is stable below 1."""
        return spectral_radius(self.weights)

    @property
    def mean_baseline(self) -> Floats:
        """A weekday's background sweeps per second, peaks included, by side and bin."""
        if not self.peaks:
            return np.array(self.baseline)
        # The clocks never change in UTC.
        pieces = cut(TradingHours(0, self.hours.length_s).session_at(0), self.bins, self.peaks)
        lengths = np.diff(pieces.edges_ns).astype(float)
        weighted = np.bincount(pieces.bins, lengths * self._peak_factors(pieces.in_peak))
        return np.asarray(np.array(self.baseline) * weighted / np.bincount(pieces.bins, lengths))

    @property
    def mean_rates(self) -> Floats:
        """A weekday's sweeps per second, offspring and peaks included, by side and bin."""
        cascade = np.linalg.inv(np.eye(2) - np.sum(self.weights, axis=0))
        return np.asarray(cascade @ self.mean_baseline)

    @property
    def events_per_session(self) -> float:
        """The sweeps expected in a weekday's session."""
        session = replace(self.hours, tz="UTC").session_at(0)
        open_ns = session.clock.lengths_ns(bin_edges_ns(session, self.bins))
        return float(self.mean_rates.sum(axis=0) @ open_ns / SECOND_NS)

    def day_factor(self, day: dt.date) -> float:
        """What multiplies the baseline all through the session of `day`."""
        return self.weekend_factor if self.weekend_factor and is_weekend(day) else 1.0

    def baseline_on(self, session: Session) -> StepRate:
        """The baseline of one session, with its peaks and its weekend level."""
        pieces = cut(session, self.bins, self.peaks)
        factors = self._peak_factors(pieces.in_peak) * self.day_factor(session.day)
        return StepRate(pieces.edges_ns, np.array(self.baseline)[:, pieces.bins] * factors)

    def factors_on(self, session: Session, wake_s: int) -> tuple[Ints, Floats]:
        """Edges of time, and what the peaks and the weekend multiply the baseline by between.

        Each peak lasts `wake_s` longer, for the sweeps that it sets off.
        """
        pieces = cut(session, 1, [peak.longer_by(wake_s) for peak in self.peaks])
        return pieces.edges_ns, self._peak_factors(pieces.in_peak) * self.day_factor(session.day)

    def _peak_factors(self, in_peak: Flags) -> Floats:
        return np.asarray(np.where(in_peak, [peak.factor for peak in self.peaks], 1).prod(axis=1))

    def parameters(self) -> pd.DataFrame:
        """Each `estimate` with its `std_error` and 95% interval; NaN where it lies on a bound."""
        pairs = [
            f"{k + 1}, {source} to {target}"
            for k in range(self.kernels)
            for target in SIDE_NAMES
            for source in SIDE_NAMES
        ]
        names = [f"baseline {side}, bin {b + 1}" for side in SIDE_NAMES for b in range(self.bins)]
        names += [f"{kind} {pair}" for kind in ("weight", "decay") for pair in pairs]
        names += [*(f"mark exponent {side}" for side in SIDE_NAMES), "branching ratio"]
        factors = self._named_factors()
        names += [name for name, _ in factors]
        parts = self.baseline, self.weights, self.decays, self.mark_exponent, self.branching_ratio
        values = np.concatenate([*parts, [factor for _, factor in factors]], axis=None)
        errors = np.array(self.estimate.std_errors if self.estimate else np.nan, dtype=float)
        low, high = np.maximum(values - _Z_95 * errors, 0), values + _Z_95 * errors
        columns = {"estimate": values, "std_error": errors, "low": low, "high": high}
        return pd.DataFrame(columns, index=pd.Index(names, name="parameter"))


def process_alone(process: HawkesProcess) -> HawkesProcess:
    """The process without the other parts of the model that it may belong to."""
    fields = {name: vars(process)[name] for name in HawkesProcess.model_fields}
    return HawkesProcess.model_construct(**fields)


def spectral_radius(weights: ArrayLike) -> float:
    """The largest eigenvalue of the 2x2 weights, summed over kernels."""
    (a, b), (c, d) = np.sum(np.asarray(weights), axis=0)
    return float(a + d + np.sqrt((a - d) ** 2 + 4 * b * c)) / 2


def release_rate(decays: Floats, tick_s: float) -> Floats:
    """The intensity per unit of pending offspring: its mean over the tick that has just ended."""
    return np.expm1(decays * tick_s) / tick_s if tick_s else decays
