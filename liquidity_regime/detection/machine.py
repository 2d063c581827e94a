"""A model, settings and a session, laid out for the compiled CUSUM."""

import numpy as np

from liquidity_regime.core.errors import InputError
from liquidity_regime.core.hours import SECOND_NS, Session
from liquidity_regime.detection.cusum import CORE, STEP, TRACE, WATCH, Machine, Records
from liquidity_regime.detection.settings import DetectorSettings
from liquidity_regime.hawkes.model import Model, release_rate
from liquidity_regime.hawkes.sample import bin_edges_ns


def new_machine(model: Model, settings: DetectorSettings, session: Session) -> Machine:
    """The state at the open. The thresholds are left for the caller to set."""
    core = np.zeros(1, CORE)
    core["close_ns"] = session.close_ns - session.open_ns
    core["background"] = settings.test == "background"
    core["excited"] = settings.test == "intensity"
    core["levels"] = settings.count == "levels"
    core["exponent"], core["norm"] = model.mark_exponent, model.mark_norm
    shares = np.array(model.depth_shares)
    mean_depths = shares @ np.arange(1, shares.shape[1] + 1)
    core["mean_count"] = mean_depths if settings.count == "levels" else 1
    rhos = np.array([settings.rho_up, settings.rho_down])
    core["rise"], core["unit"] = rhos - 1, 1 / np.abs(np.log(rhos))
    return Machine(core, _traces(model), _steps(model, settings, session), np.zeros(6, WATCH))


def _traces(model: Model) -> Records:
    decays = np.unique(model.decays)
    traces = np.zeros(len(decays), TRACE)
    traces["decay"], traces["rate"] = decays, release_rate(decays, model.tick_s)
    traces["weight"] = [np.sum(model.weights, axis=0, where=model.decays == d) for d in decays]
    return traces


def _steps(model: Model, settings: DetectorSettings, session: Session) -> Records:
    tested = model.reference_path if settings.test == "day-vs-day" else model.baseline
    if tested is None:
        raise InputError(
            "The day-vs-day test needs the model's reference_path. Use a model from `fit`."
        )
    tables = {"baseline": np.array(model.baseline).T, "tested": np.array(tested).T}
    edges = {name: bin_edges_ns(session, len(table)) for name, table in tables.items()}
    starts_ns = np.union1d(*edges.values())
    steps = np.zeros(len(starts_ns), STEP)
    steps["start_ns"] = starts_ns - session.open_ns
    for name, table in tables.items():
        steps[name] = table[np.searchsorted(edges[name][:-1], starts_ns, "right") - 1]
    lengths_s = np.diff(starts_ns)[:, None] / SECOND_NS
    steps["total"][1:] = np.cumsum(steps["tested"][:-1] * lengths_s, axis=0)
    return steps
