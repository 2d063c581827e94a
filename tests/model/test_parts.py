"""A model is a bundle of parts, and each part works without the others."""

import ast
from pathlib import Path

import pandas as pd
import pytest

import liquidity_regime as lr
from liquidity_regime import detection, hawkes
from liquidity_regime.feeds.synthetic import SyntheticMarket
from liquidity_regime.model import fit_model
from liquidity_regime.trades_through.extraction import extract

PACKAGE = Path(lr.__file__).parent
FORWARDED = {
    "liquidity_regime.hawkes": {"Model", "fit"},
    "liquidity_regime.hawkes.model": {"Model"},
    "liquidity_regime.hawkes.fitting": {"fit"},
    "liquidity_regime.forecasting.batch": {"fit", "forecast"},
}


@pytest.fixture(scope="module")
def day():
    return SyntheticMarket(days=1, session="10:00-10:10", sweeps_per_s=0.5).generate()[0]


def test_the_process_of_a_model_is_the_one_that_is_fitted_alone(day):
    events = extract(day)
    model = fit_model(events, [day])
    process = hawkes.fit_process(events, hawkes.FitSettings())
    assert model.learned is not None
    assert type(model.process) is hawkes.HawkesProcess
    assert model.process == process

    thresholds = {"up_threshold": 2, "down_threshold": 2}
    changes = detection.detect(events, process, **thresholds)
    assert len(changes) > 0
    pd.testing.assert_frame_equal(changes, detection.detect(events, model, **thresholds))


def test_a_models_file_starts_with_its_version(day):
    assert fit_model(extract(day)).to_json().startswith('{\n  "format_version": 3,\n')


def test_a_released_path_forwards_only_the_names_that_it_had():
    assert hawkes.Model is lr.Model
    assert not hasattr(hawkes, "backtest")


def test_the_package_itself_imports_nothing_from_a_forwarded_path():
    """import-linter cannot see through a forward, so such an import could hide a circle."""
    found = [
        (path.name, node.module, each.name)
        for path in PACKAGE.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.ImportFrom)
        for each in node.names
        if each.name in FORWARDED.get(node.module, ())
    ]
    assert found == []
