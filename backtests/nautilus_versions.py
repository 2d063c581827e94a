"""How do fills differ between the two Nautilus versions?

Run one backtest in each environment, then `python -m backtests.nautilus_versions OUT_A OUT_B`.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

from liquidity_regime.costs.comparison import compare

KEY = ["strategy", "day", "start_ns", "side"]


def main(first: Path, second: Path) -> None:
    same = (first / "signals.csv").read_text() == (second / "signals.csv").read_text()
    print(f"Signals: {'identical' if same else 'DIFFERENT'}")
    a, b = (pd.read_csv(folder / "orders.csv") for folder in (first, second))
    for name, both in a.merge(b, on=KEY, suffixes=("_a", "_b")).groupby("strategy", sort=False):
        equal = np.isclose(both["shortfall_bps_a"], both["shortfall_bps_b"], rtol=0, atol=1e-6)
        paired = pd.concat(
            own[own["strategy"] == name].assign(strategy=label)
            for label, own in (("A", a), ("B", b))
        )
        cost, passive = (both.filter(like=word).mean() for word in ("shortfall", "passive"))
        print(
            f"{name}: {equal.mean():.0%} of parents cost the same; "
            f"cost {cost.iloc[0]:.2f} and {cost.iloc[1]:.2f} bps; "
            f"passive {passive.iloc[0]:.1%} and {passive.iloc[1]:.1%}. "
            f"{compare(paired, 'B', 'A')['verdict']}"
        )


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:3]))
