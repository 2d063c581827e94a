"""Run `liquidity-regime backtest` in one process, and print what each of its jobs cost, as JSON.

It imports whichever `liquidity_regime` is first on the path, so it times the release as well.
"""

import json
import sys
import tempfile
import time
from pathlib import Path

from liquidity_regime.cli.app import main

try:
    from liquidity_regime.study.running.jobs import Trade
except ImportError:  # the release has it elsewhere
    from liquidity_regime.study.jobs import Trade

jobs = []
run = Trade.__call__


def timed(job: Trade) -> dict:
    started = time.process_time()
    result = run(job)
    seconds = time.process_time() - started
    files = Path(tempfile.gettempdir()).glob("liquidity-regime-*/**/*")
    costs = [order["shortfall_bps"] for order in result["orders"]]
    jobs.append({"s": seconds, "disk": sum(file.stat().st_size for file in files), "bps": costs})
    return result


if __name__ == "__main__":
    Trade.__call__ = timed
    try:
        main(["backtest", *sys.argv[1:], "--jobs", "1"])
    except SystemExit as stop:
        if stop.code:
            raise
    # getrusage would give the parent's peak, if that was higher when it started this process.
    peak_mb = int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) / 1024
    print(json.dumps({"jobs": jobs, "s": time.process_time(), "mb": peak_mb}))
