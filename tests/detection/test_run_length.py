import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from liquidity_regime.detection.run_length import run_length, simulated_run_length, threshold_for


@pytest.mark.parametrize(
    ("rho", "threshold", "arl", "delay"),
    [
        (0.5, 5, 184.18616, 8.8240585),
        (1.5, 5, 58.527441, 17.771798),
        (0.5, 2.5, 21.458626, 3.5535243),
        (2, 7.3, 626.05727, 22.308194),
    ],
)
def test_the_command_gives_the_known_values(cli, rho, threshold, arl, delay):
    result = json.loads(cli("arl", "--rho", rho, "--threshold", threshold, "--json").out)
    assert (result["arl"], result["delay"]) == pytest.approx((arl, delay), rel=1e-7)


def test_large_thresholds_keep_their_digits():
    assert run_length(1.5, 30) == pytest.approx(2321373.787, rel=1e-9)
    for rho in (0.01, 0.5, 1.5, 100):
        # Far from 0, one more event multiplies the run length by rho and adds a fixed delay.
        assert run_length(rho, 100) / run_length(rho, 99) == pytest.approx(max(rho, 1 / rho))
        delays = [run_length(rho, m, changed=True) for m in (98, 99, 100)]
        assert delays[2] - delays[1] == pytest.approx(delays[1] - delays[0], rel=1e-6)


@pytest.mark.parametrize("changed", [False, True])
@pytest.mark.parametrize(
    ("rho", "threshold", "start"),
    [(0.5, 2.5, 0), (0.7, 3, 1.4), (1.5, 3, 0), (2, 3.3, 2.5), (2, 1, 0)],
)
def test_monte_carlo_agrees(rho, threshold, start, changed):
    mean, error = simulated_run_length(rho, threshold, start, changed=changed)
    assert abs(mean - run_length(rho, threshold, start, changed=changed)) < 4 * error


def test_counting_levels_shortens_the_run_length(cli):
    out = cli("arl", "--rho", 1.5, "--threshold", 5, "--depths", "80,15,4,1", "--json").out
    assert json.loads(out)["arl"] == pytest.approx(31.1, rel=0.01)


@given(st.sampled_from([0.2, 0.9, 1.1, 3.0]), st.floats(1.01, 25), st.floats(0, 0.9))
def test_the_inverse_returns_the_threshold(rho, threshold, share):
    wanted = run_length(rho, threshold, share * threshold) + 1
    found = threshold_for(rho, wanted, share * threshold)
    assert found >= threshold - 1e-9
    assert run_length(rho, found, share * threshold) == pytest.approx(wanted)


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ("--rho 1 --threshold 5", "rho"),
        ("--rho nan --threshold 5", "rho"),
        ("--rho 2 --threshold 1e9", "at most 200"),
        ("--rho 2 --threshold 5 --start 6", "start"),
        ("--rho 2", "--threshold or --run-length"),
        ("--rho 1.01 --run-length 1e9", "over 200"),
        ("--rho 100 --threshold 200", "beyond"),
        ("--rho 2 --threshold 5 --depths a,b", "80,15,4,1"),
    ],
)
def test_bad_arguments_are_named(cli, arguments, named):
    outcome = cli("arl", *arguments.split())
    assert (outcome.status, outcome.out) == (2, "")
    assert named in outcome.err
