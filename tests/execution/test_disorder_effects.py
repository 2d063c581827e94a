"""What the adaptive tactic learns of disorders."""

import numpy as np
import pandas as pd
import pytest

from liquidity_regime.execution.disorder_effects import Surprises, episodes_at, fit_effects


def surprises(disorders, noise):
    """Each has 50 steps, which share a reversal of 0.6 and their noise. Other steps say 9."""
    episode = np.repeat(np.arange(disorders + 1), 50)
    reversal = np.append(9, np.random.default_rng(0).normal(0.6, noise, disorders))[episode]
    ones = np.ones(len(episode))
    return Surprises(episode, reversal, 0.2 * ones, ones, -0.1 * ones, 0.3 * ones, 0.1 * ones)


def test_clear_effects_are_recovered():
    effects = fit_effects(surprises(400, noise=0.5))
    assert effects.disorders == 400
    assert effects.reversal == pytest.approx(0.6, abs=0.06)
    assert (effects.cross_slippage, effects.rest_cost) == pytest.approx((0.2, -0.1))
    assert effects.rest_chance == pytest.approx(3, rel=0.01)


def test_few_and_noisy_disorders_teach_little_however_many_steps_they_have():
    assert abs(fit_effects(surprises(6, noise=10)).reversal) < 0.2
    assert fit_effects(surprises(2, noise=0)).reversal == 0


def test_a_step_belongs_to_a_disorder_from_its_alarm_until_its_end():
    disorders = pd.DataFrame({"ts_ns": [10, 30], "end_ns": [20, 40], "side": ["ask", "bid"]})
    number, direction = episodes_at(np.array([9, 10, 19, 20, 35, 40]), disorders)
    assert number.tolist() == [0, 1, 1, 0, 2, 0]
    assert direction.tolist() == [0, 1, 1, 0, -1, 0]
