"""The temporary folder of decoded days."""

import subprocess
import sys
import tempfile

from liquidity_regime.feeds.pipeline import scratch
from liquidity_regime.feeds.pipeline.scratch import ScratchFolder

HOLDER = """
import runpy, sys, tempfile
tempfile.tempdir = sys.argv[2]
held = runpy.run_path(sys.argv[1])["ScratchFolder"]()
print(held.folder.name, flush=True)
input()
"""


def test_the_next_run_removes_the_folder_of_a_killed_run_and_no_other(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    (tmp_path / "liquidity-regime-results").mkdir()
    (remote := tmp_path / "liquidity-regime-remote").mkdir()
    (remote / "machine").write_text("another machine")
    command = [sys.executable, "-c", HOLDER, scratch.__file__, tmp_path]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as other:
        theirs = tmp_path / other.stdout.readline().decode().strip()
        first = ScratchFolder()
        assert (theirs / "lock").exists()
        other.kill()
    second = ScratchFolder()
    kept = {first.folder, second.folder, remote, tmp_path / "liquidity-regime-results"}
    assert set(tmp_path.iterdir()) == kept
