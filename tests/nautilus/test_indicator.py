from dataclasses import replace

import numpy as np
import pytest

import liquidity_regime as lr
from liquidity_regime.feeds.book import Book
from liquidity_regime.feeds.synthetic import SyntheticMarket
from liquidity_regime.feeds.tape import ASK, BID, TRADE
from liquidity_regime.nautilus.compat.runtime import native
from liquidity_regime.simulator.messages import batches, make_instrument
from liquidity_regime.trades_through.definition import Definition
from liquidity_regime.trades_through.extraction import extract
from tests.support import own_engine
from tests.support.engine import V1, Listener, changes_of, watch
from tests.support.scripted import ScriptedDay, at, book, day_of, gap, poisson_model, snapshot

DAYS = SyntheticMarket(
    session="10:00-10:40", tz="UTC", days=3, plain_days=1, sweeps_per_s=0.3, quotes_per_s=0.5
).generate()
START = snapshot(0, (BID, 99.98, 100), (ASK, 100.02, 100))
FIXED = lr.DetectorSettings(up_threshold=10, down_threshold=10)


@pytest.fixture(scope="module")
def model():
    return lr.fit(extract(DAYS[0]), kernels=1)


def messages(day, instrument=None):
    return [
        m for batch in batches(day, make_instrument(instrument or day.instrument)) for m in batch
    ]


def feed(indicator, day, way="deltas"):
    signals, mirror = [], Book()
    indicator.on_signal = lambda s: signals.append((s.ts_ns, s.scope, s.regime.value))
    (tape,) = day.tapes()
    rows = iter(np.split(tape, np.flatnonzero(tape["flags"] & 1) + 1))
    for message in messages(day):
        mirror.apply(next(rows))
        if isinstance(message, native.TradeTick):
            indicator.handle_trade_tick(message)
        elif way == "deltas":
            indicator.handle_deltas(message)
        elif way == "delta":
            for delta in message.deltas:
                indicator.handle_delta(delta)
        else:
            indicator.handle_depth(depth_of(mirror, message))
    return signals


def depth_of(mirror, message):
    sides = []
    for side, name in ((BID, native.OrderSide.BUY), (ASK, native.OrderSide.SELL)):
        levels = [*zip(*mirror.levels(side), strict=True), *[(0, 0)] * 10][:10]
        sides.append(
            [
                native.BookOrder(name, native.Price(p, 2), native.Quantity(q, 0), 0)
                for p, q in levels
            ]
        )
    times = message.ts_event, message.ts_init
    return native.OrderBookDepth(message.instrument_id, *sides, [1] * 10, [1] * 10, 0, 0, *times)


@pytest.mark.parametrize("way", ["deltas", "delta", "depth"])
def test_every_kind_of_book_message_gives_the_batch_result(model, way):
    indicator, events = lr.LiquidityRegimeIndicator(model), extract(DAYS[1])
    expected = changes_of(lr.detect(events, model))
    assert feed(indicator, DAYS[1], way) == expected
    assert indicator.count == len(events)
    assert {"surge", "calm"} <= {regime for _, _, regime in expected}


def test_from_deltas_alone():
    events = [extract(day, Definition(source="book")) for day in DAYS[:2]]
    by_book = lr.fit(events[0], kernels=1)
    listener, sweeps = watch(DAYS[1], by_book)
    assert sweeps[:-1] == events[1].rows.tolist()[: len(sweeps) - 1]
    assert len(events[1]) - len(sweeps) in (0, 1)  # the day may end with one still open
    assert listener.changes == changes_of(lr.detect(events[1], by_book))


def test_each_day_starts_afresh_and_reset_forgets(model):
    indicator = lr.LiquidityRegimeIndicator(model)
    assert (indicator.initialized, indicator.has_inputs, indicator.stale) == (False, False, True)
    first = feed(indicator, DAYS[1])
    assert (indicator.initialized, indicator.has_inputs, indicator.stale) == (True, True, False)
    second = [s for s in feed(indicator, DAYS[2]) if s[0] > DAYS[2].session.open_ns]
    assert second == changes_of(lr.detect(extract(DAYS[2]), model))
    indicator.reset()
    assert (indicator.initialized, indicator.count, indicator.regime) == (
        False,
        0,
        lr.Regime.NORMAL,
    )
    assert feed(indicator, DAYS[1]) == first


