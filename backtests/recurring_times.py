"""Does the baseline follow what recurs at fixed times, without hiding a real surge?

Run `python -m backtests.recurring_times DATA` on several whole days of one instrument. The control
is the same fit with `bins` set to half hours, which leaves out the peaks and the weekend level.
"""

import datetime as dt
import sys
from dataclasses import replace

import numpy as np
import pandas as pd

from liquidity_regime.api.fitting import fit
from liquidity_regime.core.hours import SECOND_NS, TradingHours
from liquidity_regime.detection import detect
from liquidity_regime.hawkes import log_likelihood, simulate
from liquidity_regime.hawkes.baseline import is_weekend
from liquidity_regime.model import Model
from liquidity_regime.trades_through.events import Events
from liquidity_regime.trades_through.reading import read_events

FIVE_MINUTES_NS = 300 * SECOND_NS
FUNDING_S = 8 * 3600
FITS = 20
TEST_DAYS = 21
PLANTINGS = 10
FLAT = Model(
    hours=TradingHours(),
    days=[dt.date(2023, 12, 31)],
    baseline=([0.05], [0.05]),
    weights=[[[0.25, 0.05], [0.05, 0.25]], [[0.15, 0.05], [0.05, 0.15]]],
    decays=[[[20, 20], [20, 20]], [[0.1, 0.1], [0.1, 0.1]]],
)
# The burst's two lengths are not among those that the fit tries.
BURST = [
    {"start_s": 0, "length_s": 240, "every_s": FUNDING_S, "factor": 2.5},
    {"start_s": 0, "length_s": 45, "every_s": FUNDING_S, "factor": 3},
]
CRYPTO = Model.model_validate(FLAT.model_dump() | {"peaks": BURST, "weekend_factor": 0.5})


def fits(events: Events | list[Events], hours: TradingHours) -> dict[str, Model]:
    return {
        "half hours alone": fit(events, bins=round(hours.length_s / 1800)),
        "default": fit(events),
    }


def late_surges(day: Events, model: Model) -> set[str]:
    """The scopes that enter a surge in the last five minutes."""
    surges = detect(day, model).query("regime == 'surge'")
    return set(surges["scope"][surges["alarm_ns"] >= day.sessions[0].close_ns - FIVE_MINUTES_NS])


def in_surge_earlier(day: Events, model: Model) -> bool:
    """Whether `both` is already in a surge five minutes before the close."""
    changes = detect(day, model).query("scope == 'both'")
    earlier = changes["regime"][changes["alarm_ns"] < day.sessions[0].close_ns - FIVE_MINUTES_NS]
    return earlier.tolist()[-1:] == ["surge"]


def with_late_surge(day: Events, model: Model, factor: float, seed: int) -> Events:
    """The day, with simulated clusters that multiply the baseline in its last five minutes."""
    extra = simulate(model, seed=seed, changes=[(0, 0), (model.hours.length_s - 300, factor - 1)])
    for clock in ("ts_ns", "known_ns"):
        extra.rows[clock] += day.sessions[0].close_ns - extra.sessions[0].close_ns
    rows = np.sort(np.concatenate([day.rows, extra.rows]), order="ts_ns")
    rows["known_ns"] = np.maximum.accumulate(rows["known_ns"])
    return replace(day, rows=rows[rows["ts_ns"] <= day.windows["end_ns"][-1]])


def real_days(days: list[Events]) -> pd.DataFrame:
    """Each day from the second on, against up to five days before it.

    A surge is planted only on the days that neither model already has in a surge by then.
    """
    rows = []
    for k, day in enumerate(days[1:], 1):
        models = fits(days[max(k - 5, 0) : k], day.hours)
        free = not any(in_surge_earlier(day, model) for model in models.values())
        for name, model in models.items():
            late = late_surges(day, model)
            row = {"fit": name, "late surge, both": "both" in late, "in any scope": bool(late)}
            for factor in (2, 3) if free else ():
                planted = (
                    with_late_surge(day, models["default"], factor, PLANTINGS * k + n)
                    for n in range(PLANTINGS)
                )
                caught = ["both" in late_surges(each, model) for each in planted]
                row[f"planted x{factor} caught"] = np.mean(caught)
            rows.append(row | {"planted on": free, "log-likelihood": log_likelihood(model, day)})
    table = pd.DataFrame(rows).groupby("fit", sort=False)
    counted = ["late surge, both", "in any scope", "planted on"]
    return table.mean().assign(**table.sum()[counted], days=len(days) - 1)


def synthetic_days(truth: Model) -> pd.DataFrame:
    """Models of seven days, each run on three fresh weeks. Alarms are of the scope `both`."""
    rows = []
    for seed in range(FITS):
        fresh = simulate(truth, TEST_DAYS, seed=100 + seed)
        models = {"true": truth} | fits(simulate(truth, 7, seed=seed), truth.hours)
        for name, model in models.items():
            entries = detect(fresh, model).query("scope == 'both' and regime != 'normal'")
            days = [truth.hours.session_at(ts_ns).day for ts_ns in entries["alarm_ns"]]
            at_weekends = sum(map(is_weekend, days))
            surges_ns = entries["alarm_ns"][entries["regime"] == "surge"]
            at_funding = (surges_ns % (FUNDING_S * SECOND_NS) < FIVE_MINUTES_NS).sum()
            rows.append(
                {
                    "fit": name,
                    "alarms a weekday": (len(days) - at_weekends) / (TEST_DAYS * 5 / 7),
                    "a weekend day": at_weekends / (TEST_DAYS * 2 / 7),
                    "funding times with a surge": at_funding / (3 * TEST_DAYS),
                    "log-likelihood a day": log_likelihood(model, fresh) / TEST_DAYS,
                    "peaks": len(model.peaks),
                    "weekend factor": model.weekend_factor or 1,
                    "kernels": model.kernels,
                }
            )
    return pd.DataFrame(rows).groupby("fit", sort=False).mean()


if __name__ == "__main__":
    print(real_days(read_events([sys.argv[1]]).by_session()).round(3).to_string(), flush=True)
    for title, market in (("funding bursts and quiet weekends", CRYPTO), ("neither", FLAT)):
        table = synthetic_days(market).round(3).to_string()
        print(f"\nSynthetic, with {title}:\n{table}", flush=True)
