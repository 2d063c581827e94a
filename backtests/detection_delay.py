"""How fast is a change caught, at equal rates of false alarms? All data here is synthetic.

Run `python -m backtests.detection_delay` (about three minutes). The market has the paper's
branching ratio of 0.83, one kernel with a decay of 5 a second, and 5,000 events in 7.5 hours.
"""

import numpy as np
import pandas as pd

from liquidity_regime.api.fitting import fit
from liquidity_regime.core.hours import SECOND_NS, TradingHours
from liquidity_regime.detection import SCOPES, detect
from liquidity_regime.hawkes import simulate
from liquidity_regime.model import Model
from liquidity_regime.trades_through.events import Events

HOURS = TradingHours.parse("09:30-17:00")
TRUTH = Model(
    hours=HOURS,
    baseline=[[5000 * (1 - 0.83) / 2 / HOURS.length_s]] * 2,
    weights=[[[0.73, 0.10], [0.10, 0.73]]],
    decays=[[[5, 5], [5, 5]]],
)
DAYS = 400
CHANGE_S = 7200
FITS = 40
FACTORS = {"surge": 2.0, "calm": 0.5}
TESTS = {"background": 2.0, "intensity": 1.5, "day-vs-day": 2.0}  # each with its rho_up

type Held = dict[str, np.ndarray]  # by regime: whether it holds, by day and second


def cusum_regimes(events: Events, model: Model, **settings: object) -> Held:
    changes = detect(events, model, **settings).query("scope == 'both'")
    held = {regime: np.zeros((DAYS, HOURS.length_s + 1), bool) for regime in FACTORS}
    for ts_ns, regime in zip(changes["ts_ns"], changes["regime"], strict=True):
        day, after_ns = divmod(ts_ns - int(events.windows["start_ns"][0]), 86_400 * SECOND_NS)
        for name, table in held.items():
            table[day, -(-after_ns // SECOND_NS) :] = regime == name
    return held


def rolling_counts(events: Events, window_s: int) -> np.ndarray:
    """Events in the last `window_s`, by day and second. The mean rate fills in before the open."""
    seconds = np.arange(-window_s, HOURS.length_s + 1)
    grid_ns = events.windows["start_ns"][:, None] + seconds * SECOND_NS
    totals = np.searchsorted(events.rows["ts_ns"].copy(), grid_ns).astype(np.float32)
    totals += np.minimum(seconds, 0) * TRUTH.events_per_session / HOURS.length_s
    return totals[:, window_s:] - totals[:, :-window_s]


def latched(excess: np.ndarray, threshold: float) -> np.ndarray:
    """True from passing `threshold` until the count is back at its mean."""
    seconds = np.arange(excess.shape[1], dtype=np.int16)
    entered = np.maximum.accumulate(np.where(excess > threshold, seconds, -1), axis=1)
    return entered > np.maximum.accumulate(np.where(excess <= 0, seconds, -1), axis=1)


def entries_a_day(held: np.ndarray) -> float:
    return float((held[:, 1:] & ~held[:, :-1]).sum() / len(held))


def score(null: Held, changed: Held) -> dict[str, object]:
    """Days on which a false alarm already holds at the change are left out of the delays."""
    row: dict[str, object] = {"false alarms": f"{sum(map(entries_a_day, null.values())):.2f}"}
    for regime, held in changed.items():
        after = held[~held[:, CHANGE_S], CHANGE_S:]
        delays_s = np.where(after.any(axis=1), after.argmax(axis=1), np.inf)
        median_s = np.median(delays_s)
        row[f"{regime}: in 30 min"] = f"{np.mean(delays_s <= 1800):.1%}"
        row[f"{regime}: median min"] = f"{median_s / 60:.1f}" if median_s < np.inf else "never"
    return row


def delay_table(budgets: tuple[float, ...] = (0.3, 1, 3)) -> pd.DataFrame:
    null = simulate(TRUTH, DAYS, seed=1)
    changed = {
        regime: simulate(TRUTH, DAYS, seed=2, changes=[(CHANGE_S, factor)])
        for regime, factor in FACTORS.items()
    }
    path = fit(simulate(TRUTH, seed=3)).reference_path
    model = TRUTH.model_copy(update={"reference_path": path})
    rows = {}
    for budget in budgets:
        for test, rho_up in TESTS.items():
            settings = {"test": test, "rho_up": rho_up, "false_alarms": budget}
            after = {
                r: cusum_regimes(events, model, **settings)[r] for r, events in changed.items()
            }
            rows[budget, test] = score(cusum_regimes(null, model, **settings), after)

    for window_s in (300, 900, 1800):
        mean = TRUTH.events_per_session * window_s / HOURS.length_s
        training, fresh = (
            rolling_counts(events, window_s) - mean for events in (simulate(TRUTH, DAYS), null)
        )
        before = {b: {} for b in budgets}
        after = {b: {} for b in budgets}
        for regime, sign in (("surge", 1), ("calm", -1)):
            moved = sign * (rolling_counts(changed[regime], window_s) - mean)
            # Each stretch above the mean raises one alarm if its peak passes the threshold.
            flat = np.pad(sign * training, ((0, 0), (1, 0))).ravel()
            peaks = np.sort(np.maximum.reduceat(flat, np.flatnonzero(np.diff(flat > 0))))
            for budget in budgets:
                threshold = peaks[-round(budget / 2 * DAYS) - 1]
                before[budget][regime] = latched(sign * fresh, threshold)
                after[budget][regime] = latched(moved, threshold)
        for budget in budgets:
            rows[budget, f"count of {window_s // 60} min"] = score(before[budget], after[budget])
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis(["budget", "rule"])
    return table.sort_index(level=0, sort_remaining=False, kind="stable")


def estimation_table() -> pd.DataFrame:
    """False alarms a day at the default budget of 1, when the model is itself an estimate."""
    rows = {}
    for days in (0, 1, 5):
        rates = []
        for k in range(FITS):
            model = fit(simulate(TRUTH, days, seed=100 + k)) if days else TRUTH
            entries = detect(simulate(TRUTH, 25, seed=200 + k), model).query("regime != 'normal'")
            rates.append([(entries["scope"] == scope).sum() / 25 for scope in SCOPES])
        means = np.mean(rates, axis=0)
        errors = np.std(rates, axis=0, ddof=1) / np.sqrt(FITS)
        cells = [f"{mean:.2f} +- {1.96 * e:.2f}" for mean, e in zip(means, errors, strict=True)]
        rows[f"fitted on {days}" if days else "true"] = cells
    return pd.DataFrame.from_dict(rows, orient="index", columns=list(SCOPES))


if __name__ == "__main__":
    print(delay_table().to_string(), estimation_table().to_string(), sep="\n\n")
