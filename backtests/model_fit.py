"""Does the model describe real days, and are its intervals and tests honest on simulated ones?

Run `python -m backtests.model_fit DATA` on 6 or more days of one instrument.
"""

import sys

import numpy as np
import pandas as pd

from liquidity_regime.api.fitting import fit
from liquidity_regime.core.hours import TradingHours
from liquidity_regime.hawkes import log_likelihood, simulate
from liquidity_regime.hawkes.diagnostics import ks_pvalue, residuals
from liquidity_regime.model import Model
from liquidity_regime.trades_through.events import Events
from liquidity_regime.trades_through.reading import read_events

VARIANTS = {
    "original": (1, {"preset": "original"}),
    "one kernel": (1, {"kernels": 1}),
    "three kernels": (1, {"kernels": 3}),
    "default, no marks": (1, {"marks": False}),
    "default": (1, {}),
    "default, five days pooled": (5, {}),
}
TRUTH = Model(
    hours=TradingHours.parse("09:30-16:00"),
    baseline=([0.06, 0.03, 0.05], [0.05, 0.03, 0.07]),
    weights=[[[0.45, 0.15], [0.10, 0.50]]],
    decays=[[[20, 4], [2, 10]]],
    mark_exponent=(0.5, 0.5),
    mark_norm=(10, 10),
    volumes=([25, 100, 225],) * 2,
)


def real_days(days: list[Events]) -> pd.DataFrame:
    """Tests at 1% in sample, and on the next day from the sixth day on."""
    rows = {}
    for name, (pooled, settings) in VARIANTS.items():
        models = [fit(days[k - pooled : k], **settings) for k in range(pooled, len(days) + 1)]
        pairs = list(zip(models[5 - pooled :], days[5:], strict=False))
        tests = {
            "KS": [model.estimate.ks_pvalue for model in models],
            "Ljung-Box": [model.estimate.ljung_box_pvalue for model in models],
            "next-day KS": [list(map(ks_pvalue, residuals(*pair))) for pair in pairs],
        }
        rows[name] = {
            test: f"{np.sum(np.array(p) > 0.01)} of {np.size(p)}" for test, p in tests.items()
        }
        rows[name] |= {
            "kernels": np.unique([model.kernels for model in models]).tolist(),
            "branching": f"{np.mean([model.branching_ratio for model in models]):.2f}",
            "next-day log-likelihood": f"{np.mean([log_likelihood(*pair) for pair in pairs]):.0f}",
        }
    return pd.DataFrame.from_dict(rows, orient="index")


def simulated_days(runs: int = 400) -> None:
    truth = TRUTH.parameters()["estimate"]
    covered = []
    rejected = []
    for seed in range(runs):
        events = simulate(TRUTH, seed=seed)
        model = fit(events, kernels=1, bins=3)
        table = model.parameters()
        covered.append((table["low"] <= truth) & (truth <= table["high"]))
        rejected.append([*map(ks_pvalue, residuals(TRUTH, events)), *model.estimate.ks_pvalue])
    coverage = np.mean(covered, axis=0)
    rates = np.mean(np.array(rejected) < 0.05, axis=0)
    print(
        f"Synthetic, {runs} days: 95% intervals cover {coverage.mean():.1%} "
        f"({coverage.min():.1%} to {coverage.max():.1%} by parameter). KS at 5% rejects the true "
        f"model {rates[:2].mean():.1%} of the time, and the fitted one {rates[2:].mean():.1%}."
    )


if __name__ == "__main__":
    print(real_days(read_events([sys.argv[1]]).by_session()).to_string(), end="\n\n")
    simulated_days()
