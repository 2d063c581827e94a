import errno
import json
import subprocess
import sys
from contextlib import closing

import pytest

from liquidity_regime import InputError
from liquidity_regime.paper.journal import Journal


class FullDisk:
    """Takes a few more bytes, as a filling disk does."""

    def __init__(self, file):
        self.file, self.room = file, 10
        self.close = file.close

    def write(self, data):
        if not self.room:
            raise OSError(errno.ENOSPC, "No space left on device")
        written = self.file.write(data[: self.room])
        self.room -= written
        return written


def test_a_full_disk_tears_a_line_that_the_next_run_drops(tmp_path):
    with closing(Journal(tmp_path / "journal.jsonl")) as journal:
        journal.add("fill", price=1)
        journal._file = FullDisk(journal._file)
        journal.add("fill", price=2)
        assert "No space left" in journal.failure
        assert [json.loads(line)["price"] for line in journal.unwritten] == [2]
    with closing(Journal(journal.path)) as journal:
        journal.add("fill", price=3)
        assert [record["price"] for record in journal.records()] == [1, 3]


@pytest.mark.parametrize("line", ["not json", '{"kind": "start", "format_version": 2}'])
def test_a_damaged_or_later_journal_is_refused_untouched(tmp_path, line):
    (tmp_path / "journal.jsonl").write_text(f"{line}\nmore")
    with pytest.raises(InputError, match="line 1"):
        Journal(tmp_path / "journal.jsonl")
    assert (tmp_path / "journal.jsonl").read_text() == f"{line}\nmore"


def test_two_runs_cannot_share_a_folder(tmp_path):
    with (
        closing(Journal(tmp_path / "journal.jsonl")),
        pytest.raises(InputError, match="Another run"),
    ):
        Journal(tmp_path / "journal.jsonl")


def test_the_lock_ends_with_a_killed_process(tmp_path):
    code = (
        "import sys, pathlib;"
        "from liquidity_regime.paper.journal import Journal;"
        "journal = Journal(pathlib.Path(sys.argv[1])); print(flush=True); input()"
    )
    path, pipes = tmp_path / "journal.jsonl", {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", code, path], **pipes) as holder:
        assert holder.stdout.readline() == b"\n"
        with pytest.raises(InputError, match="Another run"):
            Journal(path)
        holder.kill()
    with closing(Journal(path)) as journal:
        assert journal.records() == []
