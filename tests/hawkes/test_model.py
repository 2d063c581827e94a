import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from liquidity_regime.api.fitting import fit
from liquidity_regime.core.errors import InputError
from liquidity_regime.hawkes import simulate
from liquidity_regime.hawkes.volumes import survival_curves
from liquidity_regime.model import Model
from tests.hawkes.models import model, two_kernels


def test_a_model_survives_its_file_and_a_worker_process(tmp_path):
    fitted = fit(simulate(two_kernels(symbol="[\n a ]")))
    fitted.save(tmp_path / "m.json")
    assert Model.load(tmp_path / "m.json") == fitted == pickle.loads(pickle.dumps(fitted))
    assert f"Branching ratio: {fitted.branching_ratio:.3f}" in fitted.summary()


def test_a_version_1_file_keeps_its_meaning():
    stored = Model.load(Path(__file__).with_name("model-v1.json"))
    assert stored.hours.span == "10:00-10:01"
    assert stored.estimate.n_events > 0
    assert stored.parameters().loc["weight 1, ask to bid", "estimate"] == stored.weights[0][0][1]


def test_the_summary_prints_equal_bins_once():
    lines = model(baseline=([0.1] * 40 + [0.2] * 8, [0.3] * 48)).summary().splitlines()
    assert [line.split() for line in lines[4:7]] == [
        ["10:00", "10:50"],
        ["bid", "6", "12"],
        ["ask", "18", "18"],
    ]
    assert not any("bin 2" in line for line in lines)
    assert len(lines) < 30


def test_the_branching_ratio_is_the_largest_eigenvalue():
    radius = np.abs(np.linalg.eigvals(np.sum(two_kernels().weights, axis=0))).max()
    assert two_kernels().branching_ratio == pytest.approx(radius)


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"decays": [[[1, -2], [1, 1]]]}, r"decays\.0\.0\.1"),
        ({"weights": [[[0.5, 0.5], [0.5, 0.5]]]}, "weights: the spectral radius"),
        ({"weights": [[[0.1, 0.1], [0.1, 0.1]]] * 2}, "weights and decays"),
        ({"baseline": [[1], [1, 2]]}, "baseline"),
        ({"baseline": [[float("nan")], [1]]}, "baseline"),
        ({"baseline": [[1] * 481] * 2}, "at most 480"),
        ({"hours": {"open_s": 0, "close_s": 60, "tz": "Mars"}}, "time zone"),
        ({"hours": {"open_s": 60, "close_s": 0, "tz": "UTC"}}, "hours"),
        ({"depth_shares": [[0.5], [1]]}, "depth_shares"),
        ({"peaks": [{"start_s": 3600, "length_s": 60, "factor": 2}]}, "before the close"),
        ({"peaks": [{"start_s": 0, "length_s": 60, "every_s": 60, "factor": 2}]}, "shorter than"),
        ({"peaks": [{"start_s": 0, "length_s": 60, "factor": 0}]}, r"peaks\.0\.factor"),
        ({"weekend_factor": 0}, "weekend_factor"),
        ({"format_version": 4, "new": 1}, "Upgrade"),
        ({"symbol": "x" * 4_000_000}, "over 4,000,000 bytes"),
    ],
)
def test_a_bad_field_is_named(tmp_path, change, named):
    (tmp_path / "m.json").write_text(json.dumps(json.loads(model().to_json()) | change))
    with pytest.raises(InputError, match=named):
        Model.load(tmp_path / "m.json")


@pytest.mark.parametrize("content", [None, b"", b'{"hours": {', b"[]", b"\x80\x04", b"[" * 10**5])
def test_a_file_that_is_no_model_is_refused(tmp_path, content):
    if content is not None:
        (tmp_path / "m.json").write_bytes(content)
    with pytest.raises(InputError, match=r"m\.json.*liquidity-regime fit"):
        Model.load(tmp_path / "m.json")


def test_simulated_counts_match_the_mean_rates_and_follow_a_change():
    events = simulate(two_kernels(), days=60, changes=[(1800, 2.0)])
    late = events.rows["ts_ns"] % (3600 * 10**9) >= 1800e9
    counts = np.bincount(2 * events.rows["side"] + late).reshape(2, 2)
    assert counts == pytest.approx(60 * 1800 * two_kernels().mean_rates * [1, 2], rel=0.04)
    assert (np.diff(events.rows["ts_ns"]) >= 0).all()


def test_a_simulation_depends_on_its_seed_alone():
    assert np.array_equal(simulate(model(), seed=1).rows, simulate(model(), seed=1).rows)
    assert not np.array_equal(simulate(model(), seed=1).rows, simulate(model(), seed=2).rows)


def test_a_huge_simulation_is_refused():
    with pytest.raises(InputError, match="limit"):
        simulate(model(baseline=([1e6], [1e6])))


@pytest.mark.parametrize(
    ("name", "law"),
    [
        ("exponential", stats.expon(0, 100)),
        ("Pareto", stats.pareto(2)),
        ("normal", stats.norm(9, 1)),
    ],
)
def test_each_volume_law_fits_its_own_sample(name, law):
    at = law.ppf([0.1, 0.5, 0.9])
    curves = survival_curves(law.rvs(20_000, random_state=0), at)
    assert curves[name] == pytest.approx([0.9, 0.5, 0.1], abs=0.01)
    assert curves["observed"] == pytest.approx([0.9, 0.5, 0.1], abs=0.01)
