"""Does the signal lower the cost of execution on days that tuning never saw?

Run `python -m backtests.execution_cost DATA OUT`. It runs configs/amzn.yaml with each half of the
signal added, and then the subject and its twin at other latencies. Each run leaves a report in OUT.
"""

import sys
from pathlib import Path

import yaml

from liquidity_regime.cli import comparing

CONFIG = Path(__file__).parents[1] / "configs" / "amzn.yaml"


def run(keys: dict, data: Path, out: Path) -> None:
    out.mkdir(parents=True, exist_ok=True)
    config = out / "config.yaml"
    config.write_text(yaml.safe_dump(keys, sort_keys=False))
    results = comparing.compare(config, out, [data], None, jobs=None, scheduler=None)
    comparing.show(results.summary, out)


def main(data: Path, out: Path) -> None:
    keys = yaml.safe_load(CONFIG.read_text())
    strategies = keys["strategies"]
    halves = {
        f"{part} alone": {"like": "regime", "signal": part} for part in ("regime", "pressure")
    }
    run(keys | {"strategies": strategies | halves}, data, out / "frozen")
    latencies = {"latency_ms": [1, 500], "pessimistic_fills": False, "fitted_impact": False}
    alone = {"strategies": {"regime": strategies["regime"]}, "sensitivity": latencies}
    run(keys | alone, data, out / "latencies")


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:3]))
