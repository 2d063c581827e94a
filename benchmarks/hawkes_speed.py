"""The Hawkes fit, likelihood and simulation beside hawkes-rs and tick.

Run `python -m benchmarks.hawkes_speed`. The process is one exponential with branching 0.8, a flat
baseline and no marks. We fit four decays, and the peers fit one.
"""

from functools import partial

import numpy as np
from hawkes import multivariate as hawkes_rs
from scipy import optimize
from tick.hawkes import HawkesExpKern

from benchmarks.timing import best_times, compare, report
from liquidity_regime.core.hours import SECOND_NS, TradingHours
from liquidity_regime.hawkes import FitSettings, fit_process, simulate
from liquidity_regime.hawkes.likelihood import Likelihood, Parameters
from liquidity_regime.hawkes.sample import Sample
from liquidity_regime.model import Model
from liquidity_regime.trades_through.events import Events

DAY_S = 86_400.0
WEIGHTS = np.array([[0.6, 0.2], [0.2, 0.6]])


def seconds_by_side(events: Events) -> list[np.ndarray]:
    seconds = (events.rows["ts_ns"] - events.windows["start_ns"][0]) / SECOND_NS
    return [seconds[events.rows["side"] == side] for side in (0, 1)]


def tick_fit(times: list[np.ndarray], decay_guess: float) -> float:
    """tick's best log-likelihood over its one fixed decay, searched within a factor of 10."""
    tried = {}

    def loss(log_decay: float) -> float:
        decay = float(np.exp(log_decay))
        learner = HawkesExpKern(decay, gofit="likelihood", penalty="none", step=0.1, tol=1e-7)
        learner.fit(times, start=0.1)
        tried[log_decay] = learner.baseline, learner.adjacency, decay
        return float(-learner.score())

    bounds = np.log(decay_guess) + np.log([0.1, 10])
    best = optimize.minimize_scalar(loss, bounds=bounds, options={"xatol": 1e-2})
    # tick stops the clock at the last event, so its parameters are scored again on the whole day.
    return -hawkes_rs.negative_log_likelihood(hawkes_rs.Parameters(*tried[best.x]), times, DAY_S)


def run(n_events: int, samples: int, repeats: int, target: float, with_tick: bool = True) -> None:
    rate = n_events / DAY_S
    baseline, decay = np.full(2, 0.1 * rate), rate  # one event per time constant, on average
    model = Model(
        hours=TradingHours(),
        baseline=baseline[:, None].tolist(),
        weights=[WEIGHTS.tolist()],
        decays=[[[decay] * 2] * 2],
    )
    theirs = hawkes_rs.Parameters(baseline, WEIGHTS, decay)
    compare(
        f"simulation, {n_events:,} events, against hawkes-rs",
        lambda: simulate(model),
        lambda: hawkes_rs.simulate(theirs, DAY_S, 0),
        target=1,
        repeats=9,
    )

    events = simulate(model)
    times = seconds_by_side(events)
    likelihood = Likelihood(Sample(events), bins=1, tick_s=0, exponential=False)
    vector = Parameters(baseline, WEIGHTS, np.log(model.decays), np.zeros(2), np.zeros(0)).pack()
    gap = likelihood(vector).value / -hawkes_rs.negative_log_likelihood(theirs, times, DAY_S) - 1
    compare(
        f"likelihood with gradient, {n_events:,} events, against hawkes-rs",
        lambda: likelihood(vector),
        lambda: hawkes_rs.negative_log_likelihood_and_gradient(theirs, times, DAY_S),
        target=1.5,
        repeats=9,
        note=f"relative difference {abs(gap):.0e}",
    )

    # The peers' searches take very different numbers of steps from one sample to the next.
    days = [simulate(model, seed=seed) for seed in range(samples)]
    sides = list(map(seconds_by_side, days))
    found = {}
    settings = FitSettings(kernels=1, bins=1, marks=False)
    fits = {
        "ours": lambda k: fit_process(days[k], settings).estimate.log_likelihood,
        "hawkes-rs": lambda k: -hawkes_rs.fit(sides[k], DAY_S).negative_log_likelihood,
        "tick": lambda k: tick_fit(sides[k], decay),
    }

    if not with_tick:
        del fits["tick"]

    def fit_all(name: str) -> None:
        found[name] = np.array([fits[name](k) for k in range(samples)])

    fits["ours"](0)
    times_s = dict(
        zip(fits, best_times(*(partial(fit_all, n) for n in fits), repeats=repeats), strict=True)
    )
    peer, *others = sorted(fits.keys() - {"ours"}, key=times_s.__getitem__)
    slower = "".join(f"{other} took {times_s[other]:.1f} s; " for other in others)
    gain = min((found["ours"] - found[name]).min() for name in (peer, *others))
    report(
        f"fit, {samples} x {n_events:,} events, against {peer}",
        times_s["ours"],
        times_s[peer],
        target=target,
        note=f"{slower}least lead in log-likelihood {gain:+.2f}",
    )


if __name__ == "__main__":
    run(5_000, samples=20, repeats=2, target=3, with_tick=False)  # tick fails on some of these
    run(100_000, samples=5, repeats=1, target=10)
    run(1_000_000, samples=1, repeats=1, target=10)
