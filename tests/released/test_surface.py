"""A program written against release 0.1 keeps working: the surface may grow, and only grow."""

import json
from importlib import import_module
from pathlib import Path

import pytest

import liquidity_regime as lr
from liquidity_regime import detection, hawkes
from tests.released import surface
from tests.support.engine import V1

FILES = Path(__file__).with_name("0.1")


def released(part):
    entries = json.loads((FILES / "surface.json").read_text())[part]
    if V1:
        entries |= json.loads((FILES / "surface-nautilus-1.json").read_text())[part]
    return {name: words for name, words in entries.items() if words is not None}


def breaks(part, present):
    found = {
        name: surface.signature_breaks(old, present[name]) if name in present else ["is gone"]
        for name, old in released(part).items()
    }
    return {name: causes for name, causes in found.items() if causes}


@pytest.mark.parametrize(("name", "modules"), released("modules").items())
def test_a_public_name_is_still_in_the_modules_that_defined_it(name, modules):
    assert name in lr.__all__
    for module in modules:
        found = getattr(import_module(module), name)
        # `lr.fit` and `lr.detect` also take market data. Those below them still take events.
        on_events = {"fit": hawkes.fit, "detect": detection.detect}
        assert found is on_events.get(name, getattr(lr, name))


@pytest.mark.parametrize(("name", "members"), released("members").items())
def test_a_public_class_keeps_its_members(name, members):
    cls = surface.find(name)
    assert set(members) <= {*surface.members(cls), *dir(cls)}


def test_instances_keep_their_attributes():
    models = {"SYNTH.SIM": str(FILES / "model.json")}
    config = lr.RegimeActorConfig(models=models, book_type="L2_MBP")
    assert (config.detector, config.book_type, config.book_depth) == (None, "L2_MBP", 0)
    (indicator,) = lr.RegimeActor(config).indicators.values()
    assert (indicator.initialized, indicator.has_inputs) == (False, False)
    assert (indicator.count, indicator.on_signal, indicator.due_ns) == (0, None, 2**63 - 1)
    config = lr.RegimeExecutionAlgorithmConfig()
    assert (config.policy, config.interval_ms) == (None, 1000)
    assert issubclass(lr.InputError, ValueError)


def test_functions_and_constructors_keep_their_arguments():
    present = {name: surface.signature(surface.find(name)) for name in released("signatures")}
    assert breaks("signatures", present) == {}


def test_commands_keep_their_arguments_and_flags():
    assert breaks("commands", surface.commands()) == {}


def test_configs_keep_their_keys_and_choices():
    sections, choices = surface.config_keys()
    assert breaks("config", sections) == {}
    for key, values in released("choices").items():
        assert key in choices, f"{key} no longer has a list of choices"
        assert set(values) <= set(choices[key]), key


@pytest.mark.parametrize(
    ("new", "broken"),
    [
        (lambda a, b=1, *, c=2, **more: 0, False),
        (lambda a=0, b=1, d=3, *, e=4, c=2, **others: 0, False),
        (lambda a, b=1, c=2, **more: 0, False),
        (lambda a, *, c=2, **more: 0, True),
        (lambda x, b=1, *, c=2, **more: 0, True),
        (lambda a, d=3, b=1, *, c=2, **more: 0, True),
        (lambda a, *, b=1, c=2, **more: 0, True),
        (lambda a, /, b=1, *, c=2, **more: 0, True),
        (lambda a, b, *, c=2, **more: 0, True),
        (lambda a, b=1, *, c=2, d, **more: 0, True),
        (lambda a, b=1, *, c=2: 0, True),
    ],
)
def test_the_rule_allows_additions_and_nothing_else(new, broken):
    old = surface.signature(lambda a, b=1, *, c=2, **more: 0)
    assert bool(surface.signature_breaks(old, surface.signature(new))) == broken
