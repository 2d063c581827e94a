"""The forecasts as the actor publishes them, and the adaptive tactic in a user's own engine."""

import shutil
from dataclasses import replace
from pathlib import Path

import pytest

import liquidity_regime as lr
from liquidity_regime.feeds.recording import Recorder
from liquidity_regime.feeds.synthetic import SyntheticMarket
from liquidity_regime.nautilus.compat.runtime import native
from liquidity_regime.simulator.messages import make_instrument
from liquidity_regime.trades_through.extraction import extract
from tests.support import own_engine
from tests.support.engine import V1, Listener
from tests.support.own_engine import User, messages_of
from tests.support.scripted import at

pytestmark = pytest.mark.slow

DAYS = SyntheticMarket(session="10:00-10:30", tz="UTC", days=2, plain_days=1).generate()
SYNTH, MESSAGES = make_instrument(DAYS[1].instrument), messages_of(DAYS[1])
START_S = (DAYS[1].session.open_ns - at(0)) / 1e9


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    paths = [tmp_path_factory.mktemp("market") / "day.tape" for _ in DAYS]
    for path, day in zip(paths, DAYS, strict=True):
        with Recorder(path, day.instrument, day.session.hours) as recorder:
            recorder.write(*day.tapes())
    return paths


@pytest.fixture(scope="module")
def model(files):
    return lr.fit(files[0], kernels=1)


def published(model, **keys):
    listener, config = Listener(), lr.RegimeActorConfig(models={"SYNTH.SIM": model}, **keys)
    own_engine.run(MESSAGES, actors=[listener, lr.RegimeActor(config)], instrument=SYNTH)
    return listener.signals


def adaptive(actor, start_s=100, **terms):
    config = lr.RegimeExecutionAlgorithmConfig(policy={"tactic": "adaptive"})
    [worked] = own_engine.run(
        MESSAGES,
        user=User({START_S + start_s: lambda u: u.send(1, 500, horizon="200", **terms)}, SYNTH),
        actors=[lr.RegimeActor(lr.RegimeActorConfig(**actor))],
        algorithm=lr.RegimeExecutionAlgorithm(config),
        instrument=SYNTH,
    )
    assert worked.report.outcome == "filled"
    return worked


def test_the_actor_publishes_the_forecasts_of_the_batch(model, files):
    signals = published(model, forecast_every_s=60, forecast_horizon_s=120)
    table = lr.forecast(files[1], model, 120).set_index("ts_ns").drop(columns="time")
    timed = [signal for signal in signals if signal.cause == "forecast"]
    assert len(timed) == 29
    for signal in timed:
        values = [getattr(signal, name) for name in table]
        assert (signal.horizon_s, values) == (
            120,
            pytest.approx(table.loc[signal.ts_init].tolist()),
        )
    assert all(signal.volume > 0 for signal in signals if signal.cause == "regime")


def test_a_model_of_events_alone_forecasts_only_sweeps_and_adaptive_says_so():
    model = lr.fit(extract(DAYS[0]), kernels=1)
    assert {(s.sweeps > 0, s.volume) for s in published(model) if not s.stale} == {(True, None)}
    with pytest.warns(UserWarning, match="forecasts only sweeps") as warned:
        worked = adaptive({"models": {"SYNTH.SIM": model}})
    assert sum("forecasts only sweeps" in str(warning.message) for warning in warned) == 1
    assert {child.tags[0] for child in worked.children} - {"deadline"} == {"no model"}


def test_adaptive_uses_the_model_and_a_parents_urgency(model):
    patient, urgent = (
        adaptive({"models": {"SYNTH.SIM": model}}, params={"urgency": urgency})
        for urgency in ("0", "100")
    )
    assert "no model" not in {child.tags[0] for child in patient.children}
    assert urgent.reported_ns < patient.reported_ns


def test_adaptive_learns_from_the_actors_own_warm_up():
    actor = {"instruments": ["SYNTH.SIM"], "session": "10:00-10:30", "warm_up_minutes": 20}
    before, after = (adaptive(actor | {"fit": {"kernels": 1}}, start_s) for start_s in (100, 1300))
    assert "no model" in {child.tags[0] for child in before.children}
    assert "no model" not in {child.tags[0] for child in after.children}


