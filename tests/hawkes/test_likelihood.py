import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from liquidity_regime.hawkes import log_likelihood, simulate
from liquidity_regime.hawkes.diagnostics import ks_pvalue, ljung_box_pvalue, residuals
from liquidity_regime.hawkes.likelihood import Likelihood, Parameters
from liquidity_regime.hawkes.sample import Sample
from liquidity_regime.hawkes.sums import count_earlier, fade_all
from tests.hawkes.models import model, naive_integral, naive_intensity, two_kernels, watched

# Two days, with gaps that are short enough for excitation to cross them.
SPANS = (0, 100), (100.3, 200), (1700, 1900), (3500, 3600), (86_400, 86_500)
CASES = {
    "exact clock": model(),
    "tied timestamps": model(tick_ns=100_000_000, baseline=([0.5, 0.4], [0.6, 0.3])),
    "two kernels": two_kernels(tick_ns=1_000_000),
}


def vector_of(truth):
    parts = truth.baseline, truth.weights, np.log(truth.decays), truth.mark_exponent, []
    return Parameters(*map(np.array, parts)).pack()


@pytest.mark.parametrize("exponential", [False, True])
@pytest.mark.parametrize("case", CASES)
def test_likelihood_matches_the_quadratic_sum(case, exponential):
    events = watched(simulate(CASES[case], days=2), *SPANS)
    volumes = [events.rows["volume"][events.rows["side"] == side] for side in (0, 1)]
    norms = [v.mean() ** 0.5 * math.gamma(1.5) if exponential else np.mean(v**0.5) for v in volumes]
    truth = CASES[case].model_copy(update={"mark_norm": tuple(norms)})
    naive = sum(
        math.log(naive_intensity(truth, events, side, ts_ns))
        for ts_ns, side in events.rows[["ts_ns", "side"]].tolist()
    ) - sum(
        naive_integral(truth, events, side, start, end)
        for start, end, *_ in events.windows.tolist()
        for side in (0, 1)
    )
    likelihood = Likelihood(Sample(events), truth.bins, truth.tick_s, exponential)
    assert likelihood(vector_of(truth)).value == pytest.approx(naive, rel=1e-11)
    assert log_likelihood(truth, events) == pytest.approx(naive, rel=1e-11)
    assert (case != "tied timestamps") or (np.diff(events.rows["ts_ns"]) == 0).sum() > 20


@pytest.mark.parametrize("exponential", [False, True])
@pytest.mark.parametrize("case", CASES)
def test_gradient_matches_finite_differences(case, exponential):
    truth = CASES[case]
    sample = Sample(watched(simulate(truth, days=2), *SPANS))
    likelihood, vector = Likelihood(sample, truth.bins, truth.tick_s, exponential), vector_of(truth)
    steps = 1e-6 * np.eye(len(vector))
    numeric = [(likelihood(vector + h).value - likelihood(vector - h).value) / 2e-6 for h in steps]
    assert likelihood(vector).gradient == pytest.approx(numeric, rel=1e-5, abs=1e-5)


def test_residuals_are_the_integrals_between_events():
    events = watched(simulate(model()), (0, 200))
    times = [events.windows["start_ns"][0], *events.rows["ts_ns"][events.rows["side"] == 1]]
    naive = [naive_integral(model(), events, 1, *times[k : k + 2]) for k in range(len(times) - 1)]
    assert residuals(model(), events)[1] == pytest.approx(naive, abs=1e-10)


@pytest.mark.parametrize("case", CASES)
def test_the_true_model_is_rejected_at_the_nominal_rate(case):
    days = [
        watched(simulate(CASES[case], seed=seed), (0, 900), (1000, 2000)) for seed in range(200)
    ]
    gaps = [side for day in days for side in residuals(CASES[case], day)]
    for test in (ks_pvalue, ljung_box_pvalue):
        assert 0.02 <= np.mean([test(side) < 0.05 for side in gaps]) <= 0.085


def test_a_wrong_model_and_dependent_gaps_are_rejected():
    gaps = residuals(model(decays=[[[1, 1], [1, 1]]]), simulate(model()))[0]
    assert ks_pvalue(gaps) < 1e-6
    assert ljung_box_pvalue(np.repeat(np.random.default_rng(0).exponential(size=300), 2)) < 1e-6


@pytest.mark.parametrize("size", [20, 200, 5000])
def test_ks_agrees_with_scipy(size):
    gaps = np.random.default_rng(size).exponential(1 + 1.5 / size**0.5, size)
    assert ks_pvalue(gaps) == pytest.approx(stats.kstest(gaps, "expon").pvalue, rel=0.03)


def test_the_vectorised_exponential_has_thirteen_digits():
    exponents = np.append(np.linspace(0, 59.9, 10_001), [61, 1e37])
    found = np.empty_like(exponents)
    fade_all(1.0, exponents, found)
    assert found == pytest.approx(np.exp(-exponents), rel=1e-13, abs=1e-26)


@given(st.lists(st.integers(0, 9)), st.lists(st.integers(0, 9)))
def test_the_merge_counts_as_searchsorted_does(times, at):
    times, at = np.array(sorted(times), np.int64), np.array(sorted(at), np.int64)
    assert count_earlier(times, at).tolist() == np.searchsorted(times, at).tolist()
