"""Recorded events as the findings that a live extractor would have given."""

import numpy as np
from numpy.typing import NDArray

from liquidity_regime.trades_through.events import EVENT, Events
from liquidity_regime.trades_through.findings import FINDING, PAUSE, RESUME, SWEEP


def finding_records(events: Events) -> NDArray[np.void]:
    """The sweeps, and the stops and returns of the feed, in the order that they became known."""
    sweeps = np.zeros(len(events), FINDING)
    sweeps["kind"] = SWEEP
    for name in EVENT.names or ():
        sweeps[name] = events.rows[name]
    edges = np.zeros((len(events.windows), 2), FINDING)
    edges["kind"] = RESUME, PAUSE
    for column, edge in enumerate(("start", "end")):
        edges["ts_ns"][:, column] = events.windows[f"{edge}_ns"]
        edges["known_ns"][:, column] = events.windows[f"{edge}_known_ns"]
    firsts = np.searchsorted(events.rows["ts_ns"], events.windows["start_ns"])
    places = np.append(np.repeat(firsts, 2), len(events))[1 : 1 + edges.size]
    return np.insert(sweeps, places, edges.ravel())
