"""Both configs refuse what they do not know, however they are built."""

import inspect
import json
import pydoc
import re

import pytest

import liquidity_regime as lr
from liquidity_regime.nautilus.settings import ActorSettings, AlgorithmSettings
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


@pytest.mark.parametrize(
    ("config", "settings"),
    [(lr.RegimeActorConfig, ActorSettings), (lr.RegimeExecutionAlgorithmConfig, AlgorithmSettings)],
)
def test_an_editor_and_help_see_every_key(config, settings):
    keys = inspect.signature(config).parameters
    assert {key.kind for key in keys.values()} == {inspect.Parameter.KEYWORD_ONLY}
    assert {*settings.model_fields, "log_events"} <= set(keys)
    explained = re.findall(r"\w+", " ".join(re.findall(r"(?m)^\w.*", inspect.getdoc(config))))
    assert set(settings.model_fields) <= set(explained)
    assert inspect.getdoc(config).splitlines()[0] in pydoc.render_doc(config)


def test_a_subclass_can_add_keys():
    if V1:

        class Mine(lr.RegimeActorConfig, frozen=True, kw_only=True):
            desk: str = ""
    else:

        class Mine(lr.RegimeActorConfig):
            def __init__(self, desk="", **keys):
                super().__init__(**keys)
                self.desk = desk

    config = Mine(desk="rates", book_depth=5)
    assert (config.desk, config.book_depth) == ("rates", 5)
