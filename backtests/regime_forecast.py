"""What does a regime say about the next five minutes, out of sample?

Run `python -m backtests.regime_forecast DATA` on 8 or more whole days of one instrument. Each day
from the sixth on is detected against a model of earlier days. Outcomes are divided by their mean
at that time of day on the days that are neither the day itself nor among the five before it, so
the model's own days never normalise its score. Intervals are a jackknife over days.
"""

import sys

import numpy as np
import pandas as pd
from scipy import ndimage, stats

from liquidity_regime.api.fitting import fit
from liquidity_regime.core.hours import SECOND_NS
from liquidity_regime.detection import Detector, detect
from liquidity_regime.detection.batch import readings
from liquidity_regime.feeds import read_days
from liquidity_regime.feeds.day import MarketDay
from liquidity_regime.feeds.quotes import sample_quotes
from liquidity_regime.trades_through.events import Events
from liquidity_regime.trades_through.extraction import extract

STEP_S = 10
AHEAD = 30
REFERENCE_DAYS = 5
# By name: the reference days, then the settings of the fit and of the detector.
VARIANTS = {
    "default": (5, {}, {}),
    "false_alarms 5": (5, {}, {"false_alarms": 5}),
    "max_memory_s 10": (5, {"max_memory_s": 10}, {}),
    "one reference day": (1, {}, {}),
    "original": (1, {"preset": "original"}, {"preset": "original"}),
}


def grid_ns(day: MarketDay) -> np.ndarray:
    """From a minute after the open, when the book has formed."""
    session = day.session
    return np.arange(session.open_ns + 60 * SECOND_NS, session.close_ns, STEP_S * SECOND_NS)


def outcomes(day: MarketDay, events: Events) -> pd.DataFrame:
    """What the five minutes after each grid time held."""
    quotes = sample_quotes(day, grid_ns(day))
    steps = {
        "sweeps": np.diff(np.searchsorted(events.rows["known_ns"], grid_ns(day), "right")),
        "volatility": np.diff(np.log(quotes["mid"])) ** 2,
        "spread": ((quotes["ask"] - quotes["bid"]) / quotes["mid"])[1:],
        "depth": (quotes["bid_depth"] + quotes["ask_depth"])[1:],
    }
    ahead = pd.DataFrame(steps).rolling(AHEAD, min_periods=1).mean()[AHEAD - 1 :]
    return ahead.assign(volatility=np.sqrt(ahead["volatility"])).reset_index(drop=True)


def interval(estimate, parts: list) -> tuple[float, float, float]:
    """`estimate` of all `parts`, and its 95% interval from leaving out one at a time."""
    n = len(parts)
    whole = estimate(parts)
    without = [estimate(parts[:k] + parts[k + 1 :]) for k in range(n)]
    half = stats.t.ppf(0.975, n - 1) * np.sqrt((n - 1) * np.var(without))
    return whole, whole - half, whole + half


def contrast(scored: list[pd.DataFrame], regimes: list[np.ndarray]) -> dict[str, str]:
    """Each outcome after a surge, over the same after a calm."""
    days = [frame.assign(regime=held) for frame, held in zip(scored, regimes, strict=True)]
    every = np.concatenate(regimes)
    row = {f"time in {regime}": f"{np.mean(every == regime):.0%}" for regime in ("surge", "calm")}
    for name in scored[0]:

        def log_ratio(parts: list[pd.DataFrame], name: str = name) -> float:
            means = pd.concat(parts).groupby("regime")[name].mean().reindex(["surge", "calm"])
            return float(np.log(means["surge"] / means["calm"]))

        row[name] = "{:.2f} ({:.2f} to {:.2f})".format(*np.exp(interval(log_ratio, days)))
    return row


def main(path: str) -> None:
    days = read_days([path])
    events = [extract(day) for day in days]
    raw = np.array([outcomes(day, e) for day, e in zip(days, events, strict=True)])
    names = outcomes(days[0], events[0]).columns
    size = raw.shape[1]
    tests = range(REFERENCE_DAYS, len(days))
    scored = []
    rows = {}
    for k in tests:
        others = np.delete(raw, range(k - REFERENCE_DAYS, k + 1), axis=0).mean(axis=0)
        usual = ndimage.uniform_filter1d(others, AHEAD, axis=0, mode="nearest")
        scored.append(pd.DataFrame(raw[k] / usual, columns=names))

    held = {}
    for variant, (count, model_settings, settings) in VARIANTS.items():
        held[variant] = []
        for k in tests:
            changes = detect(events[k], fit(events[k - count : k], **model_settings), **settings)
            changes = changes[changes["scope"] == "both"]
            latest = np.searchsorted(changes["ts_ns"], grid_ns(days[k])[:size], "right")
            held[variant].append(np.array(["normal", *changes["regime"]])[latest])
        rows[variant] = contrast(scored, held[variant])

    # The control: the last five minutes' count against the reference days'. Its two cuts are set
    # with hindsight, to spend as long in each regime as the default does.
    past = np.full((len(tests), size), 1.0)
    for row, k in zip(past, tests, strict=True):
        usual = ndimage.uniform_filter1d(raw[k - REFERENCE_DAYS : k, :, 0].mean(axis=0), AHEAD)
        row[AHEAD:] = (raw[k, :, 0] / usual)[:-AHEAD]
    default = np.array(held["default"])
    low, high = np.quantile(past, [np.mean(default == "calm"), np.mean(default != "surge")])
    counted = np.select([past > high, past < low], ["surge", "calm"], "normal")
    rows["count of 5 min"] = contrast(scored, list(counted))
    print(pd.DataFrame.from_dict(rows, orient="index").to_string())

    moves = []
    for k in tests:
        times_ns = grid_ns(days[k])
        path = readings(events[k], Detector(fit(events[k - REFERENCE_DAYS : k])), times_ns.tolist())
        pressure = path[path["scope"] == "both"].groupby("ts_ns")["pressure"].last()
        pressure = pressure.reindex(times_ns[:-1], fill_value=0).to_numpy()
        returns_bps = 1e4 * np.diff(np.log(sample_quotes(days[k], times_ns)["mid"]))
        moves.append((np.sign(pressure) * returns_bps)[np.abs(pressure) > 0.5])
    print(
        "\nThe mid's next 10 s in the direction of a pressure beyond 0.5, in bps: "
        "{:.2f} ({:.2f} to {:.2f})".format(*interval(lambda p: np.concatenate(p).mean(), moves)),
        f"at {sum(map(len, moves)) / len(tests) / len(times_ns):.1%} of times",
    )


if __name__ == "__main__":
    main(sys.argv[1])
