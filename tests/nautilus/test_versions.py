import subprocess
import sys

import pytest

import liquidity_regime as lr
from liquidity_regime.nautilus.compat.versions import folder_for


def python(code, **options):
    return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, **options)


@pytest.mark.parametrize(
    ("version", "folder"),
    [("1.231.0", "v1"), ("2.0.0rc7", "v2"), ("2.0.0rc10", "v2"), ("2.0.0", "v2"), ("2.0.3", "v2")],
)
def test_supported_versions(version, folder):
    assert folder_for(version) == folder


@pytest.mark.parametrize("version", ["1.230.0", "2.0.0rc6", "2.1.0", "unknown"])
def test_another_version_is_refused_on_import(version, tmp_path):
    installed = tmp_path / f"nautilus_trader-{version}.dist-info"
    installed.mkdir()
    (installed / "METADATA").write_text(f"Name: nautilus_trader\nVersion: {version}\n")
    error = python("import liquidity_regime", cwd=tmp_path).stderr
    assert f"ImportError: liquidity-regime does not support nautilus_trader {version}" in error


def test_every_public_name_exists():
    assert [getattr(lr, name).__name__ for name in lr.__all__] == lr.__all__


def test_help_imports_neither_numba_nor_nautilus():
    code = (
        "import atexit, sys; from liquidity_regime.cli.app import main;"
        "atexit.register(lambda: print({'numba', 'nautilus_trader'} & set(sys.modules)));"
        "main(['--help'])"
    )
    printed = python(code).stdout
    assert "backtest" in printed
    assert printed.endswith("set()\n")
