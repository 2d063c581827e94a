"""The impact as a model file holds it, and the square-root law that it falls back on."""

import math
from collections.abc import Sequence
from typing import Annotated, Self

import numpy as np
from pydantic import Field

from liquidity_regime.core.arrays import Floats
from liquidity_regime.core.hours import SECOND_NS
from liquidity_regime.core.settings import Settings
from liquidity_regime.forecasting.activity import VARIANCE, VOLUME, UsualDay
from liquidity_regime.forecasting.outlook import Outlook
from liquidity_regime.forecasting.parameters import ForecastParameters
from liquidity_regime.impact.liquidity import Slices
from liquidity_regime.impact.response import HALF_LIVES_S, SlicedCost, Term, even_cost_bps

# By the law, a parent moves the price by Y sigma sqrt(Q / V), and pays two thirds of that.
LAW_Y = 0.75  # published values run from 0.5 to 1
LAW_DOUBT = math.log(2)  # the deviation of its log error in one market
# A fit is set beside the law on a *benchmark* parent: 1% of a day, in half an hour of a US session.
BENCHMARK_SHARE = 0.01
_BENCHMARK_TIME = 1 / 13
_LAW_LINEAR_BELOW = 1e-4  # of a day's volume
_LAW_HOLDS_UP_TO = 0.1
# Liquidity is dear where the price moves much for the volume. Dimensions suggest a power of 0.5,
# but the forecasts are noisy, and this explained later days better.
_DEARNESS_POWER = 0.35
_MOST_DEARNESS = 4.0

type _Positive = Annotated[float, Field(gt=0)]
type _NotNegative = Annotated[float, Field(ge=0)]


class DayScale(Settings):
    """How much a usual day trades and moves.

    Attributes
    ----------
    variance
        The sum of the mid's squared moves over ten seconds each, in bps.
    variance_ratio
        The variance of moves over ten minutes, as a multiple of what those short moves sum to.
    """

    open_s: _Positive
    volume: _Positive
    variance: _Positive
    variance_ratio: _Positive = 1.0

    @classmethod
    def of(cls, usual: UsualDay, variance_ratio: float = 1.0) -> Self | None:
        """None if nothing trades or moves."""
        session = usual.session
        (totals,) = usual.between(np.array([session.open_ns, session.close_ns]))
        if not (totals[VOLUME] > 0 and totals[VARIANCE] > 0):
            return None
        return cls(
            open_s=session.clock.between_ns(session.open_ns, session.close_ns) / SECOND_NS,
            volume=float(f"{totals[VOLUME]:.5g}"),
            variance=float(f"{totals[VARIANCE]:.5g}"),
            variance_ratio=round(variance_ratio, 4),
        )

    @property
    def volatility_bps(self) -> float:
        return math.sqrt(self.variance * self.variance_ratio)

    @property
    def benchmark_s(self) -> float:
        return _BENCHMARK_TIME * self.open_s

    def dearness(self, variance: Floats, volume: Floats) -> Floats:
        """How far a flow moves the price in times with these forecasts, against a usual day."""
        ratio = variance / np.maximum(volume, 1e-300) * self.volume / self.variance
        return np.asarray((ratio**_DEARNESS_POWER).clip(1 / _MOST_DEARNESS, _MOST_DEARNESS))

    def law_bps(self, quantity: float) -> float:
        """What a parent pays by the square-root law, however long it takes."""
        return 2 / 3 * LAW_Y * self.volatility_bps * math.sqrt(quantity / self.volume)

    def benchmark_bps(self, terms: Sequence[Term]) -> float:
        """What the benchmark parent pays under these terms."""
        return even_cost_bps(terms, BENCHMARK_SHARE * self.volume, self.benchmark_s)

    def law_terms(self) -> list[Term]:
        """Terms that charge the benchmark parent as the law does, and any other by its root."""
        size = float(f"{_LAW_LINEAR_BELOW * self.volume:.5g}")
        terms = [Term(half_life_s=each, size=size, bps=1) for each in HALF_LIVES_S]
        factor = self.law_bps(BENCHMARK_SHARE * self.volume) / self.benchmark_bps(terms)
        return [term.times(factor) for term in terms]


