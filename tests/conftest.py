import os
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import settings

ROOT = Path(__file__).resolve().parents[1]
DATA = Path(os.environ.get("LIQUIDITY_REGIME_DATA", ROOT.parent / "shared" / "data"))

os.environ["LIQUIDITY_REGIME_CACHE"] = "off"  # a test that wants a cache names its own folder

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Mark the tests on real data or in a browser, which `make test-slow` runs."""
    for item in items:
        if "real_data" in item.fixturenames:
            item.add_marker("real_data")
        if "browser" in item.fixturenames:
            item.add_marker("slow")


@pytest.fixture(scope="session")
def real_data():
    """The folder of real market data. CI must have it; elsewhere its tests skip."""
    if not DATA.is_dir():
        stop = pytest.fail if os.environ.get("LIQUIDITY_REGIME_REQUIRE_DATA") else pytest.skip
        stop(f"no real market data at {DATA}; set LIQUIDITY_REGIME_DATA to its folder")
    return DATA


@dataclass
class Outcome:
    status: int
    out: str
    err: str


@pytest.fixture
def cli(capsys):
    """Run the command line in this process."""
    from liquidity_regime.cli.app import main

    def run(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as stopped:
            main([str(argument) for argument in arguments])
        return Outcome(stopped.value.code, *capsys.readouterr())

    return run