@pytest.mark.parametrize(
    ("release", "sweeps", "lost"),
    [("0.1", [None, None], "forecasts and disorders"), ("0.2", [40.5, None, 4.5], "disorders")],
)
def test_a_catalog_of_an_earlier_format_takes_new_signals_too(
    release, sweeps, lost, model, tmp_path
):
    stored = Path(__file__).parents[1] / "released" / release / f"catalog-nautilus-{2 - V1}"
    folder, signals = str(shutil.copytree(stored, tmp_path / "catalog")), published(model)
    disorder = lr.Disorder(signals[1].ts_init, "bid", "moves+spread", signals[0].ts_init, 3, -1.5)
    signals[1] = replace(signals[1], disorder=disorder)
    if V1:
        from nautilus_trader.persistence.catalog import ParquetDataCatalog

        ParquetDataCatalog(folder).write_data(signals)
        with pytest.warns(UserWarning, match=f"without their {lost},"):
            old = ParquetDataCatalog(folder).query(lr.RegimeSignal)[: len(sweeps)]
        found = old + ParquetDataCatalog(folder).query(lr.RegimeSignal, start=signals[0].ts_init)
    else:
        from nautilus_trader.model import NautilusDataType
        from nautilus_trader.persistence import ParquetDataCatalog

        ParquetDataCatalog(folder).write_custom_data([each.to_custom_data() for each in signals])
        found = ParquetDataCatalog(folder).query_custom_data(
            NautilusDataType.Custom("RegimeSignal")
        )
    assert [each.data.sweeps for each in found[: len(sweeps)]] == sweeps
    assert [each.data for each in found[len(sweeps) :]] == signals


def worked_automatically(model, quantity, **terms):
    """The parent, and the horizon that it got."""
    sent_s = START_S + 100
    actors = [lr.RegimeActor(lr.RegimeActorConfig(models={"SYNTH.SIM": model}))]
    config = lr.RegimeExecutionAlgorithmConfig(policy={"stance": {"slices": 20}})
    algorithm = lr.RegimeExecutionAlgorithm(config)
    ends_ns = []
    steps = {
        sent_s: lambda user: user.send(1, quantity, horizon="auto", **terms),
        sent_s + 1: lambda user: ends_ns.append(algorithm.end_ns(user.parents[0].client_order_id)),
    }
    user = User(steps, SYNTH)
    [worked] = own_engine.run(
        MESSAGES, user=user, actors=actors, algorithm=algorithm, instrument=SYNTH
    )
    return worked, ends_ns[0] and (ends_ns[0] - at(sent_s)) / 1e9


def indicator_after(model, seconds):
    indicator = lr.LiquidityRegimeIndicator(model)
    for message in MESSAGES:
        if message.ts_init <= at(START_S + seconds):
            is_trade = isinstance(message, native.TradeTick)
            (indicator.handle_trade_tick if is_trade else indicator.handle_deltas)(message)
    return indicator


@pytest.mark.parametrize(("quantity", "urgency"), [(40, 20), (1000, 20), (1000, 0)])
def test_an_automatic_horizon_is_the_one_that_the_indicator_recommends(model, quantity, urgency):
    worked, horizon_s = worked_automatically(model, quantity, params={"urgency": str(urgency)})
    indicator = indicator_after(model, 100)
    table = indicator.estimate(native.OrderSide.BUY, quantity, urgency=urgency, taker_fee_bps=0.3)
    assert horizon_s == pytest.approx(table["duration_s"][table["recommended"]].item(), abs=2)
    assert worked.report.outcome == "filled"


def test_an_automatic_horizon_keeps_to_the_parents_expiry_and_cap(model):
    expiring = {"limit": 200, "expire_s": START_S + 500, "params": {"urgency": "0"}}
    assert worked_automatically(model, 1000, **expiring)[1] == pytest.approx(390, abs=9)
    hurried = {"urgency": "100"}
    capped = hurried | {"max_participation": "0.01"}
    fast_s, slow_s = (worked_automatically(model, 100, params=p)[1] for p in (hurried, capped))
    assert slow_s > 3 * fast_s


def test_an_automatic_horizon_is_denied_without_forecasts(files):
    worked, horizon_s = worked_automatically(lr.fit(lr.read_events(files[0]), kernels=1), 100)
    assert "no forecasts to choose it from" in worked.report.outcome
    assert (worked.children, horizon_s) == ([], None)


def test_the_indicators_estimate_follows_the_day_and_waits_for_a_book(model):
    assert lr.LiquidityRegimeIndicator(model).estimate("buy", 100) is None
    indicator = indicator_after(model, 900)
    (now,) = indicator.estimate("buy", 100, durations_s=300).itertuples()
    (usual,) = model.estimate("buy", 100, start="10:15", durations_s=300).itertuples()
    forecast = indicator.forecast(300)
    assert now.participation == pytest.approx(100 / forecast.volume)
    assert usual.participation == pytest.approx(100 / forecast.usual_volume, rel=0.01)
    assert now.participation != pytest.approx(usual.participation, rel=0.02)
