import os
import re
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest

pytestmark = pytest.mark.slow

BIN = Path(sys.executable).parent
FILES = ("summary.json", "orders.csv", "fills.csv", "signals.csv")


def outputs(cli, config, out, *more):
    outcome = cli("backtest", config, "--out", out, *more)
    assert outcome.status == 0, outcome.err
    reused = re.search(r"Reused (\d+)", outcome.err)
    return [(out / name).read_text() for name in FILES], int(reused[1]) if reused else 0


def test_a_killed_parallel_run_resumes_to_the_same_result(cli, small_config, tmp_path):
    config, out = small_config(), tmp_path / "killed"
    expected, _ = outputs(cli, config, tmp_path / "serial", "--jobs", 1)
    run = subprocess.Popen(
        [BIN / "liquidity-regime", "backtest", config, "--out", out, "--jobs", "2"]
    )
    while len(list(out.glob("cache/*.json"))) < 4 and run.poll() is None:
        time.sleep(0.01)
    run.kill()
    assert run.wait() == -signal.SIGKILL
    finished = sorted(out.glob("cache/*.json"))
    finished[0].write_text('{"format_version": 1, "res')
    assert outputs(cli, config, out, "--jobs", 1) == (expected, len(finished) - 1)


def test_only_work_with_the_same_inputs_is_reused(cli, small_config, tmp_path):
    def reused(**sections):
        return outputs(
            cli, small_config(**sections), tmp_path / "out", "--jobs", 1, "--from", "2024-01-04"
        )[1]

    market = {
        "days": 3,
        "plain_days": 2,
        "session": "09:30-09:45",
        "quotes_per_s": 1,
        "sweeps_per_s": 0.3,
    }
    assert reused() == 0
    assert reused() == 8  # the model, the impact, and three strategies on two sides
    assert reused(venue={"latency_ms": 2}) == 2
    assert reused(strategies={"blind": {"stance": {"rest": True, "band": 0.3}}, "other": {}}) == 4
    assert reused(data={"synthetic": market}) == 0  # only a reference day differs


def test_dask_gives_the_same_result(cli, small_config, tmp_path):
    pytest.importorskip("distributed")
    with socket.create_server(("127.0.0.1", 0)) as probe:
        address = f"tcp://127.0.0.1:{probe.getsockname()[1]}"
    local = ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    commands = (
        ["scheduler", "--host", address],
        ["worker", address, "--nthreads", "2", "--host", "127.0.0.1"],
    )
    cluster = [
        subprocess.Popen([BIN / "dask", *c, *local], start_new_session=True) for c in commands
    ]
    try:
        expected = outputs(cli, small_config(), tmp_path / "serial", "--jobs", 1)
        assert outputs(cli, small_config(), tmp_path / "dask", "--scheduler", address) == expected
    finally:
        for process in cluster:
            os.killpg(process.pid, signal.SIGKILL)
            process.wait()
