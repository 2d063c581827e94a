"""How fast does the disorder alarm catch pump-and-dumps, and how fast do simple rules?

Run `python -m backtests.pumps DATA`, with changepoint-online installed. Each file of DATA/pumps is
fitted on its first seven days. Its name holds the labelled minute, which no fit sees. Every other
coin in the alphabet, from the first on, was used to design the alarm.
"""

import argparse
import warnings
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from backtests.pump_rivals import RULES
from liquidity_regime.core.hours import NEVER_NS, SECOND_NS
from liquidity_regime.detection import DetectorSettings, detect
from liquidity_regime.detection.disorder.fitting import OF_SWEEPS, OF_TRADES, fit_test
from liquidity_regime.detection.disorders import find_disorders
from liquidity_regime.model import fit_model
from liquidity_regime.trades_through.reading import read_events

DAY_NS = 86_400 * SECOND_NS
REFERENCE_DAYS = 7
EARLY_NS = 60 * SECOND_NS  # an alarm counts from this long before the labelled minute
BUDGETS = np.arange(3, 22) / REFERENCE_DAYS  # at which the rivals are tried
ALARM = "the disorder alarm"
ABLATIONS = {"without the sweeps": OF_TRADES, "on the sweeps alone": OF_SWEEPS}


class Score(NamedTuple):
    """One rule on one file. The other alarms are those between the reference and the pump."""

    delay_s: float
    others: int
    days: float


class Pump:
    def __init__(self, path: Path) -> None:
        _, date, minute = path.name.removesuffix(".csv.xz").split("_")
        self.label_ns = pd.Timestamp(f"{date} {minute.replace('.', ':')}").value
        self.events = read_events(path)
        self.cut_ns = int(self.events.windows["start_ns"][0]) + REFERENCE_DAYS * DAY_NS
        self.reference = self.events.between(0, self.cut_ns)

    def score(self, alarms_ns: Sequence[int]) -> Score:
        alarms_ns = np.array(alarms_ns, np.int64)
        early_ns = self.label_ns - EARLY_NS
        first_ns = alarms_ns[alarms_ns >= early_ns].min(initial=NEVER_NS)
        others = np.count_nonzero((alarms_ns >= self.cut_ns) & (alarms_ns < early_ns))
        days = (early_ns - self.cut_ns) / DAY_NS
        return Score((first_ns - self.label_ns) / SECOND_NS, others, days)


def scores(path: Path) -> dict[tuple[str, float], Score]:
    """By rule and budget."""
    pump = Pump(path)
    with warnings.catch_warnings(action="ignore"):
        model = fit_model(pump.reference)
    found = {(ALARM, 1.0): pump.score(find_disorders(pump.events, model)["ts_ns"])}
    regimes = detect(pump.events, model).query("scope == 'both' and regime != 'normal'")
    found["the regimes", 1.0] = pump.score(regimes["ts_ns"])
    for name, weights in ABLATIONS.items():
        test = fit_test(model, pump.reference, weights)
        disorder = model.disorder.model_copy(update={"market": test})
        ablated = model.model_copy(update={"disorder": disorder})
        for budget in BUDGETS[:10]:
            table = find_disorders(pump.events, ablated, DetectorSettings(disorder_alarms=budget))
            found[name, budget] = pump.score(table["ts_ns"])
    for name, rule in RULES.items():
        falling = list(rule(pump.reference, pump.events))
        counts = np.maximum.accumulate([np.count_nonzero(each < pump.cut_ns) for each in falling])
        for budget in BUDGETS:
            lowest = max(np.searchsorted(counts, round(budget * REFERENCE_DAYS), "right") - 1, 0)
            found[name, budget] = pump.score(falling[lowest])
    return found


def table(files: Sequence[dict[tuple[str, float], Score]]) -> pd.DataFrame:
    """Each rival is interpolated between its budgets, to the disorder alarm's other alarms."""
    rows = {}
    for key in files[0]:
        delays_s, others, days = np.array([each[key] for each in files]).T
        rows[key] = {
            "other alarms a day": others.sum() / days.sum(),
            "in 120 s": np.mean(delays_s <= 120),
            "in 10 s": np.mean(delays_s <= 10),
            "median, s": min(np.median(delays_s), 7200),
        }
    every = pd.DataFrame.from_dict(rows, orient="index")
    rate = every.loc[(ALARM, 1.0), "other alarms a day"]
    chosen = {}
    for name, own in every.groupby(level=0, sort=False):
        chosen[name] = {key: np.interp(rate, own["other alarms a day"], own[key]) for key in own}
    return pd.DataFrame(chosen).T.round(2)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--half", choices=["design", "other"], action="append")
    given = parser.parse_args()
    paths = sorted((given.data / "pumps").glob("*.csv.xz"))
    coins = sorted({path.name.split("_")[0] for path in paths})
    for half in given.half or ["design", "other"]:
        own = [path for path in paths if path.name.split("_")[0] in coins[half == "other" :: 2]]
        with ProcessPoolExecutor() as pool:
            files = list(pool.map(scores, own))
        print(f"The {half} half: {len(own)} pumps\n{table(files).to_string()}\n", flush=True)


if __name__ == "__main__":
    main()