class Measurement(Settings):
    """What the public trades of the reference days showed, before the law had its say.

    Attributes
    ----------
    terms
        The response that fitted them best.
    block_weight
        How much the largest trades counted, beyond the size that is usual.
    error_bps
        The standard error of what those terms charge the benchmark parent.
    weight
        How much they count in the impact, from 0 to 1. The rest is the law.
    r_squared, bars
        The share of the variance of the mid's moves that they explain, in so many ten-second bars.
    largest_flows
        The largest flow that was seen, for each term.
    """

    terms: tuple[Term, ...]
    block_weight: _NotNegative
    error_bps: _NotNegative
    weight: Annotated[float, Field(ge=0, le=1)]
    r_squared: float
    bars: int
    largest_flows: tuple[_NotNegative, ...]


class Impact(Settings):
    """How far our own trading moves the price. Without a `measurement`, it is the law alone."""

    day: DayScale
    terms: Annotated[tuple[Term, ...], Field(min_length=1, max_length=64)]
    measurement: Measurement | None = None

    @classmethod
    def by_law(cls, day: DayScale) -> Self:
        return cls(day=day, terms=tuple(day.law_terms()))

    @property
    def data_weight(self) -> float:
        return self.measurement.weight if self.measurement else 0.0

    @property
    def doubt(self) -> float:
        """The factor by which our own impact may well be higher or lower.

        Public trades cannot prove it, so that is never less than the law's own doubt. It is wide
        enough to hold both the law, and the measurement with a standard error.
        """
        used_bps = self.day.benchmark_bps(self.terms)
        rivals_bps = [self.day.law_bps(BENCHMARK_SHARE * self.day.volume)]
        if self.measurement:
            measured_bps = self.day.benchmark_bps(self.measurement.terms)
            rivals_bps.append(measured_bps + self.measurement.error_bps)
        errors = [abs(math.log(each / used_bps)) for each in rivals_bps if min(each, used_bps) > 0]
        return math.exp(max(LAW_DOUBT, *errors, 0.0))

    def cost_in(self, slices: Slices, quantity: float) -> SlicedCost:
        """What a parent pays, where liquidity is as dear as these forecasts make it."""
        dearness = self.day.dearness(slices.variance, slices.volume)
        return SlicedCost(self.terms, quantity, slices.length_s, dearness)

    def has_seen(self, quantity: float, duration_s: float) -> bool:
        """Whether the market's own flows have been as large as those of this parent would be."""
        if self.measurement is None:
            return quantity <= _LAW_HOLDS_UP_TO * self.day.volume
        pairs = zip(self.measurement.terms, self.measurement.largest_flows, strict=True)
        return all(term.even_flow(quantity, duration_s) <= largest for term, largest in pairs)

    def summary(self) -> str:
        """The impact beside the law, in a few sentences."""
        day = self.day
        quantity = BENCHMARK_SHARE * day.volume
        source = "The data shows too little of it, so that is the square-root law alone."
        if self.measurement:
            source = (
                f"Public trades alone give {day.benchmark_bps(self.measurement.terms):.1f} bps, "
                f"with a standard error of {self.measurement.error_bps:.1f}, and count for "
                f"{self.data_weight:.0%}. The rest is the square-root law, which gives "
                f"{day.law_bps(quantity):.1f} bps."
            )
        return (
            f"Trading {BENCHMARK_SHARE:.0%} of a usual day's volume, or "
            f"{float(f'{quantity:.3g}'):,.12g}, evenly over {day.benchmark_s / 60:.3g} minutes "
            f"costs {day.benchmark_bps(self.terms):.1f} bps of impact. {source} Public trades "
            "cannot prove your own impact, which may well be higher or lower by a factor of "
            f"{self.doubt:.1f}."
        )


class ForecastsWithImpact(ForecastParameters):
    """The impact follows the forecast liquidity, so it holds only beside those forecasts."""

    impact: Impact | None = None


def impact_for(outlook: Outlook) -> Impact | None:
    """The impact of an outlook's model, or the law if that has none. The law needs forecasts."""
    learned = outlook.learned
    if isinstance(learned, ForecastsWithImpact) and learned.impact:
        return learned.impact
    day = DayScale.of(outlook.expectation.usual)
    return Impact.by_law(day) if day else None
