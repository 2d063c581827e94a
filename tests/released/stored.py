"""Checks that what a release stored has opened whole."""

import json

import pandas as pd
import pytest

import liquidity_regime as lr


def only(release):
    return pytest.mark.parametrize("release", [release])


def read_json(path):
    return json.loads(path.read_text())


def assert_holds(whole, part, path=""):
    """`whole` has every value of `part`, and may have more keys."""
    if isinstance(part, dict):
        for key, value in part.items():
            assert key in whole, f"{path}.{key}"
            assert_holds(whole[key], value, f"{path}.{key}")
    else:
        assert whole == part, path


def assert_same_rows(table, stored):
    """`table` has the columns of `stored`, with times that agree to a microsecond."""
    stored = stored.drop(columns="time", errors="ignore")  # it is `ts_ns` again, as text
    pd.testing.assert_frame_equal(table[list(stored)], stored, rtol=1e-7, check_dtype=False)
    times = [name for name in stored if name.endswith("_ns")]
    assert (table[times] - stored[times]).abs().max().max() <= 1000


def assert_same_file(path, stored_path):
    table = pd.read_csv(path)
    stored = pd.read_csv(stored_path)
    assert set(stored) <= set(table)
    assert_same_rows(table, stored)


def assert_model_is_kept_whole(path, version):
    """Return the model, once it has shown every stored value and has survived being saved."""
    stored = read_json(path)
    model = lr.Model.load(path)
    assert stored.pop("format_version") == version
    assert_holds(json.loads(model.to_json()), stored)
    model.save(path.with_name("again.json"))
    assert lr.Model.load(path.with_name("again.json")) == model
    return model
