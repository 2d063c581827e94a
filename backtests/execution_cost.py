"""Does the signal lower the cost of execution on days that tuning never saw?

Run `python -m backtests.execution_cost DATA OUT`. It runs configs/amzn.yaml, and then its
controls again with ablations and at other latencies. Each run leaves a report in OUT.
"""

import sys
from pathlib import Path

import yaml

from liquidity_regime.cli import comparing

CONFIG = Path(__file__).parents[1] / "configs" / "amzn.yaml"


def run(config: Path, data: Path, out: Path) -> dict:
    summary = comparing.compare(config, out, [data], None, jobs=None, scheduler=None).summary
    comparing.show(summary, out)
    for case in summary["sensitivity"]:
        costs = ", ".join(f"{name} {case['shortfall_bps'][name]:.2f}" for name in case["ranking"])
        print(f"\n{case['name']}: {costs}")
        print(*(each["verdict"] for each in case["comparisons"][:2]), sep="\n")
    return summary


def main(data: Path, out: Path) -> None:
    run(CONFIG, data, out / "frozen")
    keys = yaml.safe_load(CONFIG.read_text())
    kept = {name: keys["strategies"][name] for name in ("twap", "blind", "regime", "placebo")}
    ablations = {
        f"{part} alone": {"like": "regime", "signal": part} for part in ("regime", "pressure")
    }
    keys |= {
        "strategies": kept | ablations,
        "sensitivity": {"latency_ms": [1, 500], "impact_bps": []},
    }
    (out / "ablations.yaml").write_text(yaml.safe_dump(keys, sort_keys=False))
    run(out / "ablations.yaml", data, out / "ablations")


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:3]))
