"""The fit of the impact, on synthetic markets whose impact is known."""

import numpy as np
import pytest

from liquidity_regime.feeds.facts import DayFacts
from liquidity_regime.feeds.synthetic import SyntheticMarket
from liquidity_regime.feeds.tape import ASK, BID, NO_SIDE
from liquidity_regime.forecasting.activity import VARIANCE, VOLUME
from liquidity_regime.forecasting.parameters import ForecastParameters, ForecastWeights
from liquidity_regime.forecasting.sampling import sample_day
from liquidity_regime.impact.fitting import fit_impact
from liquidity_regime.impact.parameters import Impact
from liquidity_regime.impact.response import Term, even_cost_bps
from liquidity_regime.model import fit_model
from liquidity_regime.trades_through.events import join
from liquidity_regime.trades_through.extraction import extract
from tests.support.scripted import at, day_of, snapshot, trade

# Ten trades of 10 in a bar leave flows of about these sizes.
PLANTED = [Term(half_life_s=30, size=46, bps=2), Term(half_life_s=720, size=228, bps=5)]


def forecasts(variance=(1.0,) * 60):
    """The usual day, whatever has happened."""
    usual = np.ones((4, 60))
    usual[VOLUME] = 100
    usual[VARIANCE] = variance
    weights = ForecastWeights.model_construct(activity=np.zeros((4, 4, 13)))
    return ForecastParameters.model_construct(
        usual=usual, typical_bar=(1, 1, 1, 1), without_sweeps=weights
    )


def pushed_day(seed, terms=PLANTED, *, noise_bps=0.1, has_sides=True, dearness=lambda second: 1):
    """A trade of 10 a second, whose faded sums push the mid."""
    random = np.random.default_rng(seed)
    flows = np.zeros(len(terms))
    level_bps = 0.0
    held_bps = 0.0
    messages = [snapshot(0, (BID, 99.99, 50), (ASK, 100.01, 50))]
    for second in range(1, 3600):
        sign = random.choice([-1, 1])
        flows = flows * [0.5 ** (1 / term.half_life_s) for term in terms] + 10 * sign
        pairs = zip(terms, flows, strict=True)
        now_bps = sum(t.bps * x / t.size / (1 + (x / t.size) ** 2) ** 0.25 for t, x in pairs)
        level_bps += dearness(second) * (now_bps - held_bps) + noise_bps * random.normal()
        held_bps = now_bps
        mid = 100 * np.exp(level_bps / 1e4)
        side = (ASK if sign > 0 else BID) if has_sides else NO_SIDE
        messages.append(trade(second, side, mid, 10))
        messages.append(snapshot(second, (BID, mid - 0.01, 50), (ASK, mid + 0.01, 50)))
    return day_of(*messages)


def sampled(*days, until_s=3600):
    return [sample_day(day, extract(day).between(at(0), at(until_s)), 600) for day in days]


def costs(terms):
    return [even_cost_bps(terms, size, time_s) for size in (100, 1000) for time_s in (60, 1800)]


@pytest.fixture(scope="module")
def days():
    return [pushed_day(seed) for seed in range(6)]


def test_a_planted_impact_is_recovered_at_each_size_and_speed(days):
    impact = fit_impact(forecasts(), sampled(*days))
    assert costs(impact.measurement.terms) == pytest.approx(costs(PLANTED), rel=0.15)
    assert impact.measurement.r_squared > 0.9
    assert impact.data_weight > 0.95
    planted_bps = impact.day.benchmark_bps(PLANTED)
    assert impact.day.benchmark_bps(impact.terms) == pytest.approx(planted_bps, rel=0.1)


def test_an_impact_that_follows_the_time_of_day_is_told_from_its_level():
    variance = np.repeat([3.0, 0.2], 30)
    planted = (variance / variance.mean()) ** 0.35
    days = [pushed_day(seed, dearness=lambda second: planted[second // 60]) for seed in range(6)]
    following = fit_impact(forecasts(variance), sampled(*days)).measurement
    assert costs(following.terms) == pytest.approx(costs(PLANTED), rel=0.2)
    assert following.r_squared > fit_impact(forecasts(), sampled(*days)).measurement.r_squared + 0.1


def test_noise_counts_for_less_than_a_clear_response(days):
    clear = fit_impact(forecasts(), sampled(days[0]))
    noisy = fit_impact(forecasts(np.full(60, 4000)), sampled(pushed_day(0, noise_bps=20)))
    assert noisy.data_weight < 0.75 < 0.9 < clear.data_weight
    assert noisy.measurement.error_bps > 10 * clear.measurement.error_bps


def test_sides_that_were_inferred_count_for_half_at_most(days):
    impact = fit_impact(forecasts(), [day._replace(sides_inferred=True) for day in sampled(*days)])
    day = impact.day
    measured_bps = day.benchmark_bps(impact.measurement.terms)
    assert 0.48 < impact.data_weight <= 0.5
    middle_bps = (measured_bps * day.law_bps(0.01 * day.volume)) ** 0.5
    assert day.benchmark_bps(impact.terms) == pytest.approx(middle_bps, rel=0.02)


def test_too_few_trades_or_none_with_a_side_leave_the_law(days):
    for little in (sampled(days[0], until_s=200), sampled(pushed_day(0, has_sides=False))):
        impact = fit_impact(forecasts(), little)
        assert impact == Impact.by_law(impact.day)
        assert "the square-root law alone" in impact.summary()
        assert impact.doubt == pytest.approx(2)


def test_the_fit_sees_nothing_after_its_end():
    plain = pushed_day(0)
    changed = pushed_day(0, dearness=lambda second: 1 if second <= 1795 else 9)
    before, after = (fit_impact(forecasts(), sampled(d, until_s=1795)) for d in (plain, changed))
    assert before == after != fit_impact(forecasts(), sampled(changed))


def test_the_jump_at_a_roll_is_no_move():
    day = pushed_day(0, dearness=lambda second: 5000 if second == 905 else 1)
    assert fit_impact(forecasts(), sampled(day)).measurement.r_squared < 0.1
    day.facts = DayFacts(rolls_ns=(at(905),))
    assert fit_impact(forecasts(), sampled(day)).measurement.r_squared > 0.9


@pytest.mark.slow
@pytest.mark.parametrize(("ticks", "half_life_s"), [(8, 60), (4, 600), (0, 60)])
def test_a_whole_markets_linear_impact_is_found_and_errs_high(ticks, half_life_s):
    """At a price of 100 a tick is 1 bp, so `ticks` is also the move in bps per 1,000 lots.

    A concave response must be too steep for small flows if it is to fit the large ones.
    """
    days = SyntheticMarket(
        days=4,
        plain_days=4,
        impact_ticks=0,
        volume_impact_ticks=ticks,
        volume_half_life_s=half_life_s,
    ).generate()
    terms = fit_model(join([extract(day) for day in days]), days).learned.impact.measurement.terms
    for duration_s in (30, 300):
        fading = np.log(2) * duration_s / half_life_s
        planted_bps = ticks * 0.5 * (fading + np.expm1(-fading)) / fading**2
        assert planted_bps <= even_cost_bps(terms, 500, duration_s) <= 1.5 * planted_bps + 0.1
