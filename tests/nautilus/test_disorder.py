"""The disorder alarm in the indicator, the actor and the algorithm."""

import json
from pathlib import Path

import pytest

import liquidity_regime as lr
from liquidity_regime.nautilus.compat.runtime import native
from liquidity_regime.simulator.messages import make_instrument
from liquidity_regime.trades_through.definition import Definition
from liquidity_regime.trades_through.extraction import extract
from tests.support import disorderly, own_engine, shapes
from tests.support.disorderly import DAY
from tests.support.engine import Listener, watch
from tests.support.own_engine import messages_of

SYNTH = make_instrument(DAY.instrument)
OFTEN = lr.DetectorSettings(disorder_alarms=5)
STORED = Path(__file__).parents[1] / "released" / "0.2" / "model.json"


def published(listener):
    return [signal for signal in listener.signals if signal.cause == "disorder"]


def test_the_actor_publishes_each_start_and_end_when_the_batch_says_it_is_known():
    listener, _ = watch(DAY, disorderly.model(), OFTEN)
    batch = lr.detect(extract(DAY), disorderly.model(), OFTEN).disorders
    starts = published(listener)[::2]
    assert len(batch) > 1
    assert [s.ts_init for s in published(listener)] == [*batch[["ts_ns", "end_ns"]].to_numpy().flat]
    assert [s.disorder.evidence for s in starts] == batch["evidence"].tolist()
    assert {s.disorder for s in published(listener)[1::2]} == {None}
    heard = zip(listener.signals, listener.heard_ns, strict=True)
    assert all(s.ts_init == now_ns for s, now_ns in heard if s.cause == "disorder")
    assert lr.RegimeSignal.parse(starts[0].to_dict(), native.InstrumentId.from_str) == starts[0]


def test_trades_alone_are_enough_for_the_indicator():
    alone = Definition(source="trades-alone")
    model = lr.fit([extract(day, alone) for day in disorderly.REFERENCE], kernels=1)
    indicator = lr.LiquidityRegimeIndicator(model)
    seen = set()
    for message in messages_of(DAY):
        if isinstance(message, native.TradeTick):
            indicator.handle_trade_tick(message)
            seen.add(indicator.disorder)
    batch = lr.detect(extract(DAY, alone), model).disorders
    assert indicator.initialized
    assert sorted(each.ts_ns for each in seen if each) == batch["ts_ns"].tolist() != []


def test_a_model_of_a_book_says_when_only_trades_come():
    indicator = lr.LiquidityRegimeIndicator(disorderly.model())
    said = []
    indicator.on_warning = said.append
    for message in messages_of(DAY):
        if isinstance(message, native.TradeTick):
            indicator.handle_trade_tick(message)
    assert len(said) == 1
    assert "no book does" in said[0]


def test_a_stored_model_says_that_it_needs_a_refit():
    with pytest.warns(UserWarning, match="needs a refit"):
        assert lr.LiquidityRegimeIndicator.from_file(STORED).disorder is None


@pytest.mark.filterwarnings("ignore:.*snapshot every", "error:.*no book")
def test_a_disorder_survives_a_restart_and_a_new_model(tmp_path):
    def play(messages):
        listener = Listener()
        config = lr.RegimeActorConfig(models={"SYNTH.SIM": disorderly.model()}, state_dir=tmp_path)
        actor = lr.RegimeActor(config)
        own_engine.run(messages, actors=[listener, actor], instrument=SYNTH)
        return listener, actor.indicators[SYNTH.id]

    alarm = disorderly.planted_alarm()
    cut_ns = alarm["ts_ns"] + 10**10
    _, indicator = play([m for m in messages_of(DAY) if m.ts_init <= cut_ns])
    indicator.use_model(lr.fit(extract(disorderly.REFERENCE[0]), kernels=1))
    assert indicator.disorder.ts_ns == alarm["ts_ns"]
    assert json.loads((tmp_path / "SYNTH.SIM" / "disorder.json").read_text())["format_version"] == 1

    listener, _ = play([m for m in shapes.as_snapshots(DAY, SYNTH, 0) if m.ts_init > cut_ns])
    assert (listener.signals[0].cause, listener.signals[0].disorder.ts_ns) == (
        "feed",
        alarm["ts_ns"],
    )
    assert published(listener)[0].disorder is None


def test_the_algorithm_waits_for_the_actors_disorder():
    alarm = disorderly.planted_alarm()
    start_s = (alarm["ts_ns"] - DAY.session.open_ns) // 10**9 - 60
    user = own_engine.User({start_s: lambda s: s.send(1, 600, horizon="600")}, SYNTH)
    policy = {"disorder": "wait", "stance": {"slices": 60}}
    algorithm = lr.RegimeExecutionAlgorithm(lr.RegimeExecutionAlgorithmConfig(policy=policy))
    actor = lr.RegimeActor(lr.RegimeActorConfig(models={"SYNTH.SIM": disorderly.model()}))
    messages = messages_of(DAY)
    (worked,) = own_engine.run(
        messages, user=user, actors=[actor], algorithm=algorithm, instrument=SYNTH
    )
    assert worked.filled == 600
    assert not [c for c in worked.children if alarm["ts_ns"] <= c.ts_init < alarm["end_ns"]]
