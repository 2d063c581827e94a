"""The two Nautilus configs take every released key, by keyword and in an importable config."""

import pytest
from nautilus_trader import model

import liquidity_regime as lr
from tests.support.engine import V1

# For each key, its default and another value.
LOGGING = {"log_events": (True, False), "log_commands": (True, False)}
ACTOR = LOGGING | {
    "models": (None, {}),
    "instruments": (None, ["SYNTH.SIM"]),
    "state_dir": (None, "state"),
    "detector": (None, {"false_alarms": 2}),
    "book_type": ("auto", "L2_MBP"),
    "book_depth": (0, 10),
    "session": (None, "09:30-16:00"),
    "tz": (None, "America/New_York"),
    "events": (None, {"min_depth": 2}),
    "fit": (None, {"kernels": 1}),
    "reference_days": (5, 3),
    "warm_up_minutes": (30, 10.5),
    "keep_days": (30, None),
    "forecast_horizon_s": (300, 60.5),
    "forecast_every_s": (None, 2.5),
}
ALGORITHM = LOGGING | {
    "policy": (None, {"tactic": "adaptive"}),
    "venue": (None, {"latency_ms": 3}),
    "interval_ms": (1000, 250.5),
    "wake_on_sweeps": (True, False),
    "clean_up_s": (5, 7.5),
    "book_shows_own_orders": (None, True),
    "collar_bps": (10, 4.5),
    "post_only": (True, False),
    "max_commands_per_s": (20, 8),
    "expiry_margin_s": (0.5, 1.5),
}
KEYS = {"RegimeActor": ACTOR, "RegimeExecutionAlgorithm": ALGORITHM}

# Nautilus's keys for a component's id, each with the config's attribute that then holds the id.
IDS = [("RegimeExecutionAlgorithm", "exec_algorithm_id", "exec_algorithm_id")]
if V1:
    IDS += [("RegimeActor", "component_id", "component_id")]
else:
    IDS += [("RegimeActor", "actor_id", "actor_id")]
    IDS += [("RegimeExecutionAlgorithm", "actor_id", "exec_algorithm_id")]
ID_CLASSES = {
    "exec_algorithm_id": "ExecAlgorithmId",
    "component_id": "ComponentId",
    "actor_id": "ActorId",
}


def by_keyword(component, keys):
    config = getattr(lr, f"{component}Config")(**keys)
    getattr(lr, component)(config)
    return config


def by_importable_config(component, keys):
    """The config that Nautilus builds for the component from plain values."""
    paths = f"liquidity_regime:{component}", f"liquidity_regime:{component}Config"
    build = import_on_nautilus_1 if V1 else import_on_nautilus_2
    return build(component, paths, keys)


def import_on_nautilus_1(component, paths, keys):
    from nautilus_trader.common.config import ActorFactory, ImportableActorConfig
    from nautilus_trader.execution.config import ExecAlgorithmFactory, ImportableExecAlgorithmConfig

    if component == "RegimeActor":
        return ActorFactory.create(ImportableActorConfig(*paths, keys)).config
    return ExecAlgorithmFactory.create(ImportableExecAlgorithmConfig(*paths, keys)).config


def import_on_nautilus_2(component, paths, keys):
    from nautilus_trader.backtest import BacktestEngine, BacktestEngineConfig
    from nautilus_trader.common import ImportableActorConfig, LoggerConfig, LogLevel
    from nautilus_trader.trading import ImportableExecutionAlgorithmConfig

    configs = []

    # The engine does not hand back what it has built.
    class Watched(getattr(lr, component)):
        def __init__(self, config):
            super().__init__(config)
            configs.append(config)

    engine = BacktestEngine(BacktestEngineConfig(logging=LoggerConfig(stdout_level=LogLevel.ERROR)))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(lr, component, Watched)
        try:
            if component == "RegimeActor":
                engine.add_actor_from_config(ImportableActorConfig(*paths, keys))
            else:
                importable = ImportableExecutionAlgorithmConfig(*paths, keys)
                engine.add_exec_algorithm_from_config(importable)
        finally:
            engine.dispose()
    return configs[-1]


each_way = pytest.mark.parametrize("build", [by_keyword, by_importable_config])


@pytest.mark.parametrize("component", KEYS)
def test_a_config_keeps_its_defaults(component):
    config = getattr(lr, f"{component}Config")()
    defaults = {key: default for key, (default, _) in KEYS[component].items()}
    assert {key: getattr(config, key) for key in defaults} == defaults


@each_way
@pytest.mark.parametrize("component", KEYS)
def test_a_config_takes_and_holds_every_key(build, component, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    keys = {key: other for key, (_, other) in KEYS[component].items()}
    config = build(component, keys)
    assert {key: getattr(config, key) for key in keys} == keys


@each_way
@pytest.mark.parametrize(("component", "key", "attribute"), IDS)
def test_a_config_takes_the_id_that_nautilus_gives_it(build, component, key, attribute):
    needed = {"instruments": ["SYNTH.SIM"]} if component == "RegimeActor" else {}
    name = getattr(model, ID_CLASSES[key])("MINE") if build is by_keyword else "MINE"
    config = build(component, needed | {key: name})
    assert str(getattr(config, attribute)) == "MINE"


def test_the_algorithm_is_called_regime_by_default():
    assert str(lr.RegimeExecutionAlgorithm(lr.RegimeExecutionAlgorithmConfig()).id) == "REGIME"