@pytest.mark.skipif(not V1, reason="only Nautilus 1 has a base class for indicators")
def test_it_is_a_true_indicator():
    from nautilus_trader.indicators import Indicator

    assert issubclass(lr.LiquidityRegimeIndicator, Indicator)


def test_the_calm_alarm_fires_on_a_timer_between_messages():
    beats = (book(seconds, (BID, 99.98, seconds)) for seconds in (25, 50, 75))
    listener, _ = watch(day_of(START, *beats), poisson_model(), FIXED)
    # The statistic grows by 0.2 * (1 - 0.5) / ln 2 a second, up to 10.
    assert listener.changes == [(pytest.approx(at(100 * np.log(2)), abs=10), "both", "calm")]
    assert listener.heard_ns[-1] == listener.changes[0][0]


@pytest.mark.parametrize(("lost", "stale_s"), [([], 30), ([gap(5)], 5)])
def test_a_lost_feed_is_stale_and_not_calm(lost, stale_s):
    listener, _ = watch(day_of(START, *lost, book(900, (BID, 99.98, 1))), poisson_model(), FIXED)
    heard = [(signal.ts_init, signal.cause, signal.stale) for signal in listener.signals]
    assert heard == [(at(0), "feed", False), (at(stale_s), "feed", True), (at(900), "feed", False)]


def test_one_actor_follows_several_instruments(model, tmp_path):
    model.save(tmp_path / "model.json")
    other = replace(DAYS[1].instrument, symbol="OTHER")
    twin = SyntheticMarket(**DAYS[1].market.model_dump() | {"seed": 5}).generate()[1]
    models = dict.fromkeys(["SYNTH.SIM", "OTHER.SIM"], str(tmp_path / "model.json"))
    listener, actor = Listener(), lr.RegimeActor(lr.RegimeActorConfig(models=models))
    own_engine.run(
        sorted(messages(DAYS[1]) + messages(twin, other), key=lambda m: m.ts_init),
        actors=[listener, actor],
        instrument=make_instrument(DAYS[1].instrument),
        others=[make_instrument(other)],
    )
    for name, day in zip(models, (DAYS[1], twin), strict=True):
        own = [s for s in listener.signals if str(s.instrument_id) == name and s.cause == "regime"]
        assert [(s.ts_init, s.scope, s.regime) for s in own] == changes_of(
            lr.detect(extract(day), model)
        )


def test_signals_round_trip_through_a_catalog(model, tmp_path):
    signals = watch(DAYS[1], model)[0].signals
    if V1:
        from nautilus_trader.persistence.catalog import ParquetDataCatalog

        catalog = ParquetDataCatalog(str(tmp_path))
        catalog.write_data(signals)
        stored = catalog.query(lr.RegimeSignal)
    else:
        from nautilus_trader.model import NautilusDataType
        from nautilus_trader.persistence import ParquetDataCatalog

        catalog = ParquetDataCatalog(str(tmp_path))
        catalog.write_custom_data([signal.to_custom_data() for signal in signals])
        stored = catalog.query_custom_data(NautilusDataType.Custom("RegimeSignal"))
    assert [each.data for each in stored] == signals
    assert stored[-1].data.regime is signals[-1].regime


def test_cutting_the_day_short_changes_no_earlier_signal(model):
    (tape,) = DAYS[1].tapes()
    whole = watch(DAYS[1], model)[0].changes
    cut = np.flatnonzero((tape["kind"] == TRADE) & (tape["ts_ns"] > whole[3][0]))[0]
    short = ScriptedDay(tape[: cut + 1], DAYS[1].instrument)
    short.session = DAYS[1].session
    assert watch(short, model)[0].changes == [s for s in whole if s[0] <= tape["ts_ns"][cut]]
