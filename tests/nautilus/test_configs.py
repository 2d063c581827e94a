"""Both configs refuse what they do not know, however they are built."""

import json

import pytest

import liquidity_regime as lr
from tests.support.engine import V1

TYPOS = [
    (lr.RegimeExecutionAlgorithmConfig, "polcy", "policy"),
    (lr.RegimeExecutionAlgorithmConfig, "exec_algoritm_id", "exec_algorithm_id"),
    (lr.RegimeActorConfig, "model", "models"),
    (lr.RegimeActorConfig, "Book_Type", "book_type"),
]


@pytest.mark.parametrize(("config", "typo", "near"), TYPOS)
def test_an_unknown_key_suggests_the_near_one(config, typo, near):
    with pytest.raises(lr.InputError, match=f"Unknown key {typo}. Did you mean {near}"):
        config(**{typo: {}})


@pytest.mark.parametrize(("config", "typo", "near"), TYPOS)
def test_so_it_does_in_an_importable_config(config, typo, near):
    def build():
        if V1:
            config.parse(json.dumps({typo: {}}))
        else:  # what Nautilus 2 tries when the keywords have failed
            setattr(config(), typo, {})

    with pytest.raises(lr.InputError, match=f"Did you mean {near}"):
        build()


def test_the_keys_of_nautilus_still_pass():
    config = lr.RegimeExecutionAlgorithmConfig(exec_algorithm_id="MINE", log_events=False)
    assert (str(lr.RegimeExecutionAlgorithm(config).id), config.log_events) == ("MINE", False)
    assert str(lr.RegimeExecutionAlgorithm(lr.RegimeExecutionAlgorithmConfig()).id) == "REGIME"
    assert not lr.RegimeActorConfig(models={}, log_commands=False).log_commands


@pytest.mark.parametrize("key", ["interval_ms", "collar_bps", "max_commands_per_s", "clean_up_s"])
def test_a_bad_value_is_named(key):
    with pytest.raises(lr.InputError, match=f"{key} is .?-1"):
        lr.RegimeExecutionAlgorithm(lr.RegimeExecutionAlgorithmConfig(**{key: -1}))
