"""A process and its fit, as text for a terminal."""

import numpy as np

from liquidity_regime.feeds.tape import SIDE_NAMES
from liquidity_regime.hawkes.baseline import bin_start_texts
from liquidity_regime.hawkes.process import HawkesProcess

WIDTH = 80
_LABEL_WIDTH = 3


def summarise(process: HawkesProcess) -> str:
    """How the fit went, the baseline, and the other parameters."""
    lines = [
        f"Hawkes model of {process.symbol or 'sweeps'}, {process.hours}",
        f"Kernels: {process.kernels}   Baseline bins: {process.bins}   "
        f"Branching ratio: {process.branching_ratio:.3f}",
    ]
    if fit := process.estimate:
        lines += [
            f"Sweeps: {fit.n_events:,}   Days: {len(process.days)}   "
            f"Hours watched: {fit.watched_s / 3600:.2f}",
            f"Log-likelihood: {fit.log_likelihood:.2f}   BIC: {fit.bic:.2f}   "
            f"Converged: {'yes' if fit.converged else 'NO'}",
            "Kolmogorov-Smirnov p-value: bid {:.3g}, ask {:.3g}".format(*fit.ks_pvalue),
            "Ljung-Box p-value: bid {:.3g}, ask {:.3g}".format(*fit.ljung_box_pvalue),
        ]
    lines += ["", "Baseline in sweeps a minute, from each time to the next:", _baseline(process)]
    if process.peaks or process.weekend_factor:
        lines.append("The factors at the end of the next table multiply it.")
    others = process.parameters().rename_axis(None)[2 * process.bins :]
    return "\n".join([*lines, "", others.to_string(float_format="{:.4g}".format, na_rep="-")])


def _baseline(process: HawkesProcess) -> str:
    """The baseline with a column for each run of equal bins, wrapped to fit a terminal."""
    rates = 60 * np.array(process.baseline)
    firsts = np.flatnonzero(np.diff(rates, prepend=-1).any(axis=0))
    starts = bin_start_texts(process.hours, process.bins)
    rows = {"": [starts[first] for first in firsts]}
    for side, name in enumerate(SIDE_NAMES):
        rows[name] = [f"{rate:.4g}" for rate in rates[side, firsts]]
    cell_width = 2 + max(len(cell) for cells in rows.values() for cell in cells)
    per_line = (WIDTH - _LABEL_WIDTH) // cell_width
    lines = []
    for start in range(0, len(firsts), per_line):
        for name, cells in rows.items():
            shown = "".join(cell.rjust(cell_width) for cell in cells[start : start + per_line])
            lines.append(name.ljust(_LABEL_WIDTH) + shown)
    return "\n".join(lines)
