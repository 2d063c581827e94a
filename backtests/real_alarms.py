"""Do the alarms keep their budgets on real days, and is the Federal Reserve's news caught?

Run `python -m backtests.real_alarms DATA`. Every day is judged by a model of earlier days only.
"""

import datetime as dt
import warnings
from collections.abc import Sequence

import numpy as np
import pandas as pd

from backtests.markets import REFERENCE_DAYS, Market, arguments, read_markets
from liquidity_regime.core.hours import SECOND_NS
from liquidity_regime.detection import SCOPES, detect
from liquidity_regime.detection.disorder.fitting import OF_BOOK, OF_SWEEPS, fit_test
from liquidity_regime.detection.disorders import find_disorders
from liquidity_regime.model import Model, fit_model
from liquidity_regime.trades_through.events import Events, join
from liquidity_regime.trades_through.extraction import extract

ENOUGH_DAYS = 5
WARM_UP_NS = 3600 * SECOND_NS
MINUTES = {dt.date(2013, 10, 9), dt.date(2014, 11, 19)}  # released at 14:00 in New York
RELEASE_S = 4.5 * 3600  # after the open
ABLATIONS = {"without the sweeps": OF_BOOK, "on the sweeps alone": OF_SWEEPS}


def alarms(events: Events, model: Model) -> dict[str, float]:
    """One day's alarms, and its regimes under the simulation's thresholds alone."""
    entries = detect(events, model).query("regime != 'normal'")
    simulated = detect(events, model.process).query("regime != 'normal' and scope == 'both'")
    disorders = find_disorders(events, model)
    return {
        "sessions": events.watched_sessions,
        "disorders": len(disorders),
        "seconds in them": (disorders["end_ns"] - disorders["ts_ns"]).sum() / SECOND_NS,
        **{f"regimes, {scope}": (entries["scope"] == scope).sum() for scope in SCOPES},
        "both, by simulation": len(simulated),
    }


def budgets(market: Market, events: Sequence[Events]) -> dict[str, pd.Series]:
    """Alarms a day, by how much the model has seen."""
    rows = {}
    for k in range(market.first, len(events)):
        references = {"one day": events[k - 1]}
        if k > 1:
            label = "five days or more" if k >= ENOUGH_DAYS else "two to four days"
            references[label] = join(events[max(k - REFERENCE_DAYS, 0) : k])
        for label, reference in references.items():
            if np.bincount(reference.rows["side"], minlength=2).min() >= 20:
                rows.setdefault(label, []).append(alarms(events[k], fit_model(reference)))
        cut_ns = events[k].sessions[0].open_ns + WARM_UP_NS
        if len(hour := events[k].between(0, cut_ns)) >= 200:
            later = events[k].between(cut_ns, 2**62)
            rows.setdefault("its first hour", []).append(alarms(later, fit_model(hour)))
    means = {}
    for label, own in rows.items():
        totals = pd.DataFrame(own).sum()
        days = totals["sessions"] if label == "its first hour" else len(own)
        means[label] = pd.concat([pd.Series({"days": len(own)}), totals.iloc[1:] / days])
    return means


def news(events: Sequence[Events]) -> dict[str, str]:
    """The seconds from the release to the first alarm, if the last of `events` has one."""
    *earlier, day = events
    session = day.sessions[0]
    reference = join(earlier)
    model = fit_model(reference)
    tests = {name: fit_test(model, reference, weights) for name, weights in ABLATIONS.items()}
    row = {"reference days": str(len(earlier))}
    for name, test in {"the disorder alarm": model.disorder.market, **tests}.items():
        disorder = model.disorder.model_copy(update={"market": test})
        found = find_disorders(day, model.model_copy(update={"disorder": disorder}))
        delays_s = (found["ts_ns"] - session.hours.wall_ns(session.day, RELEASE_S)) / SECOND_NS
        near = delays_s[delays_s.between(-300, 600)]
        row[name] = f"{', '.join(f'{s:.0f} s' for s in near) or 'missed'} ({len(found)} that day)"
    return row


def main() -> None:
    warnings.simplefilter("ignore")
    rates = {}
    releases = {}
    for market in read_markets(arguments(__doc__).parse_args()):
        if len(market.days) < 2:
            continue
        events = [extract(day) for day in market.days]
        rates |= {(label, market.name): row for label, row in budgets(market, events).items()}
        for k, day in enumerate(market.days):
            if day.session.day in MINUTES:
                releases[market.name] = news(events[: k + 1])
    print(pd.DataFrame(rates).T.sort_index(level=0, sort_remaining=False).round(2).to_string())
    print(pd.DataFrame(releases).T.to_string())


if __name__ == "__main__":
    main()
