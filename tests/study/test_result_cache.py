"""Finished work is reused only by the code that did it."""

import liquidity_regime as lr
from liquidity_regime.core.fingerprints import source_digest, versions
from tests.conftest import ROOT


def test_the_digest_follows_a_change_in_any_folder(tmp_path):
    module = tmp_path / "simulator" / "fills" / "queues.py"
    module.parent.mkdir(parents=True)
    module.write_text("ahead = 1")
    before = source_digest(tmp_path)
    module.write_text("ahead = 2")
    assert source_digest(tmp_path) != before


def test_a_result_depends_on_the_whole_package():
    assert versions()["source_sha256"] == source_digest(ROOT / lr.__name__)
