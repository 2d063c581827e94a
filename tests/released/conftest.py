"""What each release stored. `make_files.py` says how the files were made."""

import shutil
from pathlib import Path

import pytest

pytest.register_assert_rewrite("tests.released.stored")

# What the files of each release hold.
FACTS = {
    "0.1": {
        "model version": 1,
        "events": 455,
        "branching ratio": 0.7112,
        "baseline ask, bin 2": [0.09783, 0.03979, 0.01984, 0.1758],
        "hours": "09:30-09:33 America/New_York",
        "rows": ["Book updates: 1,691", "Trades: 631"],
        "parents": 27,
    },
    "0.2": {
        "model version": 2,
        "events": 580,
        "branching ratio": 0.6134,
        "baseline ask, bin 2": [0.07616, 0.01807, 0.04075, 0.1116],
        "hours": "09:30-09:35 America/New_York",
        "rows": ["Book updates: 2,485", "Trades: 833"],
        "parents": 25,
    },
}


@pytest.fixture(params=FACTS)
def release(request):
    """Each release in turn, unless the test is marked with `only`."""
    return request.param


@pytest.fixture
def facts(release):
    return FACTS[release]


@pytest.fixture
def files(release, tmp_path):
    return Path(shutil.copytree(Path(__file__).with_name(release), tmp_path / "files"))
