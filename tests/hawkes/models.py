"""Small models and events for the tests of fitting and detection."""

from dataclasses import replace

import numpy as np

from liquidity_regime.core.hours import SECOND_NS, TradingHours
from liquidity_regime.model import Model
from liquidity_regime.trades_through.events import WINDOW

HOUR = TradingHours.parse("10:00-11:00", "America/New_York")


def model(**changes):
    """About 2,000 events an hour, from a marked kernel with four different decays."""
    fields = {
        "hours": HOUR,
        "baseline": ([0.15, 0.08], [0.10, 0.12]),
        "weights": [[[0.45, 0.15], [0.10, 0.50]]],
        "decays": [[[20, 4], [2, 10]]],
        "mark_exponent": (0.5, 0.5),
        "mark_norm": (10, 10),
        "volumes": ([25, 100, 225],) * 2,
        "depth_shares": ([0.8, 0.15, 0.04, 0.01],) * 2,
    }
    return Model(**(fields | changes))


def two_kernels(**changes):
    weights = [[[0.25, 0.05], [0.05, 0.3]], [[0.2, 0.1], [0.05, 0.2]]]
    return model(weights=weights, decays=[[[200] * 2] * 2, [[1] * 2] * 2], **changes)


def watched(events, *spans_s):
    """Keep the spans, in seconds after the first open."""
    open_ns = events.sessions[0].open_ns
    parts = [events.between(*(open_ns + round(s * SECOND_NS) for s in span)) for span in spans_s]
    rows, windows = (np.concatenate([getattr(p, n) for p in parts]) for n in ("rows", "windows"))
    return replace(events, rows=rows, windows=windows.astype(WINDOW))


def naive_intensity(model, events, side, ts_ns):
    """The definition, as a sum over every earlier event of the session."""
    session, rows = model.hours.session_at(ts_ns), events.rows
    rows = rows[(rows["ts_ns"] >= session.open_ns) & (rows["ts_ns"] < ts_ns)]
    ages, source = (ts_ns - rows["ts_ns"]) / SECOND_NS, rows["side"]
    w, b = np.array(model.weights)[:, side, source], np.array(model.decays)[:, side, source]
    if tick := model.tick_s:
        kernel = (np.exp(-b * (ages - tick)) - np.exp(-b * ages)) / tick
    else:
        kernel = b * np.exp(-b * ages)
    return naive_baseline(model, side, ts_ns) + (w * kernel * impacts(model, rows)).sum()


def naive_baseline(model, side, ts_ns):
    edges = model.hours.session_at(ts_ns).bin_edges_ns(model.bins)
    return model.baseline[side][np.searchsorted(edges, ts_ns, "right") - 1]


def naive_integral(model, events, side, start_ns, end_ns, excited=True):
    """The intensity's integral over a stretch of one session."""
    session, rows = model.hours.session_at(start_ns), events.rows
    lengths = np.diff(session.bin_edges_ns(model.bins).clip(start_ns, end_ns)) / SECOND_NS
    rows = rows[(rows["ts_ns"] >= session.open_ns) & (rows["ts_ns"] < end_ns)]
    w, b = (np.array(part)[:, side, rows["side"]] for part in (model.weights, model.decays))
    first, last = (np.maximum(t - rows["ts_ns"], 0) / SECOND_NS for t in (start_ns, end_ns))
    offspring = (w * impacts(model, rows) * (np.exp(-b * first) - np.exp(-b * last))).sum()
    return lengths @ model.baseline[side] + excited * offspring


def impacts(model, rows):
    exponents, norms = np.array([model.mark_exponent, model.mark_norm])[:, rows["side"]]
    return rows["volume"] ** exponents / norms
