"""The goldens: seeded backtests, each a YAML config here, the tables that they gave, and a fit.

A change that only moves code must leave them as they are. After a change that corrects fills or
costs on purpose, make them again, and read the difference before you commit it:

    python -m tests.released.goldens.make

Both versions of Nautilus give the same tables. `model.json` is an input, which is not made again.
Commit 230ef24 fitted it on the first two days of the market in `stored-model.yaml`.
"""

import tempfile
from pathlib import Path

import pandas as pd

import liquidity_regime as lr
from tests.released.internals import app

FOLDER = Path(__file__).parent
CASES = sorted(path.stem for path in FOLDER.glob("*.yaml"))
GOLDEN_FIT = FOLDER / "expected" / "fit.json"

PARENT = ["strategy", "start_ns", "side"]
FILL = ["ts_ns", "price", "quantity", "liquidity", "fee", "mid", "reason"]
OUTCOME = ["quantity", "filled", "outcome", "arrival_mid", "regime", "passive_share", "late_share"]
COSTS = [
    "shortfall_bps",
    "spread_bps",
    "depth_bps",
    "drift_bps",
    "fees_bps",
    "unfilled_bps",
    "vwap_slippage_bps",
    "markout_10s_bps",
    "participation",
    "impact_per_bp",
    "fitted_impact_bps",
]


def run(case):
    """The tables of a case, by name, as the text of CSV files."""
    result = lr.backtest(FOLDER / f"{case}.yaml")
    assumptions = pd.DataFrame(
        {"assumption": row["name"], "strategy": strategy, "mean_shortfall_bps": cost_bps}
        for row in result.details["sensitivity"]
        for strategy, cost_bps in row["shortfall_bps"].items()
    )
    tables = {
        "fills": result.fills[PARENT + FILL].sort_values([*PARENT, "ts_ns"], kind="stable"),
        "orders": result.orders.filter(PARENT + OUTCOME + COSTS).sort_values(PARENT),
        "assumptions": assumptions.sort_values(["assumption", "strategy"]),
    }
    return {
        name: table.round(10).to_csv(index=False, lineterminator="\n")
        for name, table in tables.items()
    }


def fit():
    """The model of two simulated days, with its forecasts and tactics."""
    with tempfile.TemporaryDirectory() as folder:
        app(["simulate", "--days", "2", "--out", folder], standalone_mode=False)
        return lr.fit(Path(folder) / "market")


def golden_path(case, table):
    return FOLDER / "expected" / f"{case}.{table}.csv"


if __name__ == "__main__":
    for case in CASES:
        for table, text in run(case).items():
            golden_path(case, table).write_text(text)
    fit().save(GOLDEN_FIT)
